"""Official World Values Survey files: waves 5, 6 and 7 and the time series, pooled or of one country."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping

from cbdash.files.cells import Cell, heading_of, number_in, plain, text_of, whole_in
from cbdash.files.errors import FileError
from cbdash.files.surveys.counting import (
    Count,
    Key,
    Spellings,
    add_tally,
    count_answers,
    main_years,
    merge,
    pooled,
    year_in,
)
from cbdash.files.surveys.countries import Country, country_of
from cbdash.files.surveys.directions import REVERSIBLE, answer_in, is_reversed
from cbdash.files.surveys.draft import Draft, Sample
from cbdash.files.surveys.layouts import Layout, settle_wave, variable_of, wave_in
from cbdash.files.surveys.words import is_missing
from cbdash.files.tables import Table
from cbdash.survey.bundled import paper_questions
from cbdash.survey.tallies import Question
from cbdash.wording import counted, listed, quoted

_STUDY = "S001"
"""In a time series that was joined with the European Values Study, that study's rows have a 1 here."""
_MOST_STRAYS = 0.2
"""With more than this share of its values off the scale, a column is not the question that it should be."""


def _column(table: Table, names: tuple[str, ...]) -> int | None:
    variables = [variable_of(name) for name in table.header]
    for name in names:
        if variables.count(name) > 1:
            raise FileError(f"{table.where}, row {table.header_row}: two columns are named {quoted(name)}.")
        if name in variables:
            return variables.index(name)
    return None


def _key_columns(draft: Draft, layout: Layout) -> dict[str, int]:
    """The columns that place a respondent, by their role."""
    roles = {
        "code": layout.country[:1],
        "alpha": layout.country[1:],
        "wave": layout.waves,
        "year": (layout.year,),
    }
    if not layout.wave:
        roles["study"] = (_STUDY,)
    return {
        role: column for role, names in roles.items() if (column := _column(draft.table, names)) is not None
    }


def _country(table: Table, keys: dict[str, int], cells: dict[str, Cell]) -> Country | None:
    spellings = [cells[role] for role in ("code", "alpha") if role in cells]
    if "code" in keys:
        spellings.append(table.value_labels.get(keys["code"], {}).get(cells["code"], ""))
    return next(filter(None, map(country_of, spellings)), None)


def _only_wave(draft: Draft) -> int:
    question = f"{draft.table.where} has no column for the wave. Which one wave are all its rows from?"
    choices = {str(wave): f"Wave {wave}" for wave in range(1, 8)}
    return int(draft.answers.choose("wave", "Wave", choices, None, question))


def _check_alignment(table: Table, keys: dict[str, int], *, years: bool) -> None:
    """Refuse rows whose values do not stand under their headings: country codes and years show it."""
    tests: dict[str, tuple[Callable[[Cell], object], str]] = {
        "code": (lambda cell: (number_in(cell) or 1) > 0, "a country's code"),
        "alpha": (
            lambda cell: number_in(cell) is None or number_in(cell) in range(-5, 0),
            "a country's letters",
        ),
        "year": (lambda cell: year_in(cell) or is_missing(cell) or (number_in(cell) or 0) < 0, "a year"),
    }
    for role, (test, what) in tests.items():
        cells = table.first_cells(keys[role]) if role in keys else []
        if (role == "year" and not years) or table.value_labels.get(keys.get(role, -1)):
            continue
        if 2 * len(wrong := [cell for cell in cells if not test(cell)]) > len(cells):
            raise FileError(
                f"{table.where}: the column {quoted(table.header[keys[role]])} should hold {what}, but holds "
                f"{quoted(text_of(wrong[0]))}. The values seem to be shifted against the header, so every "
                "answer would count for another question. Download the file again."
            )


def _samples(
    draft: Draft, keys: dict[str, int], groups: Mapping[Key, Count], wave: int | None
) -> tuple[dict[Key, Sample], dict[Sample, int]]:
    """The sample of each group of rows, and each sample's year."""
    table, samples, european = draft.table, {}, 0.0
    years: dict[Sample, Counter[int]] = defaultdict(Counter)
    unknown: Spellings = {}
    country_column = keys["code" if "code" in keys else "alpha"]
    for key, count in groups.items():
        cells = dict(zip(keys, key, strict=True))
        stated = wave_in(cells.get("wave", ""))
        if not (own_wave := wave or stated):
            raise table.error(count.row, keys["wave"], f"{quoted(text_of(cells['wave']))} is not a wave")
        if stated and stated != own_wave:
            raise table.error(count.row, keys["wave"], f"wave {stated} cannot be in a file of wave {wave}")
        if plain(cells.get("study", "")) in ("1", "evs"):
            european += count.people
        elif country := _country(table, keys, cells):
            samples[key] = Sample(*country, own_wave)
            if year := year_in(cells.get("year", "")):
                years[samples[key]][year] += round(count.people)
        else:
            merge(unknown, {text_of(key[0]): count})
    if european:
        draft.skipped.append(
            f"Left out {counted(round(european), 'respondent')} of the European Values Study."
        )
    for code, count in list(unknown.items())[:20]:
        draft.skipped.append(
            f"Left out {counted(round(count.people), 'respondent')} whose country {quoted(code)} is no "
            f"ISO 3166 code or name, the first in {table.place(count.row, country_column)}."
        )
    if len(unknown) > 20:
        draft.skipped.append(f"Left out those of {len(unknown) - 20:,} more unknown countries.")
    draft.found.append(f"{counted(round(sum(groups[key].people for key in samples)), 'respondent')}.")
    return samples, main_years(draft, years)


