"""Which official World Values Survey file a table is, and of which wave."""

import re
from dataclasses import dataclass

from cbdash.files.cells import Cell, plain, text_of, whole_in
from cbdash.files.errors import FileError
from cbdash.files.surveys.draft import Draft
from cbdash.survey.bundled import paper_questions, variables
from cbdash.wording import quoted


@dataclass(frozen=True)
class Layout:
    """The variables of one official file. Of several names, the first that a file has is used."""

    name: str
    wave: int | None
    country: tuple[str, ...]
    waves: tuple[str, ...]
    year: str
    weight: str

    def variables(self) -> dict[str, tuple[str, ...]]:
        """Each question's variable, by the question's code."""
        if self.wave:
            return {code: (variable,) for code, variable in variables(self.wave).items()}
        return {question.code: (question.code,) for question in paper_questions()} | {
            "F114A": ("F114A", "F114")
        }


WAVE_5 = Layout("wave 5", 5, ("V2", "B_COUNTRY_ALPHA"), ("V1",), "V260", "V259")
WAVE_6 = Layout("wave 6", 6, ("V2", "B_COUNTRY_ALPHA"), ("V1",), "V262", "V258")
WAVE_7 = Layout("wave 7", 7, ("B_COUNTRY", "B_COUNTRY_ALPHA"), ("A_WAVE",), "A_YEAR", "W_WEIGHT")
TIME_SERIES = Layout("the time series", None, ("S003", "COUNTRY_ALPHA"), ("S002VS", "S002"), "S020", "S017")

_FIRST_YEARS = {1981: 1, 1989: 2, 1994: 3, 1999: 4, 2004: 5, 2010: 6, 2016: 7}
_FIELDWORK = {5: range(2004, 2010), 6: range(2010, 2017)}


def variable_of(cell: Cell) -> str:
    """The variable in a heading such as “V23: Satisfaction with your life”."""
    return text_of(cell).partition(":")[0].strip().upper()


def layout_of(header: list[Cell]) -> Layout | None:
    """The layout that a header has. Waves 5 and 6 look alike, so either may stand for the other."""
    names = {variable_of(cell) for cell in header if isinstance(cell, str)}
    for layout in (TIME_SERIES, WAVE_7, WAVE_6, WAVE_5):
        asked = any(names.intersection(choices) for choices in layout.variables().values())
        # R and SPSS call anyone's columns V1, V2 and so on, but no official file has one called “wave”.
        own = layout.wave in (5, 6) and "WAVE" in names and "B_COUNTRY_ALPHA" not in names
        if asked and names.intersection(layout.country) and not own:
            return layout
    return None


def wave_in(cell: Cell) -> int | None:
    """A wave from its number, or from the text edition's label: “2010-2013” or “Wave 7”."""
    text = plain(cell)
    if named := re.search(r"wave\D?(\d)\b", text):
        return int(named[1])
    if years := re.match(r"(\d{4}) ?- ?\d{2}", text):
        return max(
            (wave for year, wave in _FIRST_YEARS.items() if year <= int(years[1]) < 2023), default=None
        )
    number = whole_in(cell)
    return number if number is not None and 1 <= number <= 20 else None


def _values(draft: Draft, variable: str) -> list[Cell]:
    names = [variable_of(name) for name in draft.table.header]
    if variable not in names:
        return []
    column = names.index(variable)
    return [cells[column] for _, cells in draft.table.opening if column < len(cells)]


def _by_evidence(draft: Draft) -> tuple[int, str] | None:
    """The wave of a file of V-numbers without its column, if all the other signs agree."""
    signs: dict[int, str] = {}
    for layout in (WAVE_5, WAVE_6):
        assert layout.wave
        years = {whole_in(cell) for cell in _values(draft, layout.year)} - {None, -1, -2, -3, -4, -5}
        if years and years <= set(_FIELDWORK[layout.wave]):
            signs[layout.wave] = f"the years in {layout.year}"
    for wave in re.findall(r"(?<![a-z])wv(\d)[_ ]data", draft.table.source.label.lower()):
        signs.setdefault(int(wave), "the file's official name")
    return next(iter(signs.items())) if len(signs) == 1 else None


def settle_wave(draft: Draft, layout: Layout) -> Layout:
    """The layout of the file's own wave. The same V-number is another question in each wave."""
    if layout is TIME_SERIES:
        return layout
    where, variable = draft.table.where, layout.waves[0]
    wave = next((wave for cell in _values(draft, variable) if (wave := wave_in(cell))), None)
    reason = f"the column {variable}"
    if wave is None and layout is WAVE_7:
        wave, reason = 7, "the names of its variables"
    if wave is None:
        wave, reason = _by_evidence(draft) or (None, "your answer")
    if wave is None:
        question = (
            f"{where} does not say which wave it is from, and waves 5 and 6 use the same names "
            "for different questions. Which wave is it?"
        )
        choices = {"5": "Wave 5 (2005–09)", "6": "Wave 6 (2010–14)"}
        wave = int(draft.answers.choose("wave", "Wave", choices, None, question))
    if wave not in ((7,) if layout is WAVE_7 else (5, 6)):
        raise FileError(
            f"{where} is from wave {wave} of the World Values Survey, by {reason}. Files of waves 5, 6 and 7 "
            "can be read, and the time-series file, which also holds waves 1 to 4."
        )
    draft.found.append(f"The wave is {wave}, by {reason}.")
    if (given := draft.answers.to("wave")) not in (None, str(wave)):
        draft.skipped.append(f"The answer {quoted(given)} for the wave was not used: the file settles it.")
    return {5: WAVE_5, 6: WAVE_6, 7: WAVE_7}[wave]
