"""Surveys: official World Values Survey files, and anyone's own as tallies or respondent rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from cbdash.files.cells import Cell, number_in
from cbdash.files.limits import SURVEY
from cbdash.files.sources import Source, open_source
from cbdash.files.surveys.columns import NEEDED, is_own_header
from cbdash.files.surveys.draft import Draft
from cbdash.files.surveys.layouts import layout_of
from cbdash.files.surveys.official import read_official
from cbdash.files.surveys.respondents import read_respondents
from cbdash.files.surveys.statistical import StatisticalTable
from cbdash.files.surveys.tallied import count_columns, read_tallies
from cbdash.files.tables import Table, filled, open_table
from cbdash.survey.tallies import Survey
from cbdash.wording import counted, listed, quoted

__all__ = ["Imported", "read_survey"]


@dataclass(frozen=True)
class Imported:
    """A file's tallies, with sentences on what was found in it and what was skipped."""

    survey: Survey
    found: tuple[str, ...]
    skipped: tuple[str, ...]


def _is_header(cells: list[Cell]) -> bool:
    return layout_of(cells) is not None or is_own_header(cells)


def _table_in(source: Source) -> Table:
    table = StatisticalTable(source) if source.kind in ("dta", "sav") else open_table(source, _is_header)
    if not table.header:
        widths = [0 if str(cells[0]).startswith("# ") else filled(cells) for _, cells in table.opening]
        place = widths.index(max(widths))
        if any(number_in(cell) is not None for cell in table.opening[place][1]):
            raise table.lacks(NEEDED)
        table.take_header(place)
    return table


def _summary(survey: Survey) -> list[str]:
    countries = sorted({tally.country_name for tally in survey.tallies})
    waves = sorted({tally.wave for tally in survey.tallies})
    sentences = [
        f"{counted(len(survey.tallies), 'tally', 'tallies')} "
        f"of {counted(len(survey.questions), 'question')}, "
        f"in wave{'s' * (len(waves) > 1)} {listed(waves, 10)}, "
        f"from {counted(len(countries), 'country', 'countries')}: {listed(countries, 8)}."
    ]
    if survey.tallies[0].official:
        return sentences
    scales: dict[tuple[int, int], list[str]] = {}
    for question in survey.questions:
        scales.setdefault((question.first_answer, question.points), []).append(quoted(question.code))
    for (first, points), codes in scales.items():
        sentences.append(
            f"On a scale of {points} points, {first} to {first + points - 1}: {listed(codes, 12)}."
        )
    if len(waves) == 1:
        sentences.append("There is only one wave. A fit needs a second, with the same country and question.")
    return sentences


def read_survey(
    path: Path,
    *,
    filename: str | None = None,
    weighted: bool = False,
    answers: Mapping[str, str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Imported:
    """Tally a survey file, which is streamed. Nothing is stored.

    What the file leaves open raises `NeedsAnswer`; call again with its key in `answers`. `progress` is
    given the share that is done, and may raise to cancel.
    """
    with open_source(path, filename, SURVEY, answers, progress) as source:
        table = _table_in(source)
        draft = Draft(table, weighted, answers or {})
        if layout := layout_of(table.header):
            read_official(draft, layout)
        elif columns := count_columns(table):
            read_tallies(draft, columns)
        else:
            read_respondents(draft)
    survey = draft.survey()
    if progress:
        progress(1.0)
    found = (draft.found[0], *_summary(survey), *draft.found[1:], *source.notes)
    return Imported(survey, found, (*draft.skipped, *table.notes))
