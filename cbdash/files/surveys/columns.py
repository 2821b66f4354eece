"""The columns that place a row of someone's own survey: its country, wave, year and question."""

import re
from collections.abc import Iterable, Mapping

from cbdash.files.answers import Guess
from cbdash.files.cells import Cell, name_of, plain, text_of, whole_in
from cbdash.files.errors import FileError
from cbdash.files.surveys.counting import Key, year_in
from cbdash.files.surveys.countries import Country, country_of
from cbdash.files.surveys.draft import Draft, Sample
from cbdash.files.surveys.waves import (
    fixed_waves,
    in_time,
    is_dated,
    is_wave_label,
    numbered_wave,
    wave_in_heading,
    wave_in_name,
)
from cbdash.files.surveys.words import is_missing, spelling_of
from cbdash.files.tables import Table, filled, has_columns
from cbdash.survey.bundled import ess_questions, paper_questions
from cbdash.survey.tallies import Question
from cbdash.wording import listed, quoted

WAVE = ("essround", "wave", "wavenumber", "surveywave", "round", "timepoint")
YEAR = ("year", "surveyyear", "inwyys", "inwyr")
QUESTION = ("question", "questioncode", "item", "variable")
NEEDED = "a column of answers on a scale for each question, or columns of counts"

_PERHAPS_WAVE = ("time", "t", "phase", "period", "occasion", "stage", "measurement", "when", "term", "week")
_MOST_WORDED_WAVES = 50
_NAMELESS = "Own survey"
_ADDED_BY_TOOLS = re.compile(r"[ _+]\w+[ +]\d\d?,[ +]\d{4}_\d\d\.\d\d$| ?\((Responses|\d+(-\d+)?)\).*")


def is_own_header(cells: list[Cell]) -> bool:
    """Whether a row heads tallies or respondent rows."""
    named = has_columns(cells, (*WAVE, *YEAR, *QUESTION, "respondentid"))
    named = named or sum(map(bool, map(wave_in_heading, cells))) > 1
    return named and filled(cells) > 1 and not any(re.search(r"\d:\d\d", str(cell)) for cell in cells)


def _year_in(cell: Cell) -> int | None:
    return year_in(re.sub(r"^(\d{4})[-/]\d.*", r"\1", plain(cell)))


def _year(cell: Cell) -> int | None:
    if (year := _year_in(cell)) is None and not is_missing(cell):
        raise ValueError(f"{quoted(text_of(cell))} is not a year")
    return None if year == 9999 else year


def _likely_wave(table: Table) -> int | None:
    """A column that is called a wave, one of labels such as “pre”, or a “time” with a few values."""
    if (column := table.column(*WAVE)) is not None:
        return column
    perhaps = () if table.column(*YEAR) is not None else _PERHAPS_WAVE
    for column, heading in enumerate(table.headings):
        values = {text_of(cell) for cell in table.first_cells(column)}
        few = 0 < len(values) <= 6 and not any(":" in value or len(value) > 30 for value in values)
        numbers = [number for value in values if (number := whole_in(value)) is not None]
        amounts = any(20 < number < 1900 for number in numbers) or any("." in value[1:-2] for value in values)
        if few and (all(map(is_wave_label, values)) or (heading in perhaps and not amounts)):
            return column
    return None


def _likely_year(table: Table) -> int | None:
    """A column “year”, unless it is rather a year of study."""
    column = table.column(*YEAR)
    cells = [] if column is None else table.first_cells(column)
    return column if not cells or any(_year_in(cell) or is_missing(cell) for cell in cells) else None


