"""Someone's own survey as respondent rows.

Wide rows have a column for each question, or for each question and wave. Long rows have the columns
`question` and `answer`, and may stand for several people each, with a column `count`.
"""

from collections import Counter, defaultdict
from contextlib import suppress

from cbdash.files.cells import name_of
from cbdash.files.errors import FileError
from cbdash.files.surveys.columns import ANSWER, FREQUENCY, NEEDED, Placing, question_of, wave_in_heading
from cbdash.files.surveys.counting import (
    Count,
    Counted,
    Spellings,
    add_tally,
    count_answers,
    main_years,
    merge,
    pooled,
)
from cbdash.files.surveys.draft import Draft, Sample
from cbdash.files.surveys.scales import settle_scale
from cbdash.files.surveys.tallied import count_reader
from cbdash.wording import listed, quoted

_WEIGHT = ("weight", "weights", "surveyweight", "wt", "wgt", "pweight")
_BACKGROUND = {
    *("", "id", "pid", "respondent", "respondentid", "participant", "participantid", "subject", "subjectid"),
    *("person", "case", "caseid", "agent", "name", "index", "unnamed0", "timestamp", "date", "month", "day"),
    *("age", "agegroup", "sex", "gender", "region", "education", "income", "group", "condition"),
    *_WEIGHT,
}

Asked = dict[int, tuple[str, int | None]]
"""The question in each column (empty in long rows), and its wave if the heading gives that."""


def _weight_column(draft: Draft) -> int | None:
    column = draft.table.column(*_WEIGHT)
    if draft.weighted and column is None:
        raise FileError(f"{draft.table.where} has no column “weight”. Import it without weights.")
    if column is not None:
        how = "weighted by" if draft.weighted else "unweighted, although there is"
        draft.found.append(f"The counts are {how} the column {quoted(draft.table.header[column])}.")
    return column if draft.weighted else None


def _wide_columns(draft: Draft, placing: Placing) -> Asked:
    """The columns that might hold a question."""
    table = draft.table
    names = {
        column: table.parse(table.header_row, column, name, name_of)
        for column, name in enumerate(table.header)
        if column not in placing.columns.values()
        and name
        and (table.headings[column] not in _BACKGROUND or f"scale:{name}" in draft.answers)
    }
    dated = {column: found for column, name in names.items() if (found := wave_in_heading(name))}
    asked: Asked = {column: (name, None) for column, name in names.items()}
    if len(dated) > 1 and "wave" not in placing.columns:
        asked = dict(dated)
    asked = {column: (placing.code(name), wave) for column, (name, wave) in asked.items()}
    if twice := [name for (name, _), count in Counter(asked.values()).items() if count > 1]:
        raise FileError(f"{table.where}, row {table.header_row}: two columns are named {quoted(twice[0])}.")
    return asked


def _count_frequencies(draft: Draft, keys: list[int], answer: int, frequency: int) -> Counted:
    """Long tallies, as if each person had a row."""
    table, result = draft.table, Counted(columns={answer: {}})
    rows = table.drop_total(table.all_rows())
    read = count_reader(draft, rows, [frequency])
    for row in rows:
        people, key = table.read(row, frequency, read), tuple(row[1][column] for column in keys)
        spellings = result.columns[answer].setdefault(key, {})
        if row[1][answer] in spellings:
            raise table.error(
                row[0], answer, f"this answer is already counted in row {spellings[row[1][answer]].row}"
            )
        spellings[row[1][answer]] = Count(people, people, row[0], answer)
        merge(result.groups, {key: spellings[row[1][answer]]})
    return result


def _count(draft: Draft, placing: Placing) -> tuple[Counted, Asked]:
    """The counted cells of wide rows, long rows or long tallies."""
    table, keys = draft.table, [*placing.columns.values()]
    answer, frequency = table.column(*ANSWER), table.column(*FREQUENCY)
    if "question" in placing.columns and answer is None:
        raise table.lacks("a column “answer”, or columns of counts “n1”, “n2” and so on")
    if answer is not None and frequency is not None:
        draft.found.insert(0, "Tallies of a survey, with a row for each answer.")
        table.note_unused([*keys, answer, frequency])
        if draft.weighted:
            draft.skipped.append("Tallies have no weights to apply, so the counts are as given.")
            draft.weighted = False
        return _count_frequencies(draft, keys, answer, frequency), {answer: ("", None)}
    long = answer is not None and "question" in placing.columns
    draft.found.insert(
        0, f"Respondent rows of a survey, with a {'row' if long else 'column'} for each question."
    )
    asked: Asked = {answer: ("", None)} if long and answer is not None else _wide_columns(draft, placing)
    if not asked:
        raise table.lacks("a column of answers for each question")
    weight = _weight_column(draft)
    table.note_unused([*keys, *asked, weight])
    result = count_answers(draft, keys, [*asked], weight, () if long else asked)
    if varied := [table.header[column] for column in asked if column not in result.columns]:
        draft.skipped.append(f"Skipped, with too many different values for a scale: {listed(varied)}.")
    return result, asked


def _is_survey(draft: Draft, result: Counted, asked: Asked) -> bool:
    """Whether rows without a wave plainly hold answers on a scale, so that it makes sense to ask for one."""
    probe = Draft(draft.table, False, draft.answers)
    for column, groups in result.columns.items():
        spellings: Spellings = {}
        for group in groups.values():
            merge(spellings, group)
        with suppress(FileError):
            if not asked[column][0] or settle_scale(probe, asked[column][0], column, spellings):
                return True
    return False


def read_respondents(draft: Draft) -> None:
    """Tally every question that is answered on a scale."""
    table, placing = draft.table, Placing(draft)
    result, asked = _count(draft, placing)
    dated = any(wave is not None for _, wave in asked.values())
    if not (placing.has_waves or dated or "wave" in draft.answers or _is_survey(draft, result, asked)):
        raise table.lacks(NEEDED)
    questions: dict[str, dict[Sample, Spellings]] = defaultdict(dict)
    years: dict[Sample, Counter[int]] = defaultdict(Counter)
    for column, groups in result.columns.items():
        code, wave = asked[column]
        for key, group in result.groups.items():
            cells = dict(zip(placing.columns, key, strict=True))
            sample, answers = (
                placing.sample(group.row, cells, wave),
                questions[code or placing.question(group.row, cells)],
            )
            merge(answers.setdefault(sample, {}), groups[key])
            if not dated and (year := placing.year(group.row, cells)):
                years[sample][year] += round(group.people)
    main = main_years(draft, years)
    for code, answers in questions.items():
        spellings = pooled(answers)
        column = next(iter(spellings.values())).column
        if not (settled := settle_scale(draft, code, column, spellings)):
            continue
        scale, steps = settled
        labels, title = (
            table.value_labels.get(column, {}),
            table.titles.get(column, "") if asked[column][0] else "",
        )
        question = question_of(code, scale, title, labels.get(scale[0], ""), labels.get(scale[-1], ""))
        for sample, own in answers.items():
            weighted = draft.weighted or any(count.weight % 1 for count in own.values())
            add_tally(draft, sample, question, main.get(sample), own, steps, weighted)