def _worded(draft: Draft, question: Question, column: int, cell: Cell, count: Count) -> int:
    """The answer that words in the text edition stand for, or -1 for none."""
    if is_missing(cell):
        return -1
    if (answer := answer_in(question, cell)) is not None:
        return answer
    ask = (
        f"{draft.table.where}, {draft.table.place(count.row, column)}: "
        f"which answer to {quoted(question.label)} is {quoted(text_of(cell))}?"
    )
    choices = {"1": f"1: {question.low}", "10": f"10: {question.high}", "missing": "None: leave it out"}
    key, title = f"{question.code}:{heading_of(cell)[:40]}", f"In {question.code}, {quoted(text_of(cell))} is"
    choice = draft.answers.choose(key, title, choices, None, ask)
    return -1 if choice == "missing" else int(choice)


def _steps(
    draft: Draft,
    question: Question,
    column: int,
    samples: Mapping[Sample, Spellings],
    layout: Layout,
    lost: Counter[str],
) -> dict[Cell, int]:
    """Where each spelling lies on the scale. The others are reported, or counted in `lost`."""
    spellings = pooled(samples)
    numbered = any((whole_in(cell) or 0) > 0 for cell in spellings)
    doubtful = question.code == REVERSIBLE and not layout.wave
    flipped = numbered and is_reversed(draft, question, column, samples, doubtful)
    steps, strays = {}, []
    for cell, count in spellings.items():
        answer = number_in(cell)
        if answer is None:
            answer = _worded(draft, question, column, cell, count)
        elif flipped and answer in range(1, 11):
            answer = 11 - answer
        if answer in range(1, 11):
            steps[cell] = int(answer) - 1
        elif answer in range(-5, 0):
            lost["missing"] += round(count.people)
        elif answer == 0 and question.label.startswith("Democracy:"):
            lost["against"] += round(count.people)
        else:
            strays.append(cell)
    if strays:
        people, row = round(sum(spellings[cell].people for cell in strays)), spellings[strays[0]].row
        problem = f"{quoted(text_of(strays[0]))} is off the scale from 1 to 10"
        if people > max(2, _MOST_STRAYS * (people + sum(spellings[cell].people for cell in steps))):
            raise draft.table.error(
                row, column, f"{problem}, like {people - 1:,} more values; is this {layout.name}'s variable?"
            )
        draft.skipped.append(
            f"Left out {counted(people, 'answer')} to {question.code}; the first is in "
            f"{draft.table.place(row, column)}: {problem}."
        )
    return steps


def _weight_column(draft: Draft, layout: Layout) -> int | None:
    if _column(draft.table, (layout.weight,)) is not None:
        choices = {"no": "Unweighted", "yes": f"Weighted by {layout.weight}"}
        draft.weighted = (
            draft.answers.choose("weights", "Counts", choices, [*choices][draft.weighted]) == "yes"
        )
    if not draft.weighted:
        draft.found.append("The counts are unweighted.")
        return None
    if (column := _column(draft.table, (layout.weight,))) is None:
        raise FileError(
            f"{draft.table.where} has no weight column {layout.weight}. Import it without weights."
        )
    draft.found.append(f"The counts are weighted by {layout.weight}.")
    return column


def read_official(draft: Draft, layout: Layout) -> None:
    """Tally the paper's 30 questions, in questionnaire order."""
    table, draft.official = draft.table, True
    _check_alignment(table, _key_columns(draft, layout), years=False)
    layout = settle_wave(draft, layout)
    draft.found.insert(0, f"World Values Survey, {layout.name}.")
    keys, variables = _key_columns(draft, layout), layout.variables()
    _check_alignment(table, keys, years=True)
    wave = layout.wave or (None if "wave" in keys else _only_wave(draft))
    columns = {
        question: column
        for question in paper_questions()
        if (column := _column(table, variables[question.code])) is not None
    }
    if absent := [variables[question.code][0] for question in paper_questions() if question not in columns]:
        draft.skipped.append(
            f"The file lacks {len(absent)} of the paper's 30 questions: {listed(absent, 30)}."
        )
    weight = _weight_column(draft, layout)
    result = count_answers(draft, [*keys.values()], [*columns.values()], weight)
    samples, years = _samples(draft, keys, result.groups, wave)
    lost: Counter[str] = Counter()
    unasked = []
    for question, column in columns.items():
        by_sample: dict[Sample, Spellings] = defaultdict(dict)
        for key, sample in samples.items():
            merge(by_sample[sample], result.columns[column][key])
        steps = _steps(draft, question, column, by_sample, layout, lost)
        for sample, spellings in by_sample.items():
            add_tally(draft, sample, question, years.get(sample), spellings, steps, draft.weighted)
            if steps.keys().isdisjoint(spellings):
                unasked.append(f"{question.code} in {sample.country} wave {sample.wave}")
    if unasked:
        draft.skipped.append(f"Not asked, or answered by nobody: {listed(unasked)}.")
    if lost["missing"]:
        draft.skipped.append(
            f"Left out {counted(lost['missing'], 'missing answer')} (codes −1 to −5, or empty)."
        )
    if lost["against"]:
        draft.skipped.append(
            f"Left out {counted(lost['against'], 'answer')} 0, “it is against democracy”, "
            "which is off the scale."
        )