class Placing:
    """Reads where a row belongs. Names that differ only in letter case are the same."""

    def __init__(self, draft: Draft, *, by_question: bool) -> None:
        self._draft, self._table, table = draft, draft.table, draft.table
        code, name = table.column("iso3", "countrycode"), table.column("country", "countryname", "cntry")
        country = table.choose_column("country", "Country or group", name if code is None else code)
        columns = {
            "country": country,
            "name": name if country == code and code is not None else None,
            "wave": table.choose_column("wave", "Wave", _likely_wave(table)),
            "year": table.choose_column("year", "Year", _likely_year(table)),
        }
        if by_question:
            columns["question"] = table.choose_column("question", "Question", table.column(*QUESTION))
        self.columns = {role: column for role, column in columns.items() if column is not None}
        self._countries: dict[str, Country] = {}
        self._codes = {question.code.casefold(): question.code for question in bundled_questions(draft)}
        self._waves: dict[str, int] = {}
        self._group = _NAMELESS, _NAMELESS

    def cells(self, key: Key) -> dict[str, Cell]:
        """The cells of `columns`, by their roles."""
        return dict(zip(self.columns, key, strict=False))

    def _labelled(self, cells: dict[str, Cell], role: str) -> Cell:
        return self._table.value_labels.get(self.columns[role], {}).get(cells[role], cells[role])

    def _name(self, row: int, cells: dict[str, Cell], role: str) -> str:
        return self._table.parse(row, self.columns[role], self._labelled(cells, role), name_of)

    def _country(self, row: int, cells: dict[str, Cell]) -> Country:
        if "country" not in cells:
            return self._group
        names = [self._name(row, cells, role) for role in ("country", "name") if role in cells]
        if (key := names[0].casefold()) not in self._countries:
            # A number or two letters may be anyone's code, so they are no country outside the ESS.
            known = country_of(names[0]) if whole_in(names[0]) is None else None
            if self._draft.survey_name == "ess":
                known = country_of(cells["country"], two_letters=True) or known
            self._countries[key] = known or (names[0], names[-1])
        return self._countries[key]

    def _number_waves(self, labels: Mapping[str, str]) -> dict[str, int]:
        """Each label's wave. `labels` says where each first stands."""
        answers = self._draft.answers
        fixed, given = fixed_waves(labels), answers.to("waves")
        if fixed and not given and all(numbered_wave(label) is not None for label in labels):
            return fixed
        spellings = {spelling_of(label): label.replace("|", "/") for label in reversed([*labels])}
        order = [spellings[key] for key in dict.fromkeys(map(spelling_of, labels))]
        odd = next(label for label in labels if numbered_wave(label) is None or given)
        if len(order) > _MOST_WORDED_WAVES or not all(labels):
            problem = f"{quoted(odd)} is not a wave" if all(labels) else "the wave is missing"
            raise FileError(f"{self._table.where}, {labels[odd if all(labels) else '']}: {problem}.")
        if given and sorted(map(spelling_of, given.split("|"))) == sorted(spellings):
            guess = given.split("|")
        elif (
            not given and (in_time(order) or not any(map(is_dated, order))) and not any(map(whole_in, order))
        ):
            guess = in_time(order) or order
        else:
            question = f"{self._table.where}, {labels[odd]}: the waves are {listed(order)}. In which order?"
            choices = {label: label for label in order}
            answers.ask(Guess("waves", "Order of the waves", None, choices, question, "order"))
        answers.show(
            Guess("waves", "Order of the waves", "|".join(guess), {x: x for x in guess}, form="order")
        )
        places = {spelling_of(label): wave for wave, label in enumerate(guess, 1)}
        waves = fixed if fixed and not given else {label: places[spelling_of(label)] for label in labels}
        said = ", ".join(f"{quoted(spellings[spelling_of(label)])} is {waves[label]}" for label in labels)
        sure = given or in_time(order) or len(order) == 1
        self._draft.found.append(f"The waves are numbered{'' if sure else ' as they first appear'}: {said}.")
        return waves

    def _only_wave(self, named: int | None) -> int:
        """The wave of a file that has no column for it."""
        draft = self._draft
        earlier = [tally for one in draft.earlier for tally in one.tallies if tally.country == self._group[0]]
        again = [tally.wave for tally in earlier if tally.source == self._table.source.filename]
        guess, reason = named, "by the file's name"
        if guess is None and earlier and not again:
            guess, reason = max(tally.wave for tally in earlier) + 1, "after those imported before"
        elif guess is None:
            guess, reason = max(again, default=1), "for want of any sign"
        text = draft.answers.type_in("wave", "Wave of all the rows", str(guess))
        if (wave := numbered_wave(text)) is None and not (wave := (fixed_waves([text]) or {}).get(text)):
            raise FileError(f"{self._table.where}: {quoted(text)} is not a wave's number.")
        reason = "as you chose" if draft.answers.to("wave") else reason
        draft.found.append(f"No column gives the wave, so all rows are in wave {wave}, {reason}.")
        return wave

    def settle(self, rows: Mapping[Key, int], in_headings: Iterable[str] = ()) -> None:
        """Number the waves, and name the group. `rows` has the first row with each set of cells."""
        table, labels = self._table, dict.fromkeys(in_headings, f"row {self._table.header_row}")
        role = next((role for role in ("wave", "year") if role in self.columns), None)
        if role and not labels:
            for key, row in sorted(rows.items(), key=lambda item: item[1]):
                labels.setdefault(self._label(row, self.cells(key)), table.place(row, self.columns[role]))
            if role == "year" or table.headings[self.columns[role]] not in WAVE:
                self._draft.found.append(
                    f"The column {quoted(table.header[self.columns[role]])} gives the wave."
                )
        self._waves = self._number_waves(labels) if labels else {}
        stem = table.source.path.stem.strip()[:300]
        rest, named = wave_in_name(_ADDED_BY_TOOLS.sub("", stem))
        if "country" not in self.columns:
            guess = stem if len({*self._waves.values()}) > 1 else rest
            name = self._draft.answers.type_in("group", "File the answers under", guess or _NAMELESS)[:300]
            self._group = (self._draft.answers.to("group") and country_of(name)) or (name, name)
            self._draft.found.append(
                f"No column gives a country, so the answers are filed under {quoted(name)}."
            )
        self._waves = self._waves or {"": self._only_wave(named)}

    def _label(self, row: int, cells: dict[str, Cell]) -> str:
        if "wave" in cells:
            return text_of(cells["wave"])
        return str(self.year(row, cells) or "") if "year" in cells else ""

    def sample(self, row: int, cells: dict[str, Cell], in_heading: str = "") -> Sample:
        """A row's country and wave."""
        return Sample(*self._country(row, cells), self._waves[in_heading or self._label(row, cells)])

    def year(self, row: int, cells: dict[str, Cell]) -> int | None:
        """A row's year, if it has one."""
        return self._table.parse(row, self.columns["year"], cells["year"], _year) if "year" in cells else None

    def question(self, row: int, cells: dict[str, Cell]) -> str:
        """A row's question."""
        return self.code(self._name(row, cells, "question") if "question" in cells else "answer")

    def code(self, name: str) -> str:
        """A question's code, in its first spelling or the bundled one."""
        return self._codes.setdefault(name.casefold(), name)


def bundled_questions(draft: Draft) -> tuple[Question, ...]:
    """The questions of the bundled survey that an import is listed with."""
    return ess_questions() if draft.survey_name == "ess" else paper_questions()


def question_of(code: str, scale: range, label: str = "", low: str = "", high: str = "") -> Question:
    """A question on a scale. With the code and scale of a bundled one, it has that one's wording."""
    for known in (*paper_questions(), *ess_questions()):
        if (known.code, known.scale().answers) == (code, tuple(scale)):
            return known
    given = (("label", label), ("low", low), ("high", high))
    words = {name: " ".join(text.split())[:300] for name, text in given if text.strip()}
    return Question.model_validate(
        {"code": code, "label": code, "points": len(scale), "first_answer": scale[0]} | words
    )
