"""The columns that place a row of someone's own survey: its country, wave, year and question."""

import re
from pathlib import PurePath

from cbdash.files.cells import Cell, name_of, plain, text_of, whole_in
from cbdash.files.errors import NeedsAnswer
from cbdash.files.surveys.counting import year_in
from cbdash.files.surveys.countries import Country, country_of
from cbdash.files.surveys.draft import Draft, Sample
from cbdash.files.surveys.missing import is_missing
from cbdash.files.tables import filled, has_columns
from cbdash.survey.bundled import paper_questions
from cbdash.survey.tallies import Question
from cbdash.wording import quoted

WAVE = ("wave", "wavenumber", "surveywave", "round", "timepoint")
YEAR = ("year", "surveyyear")
QUESTION = ("question", "questioncode", "item", "variable")
ANSWER = ("answer", "response", "value", "score", "rating")
FREQUENCY = ("count", "counts", "n", "frequency", "freq", "respondents")
NEEDED = "a column “wave” and answers on a scale, or the columns of a World Values Survey file"

_ROLES = {
    "code": ("iso3", "countrycode"),
    "country": ("country", "countryname", "cntry"),
    "wave": WAVE,
    "year": YEAR,
    "question": QUESTION,
}
_WAVE_IN_HEADING = re.compile(r"(?:(.*?)[\W_]+)?(?:wave|w|t)[\W_]?([0-9]{1,4})", re.IGNORECASE)
_WORDED_WAVES = {"pre": 1, "before": 1, "post": 2, "after": 2}


def wave_in_heading(heading: Cell) -> tuple[str, int] | None:
    """The question and wave in a heading such as “trust_w2” or “Wave 1”."""
    found = _WAVE_IN_HEADING.fullmatch(text_of(heading)[:300])
    return (found[1] or "answer", int(found[2])) if found else None


def is_own_header(cells: list[Cell]) -> bool:
    """Whether a row heads tallies or respondent rows."""
    named = has_columns(cells, (*WAVE, *YEAR, *QUESTION)) or sum(map(bool, map(wave_in_heading, cells))) > 1
    return named and filled(cells) > 1


def _wave(cell: Cell) -> int:
    text = plain(cell).removesuffix(".")
    wave = whole_in(re.sub(r"^(wave|round|w|t)[\W_]*", "", text))
    if wave is None and text not in _WORDED_WAVES:
        raise ValueError(f"{quoted(text_of(cell))} is not a wave's number" if text else "the wave is missing")
    return _WORDED_WAVES[text] if wave is None else wave


def _year(cell: Cell) -> int | None:
    year = year_in(re.sub(r"^(\d{4})[-/]\d.*", r"\1", plain(cell)))
    if year is None and not is_missing(cell):
        raise ValueError(f"{quoted(text_of(cell))} is not a year")
    return year


class Placing:
    """Reads where a row belongs. Names that differ only in letter case are the same."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._table = draft, draft.table
        columns = {role: self._table.column(*names) for role, names in _ROLES.items()}
        self.columns = {role: column for role, column in columns.items() if column is not None}
        self._countries: dict[str, Country] = {}
        self._questions: dict[str, str] = {
            question.code.casefold(): question.code for question in paper_questions()
        }
        source = self._table.source
        self._stem = PurePath(source.member or source.filename).stem.strip()[:300] or "survey"
        if not {"code", "country"} & self.columns.keys():
            draft.found.append(
                f"There is no column “country”, so the answers are filed under {quoted(self._stem)}."
            )
        if "wave" not in self.columns and "year" in self.columns:
            draft.found.append("There is no column “wave”, so each year is a wave.")

    @property
    def has_waves(self) -> bool:
        """Whether a column gives the wave."""
        return "wave" in self.columns or "year" in self.columns

    def _name(self, row: int, cells: dict[str, Cell], role: str) -> str:
        column = self.columns[role]
        label = self._table.value_labels.get(column, {}).get(cells[role], cells[role])
        return self._table.parse(row, column, label, name_of)

    def _country(self, row: int, cells: dict[str, Cell]) -> Country:
        names = [self._name(row, cells, role) for role in ("code", "country") if role in cells]
        if not names:
            return self._stem, self._stem
        if (key := names[0].casefold()) not in self._countries:
            # A number may be anyone's code, so only a name or an alpha-3 code is taken for a country.
            known = country_of(names[0]) if whole_in(names[0]) is None else None
            self._countries[key] = known or (names[0], names[-1])
        return self._countries[key]

    def _asked_wave(self) -> int:
        if (wave := whole_in(self._draft.answers.get("wave", ""))) is None:
            question = (
                f"{self._table.where} has no column “wave” or “year”. Which one wave are all its rows from?"
            )
            raise NeedsAnswer("wave", question, {str(wave): f"Wave {wave}" for wave in range(1, 8)})
        return wave

    def sample(self, row: int, cells: dict[str, Cell], wave: int | None = None) -> Sample:
        """A row's country and wave, from its cells by role."""
        if wave is None:
            role = "wave" if "wave" in cells else "year"
            wave = (
                self._table.parse(row, self.columns[role], cells[role], _wave)
                if role in cells
                else self._asked_wave()
            )
        return Sample(*self._country(row, cells), wave)

    def year(self, row: int, cells: dict[str, Cell]) -> int | None:
        """A row's year, if it has one."""
        return self._table.parse(row, self.columns["year"], cells["year"], _year) if "year" in cells else None

    def question(self, row: int, cells: dict[str, Cell]) -> str:
        """A row's question."""
        return self.code(self._name(row, cells, "question") if "question" in cells else "answer")

    def code(self, name: str) -> str:
        """A question's code, in its first spelling or the paper's."""
        return self._questions.setdefault(name.casefold(), name)


def paper_question(code: str) -> Question | None:
    """The paper's question with a code."""
    return next((question for question in paper_questions() if question.code == code), None)


def question_of(code: str, scale: range, label: str = "", low: str = "", high: str = "") -> Question:
    """A question on a scale. With one of the paper's codes and its scale, it has the paper's wording."""
    if (known := paper_question(code)) and scale == range(1, 11):
        return known
    words = {
        name: text.strip()[:300]
        for name, text in (("label", label), ("low", low), ("high", high))
        if text.strip()
    }
    return Question.model_validate(
        {"code": code, "label": code, "points": len(scale), "first_answer": scale[0]} | words
    )
