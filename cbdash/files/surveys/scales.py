"""Settling the scale of a question in someone's own survey from the answers that were given."""

import re

from cbdash.files.cells import Cell, number_in, plain, text_of, whole_in
from cbdash.files.errors import NeedsAnswer
from cbdash.files.surveys.columns import paper_question
from cbdash.files.surveys.counting import Spellings
from cbdash.files.surveys.draft import Draft
from cbdash.files.surveys.missing import is_missing
from cbdash.survey.tallies import MOST_POINTS
from cbdash.wording import counted, listed, quoted

USUAL = (range(1, 6), range(1, 8), range(1, 11), range(11), range(1, 12))
_CENTRED = (range(-2, 3), range(-3, 4), range(-5, 6))
_FROM_ZERO = (range(5), range(7))
_MISSING_CODES = {55, 66, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999}
_SKIP = "skip"


def answer_in(cell: Cell) -> int | None:
    """The whole number in a cell, also in “5 - Strongly agree”."""
    labelled = re.fullmatch(r"(-?\d+) ?[-=:.)(] ?[^\W\d].*", plain(cell))
    return whole_in(labelled[1] if labelled else cell)


def _is_code(answer: int | None) -> bool:
    """Whether a number is a usual code for no answer that lies on no scale."""
    return answer is not None and (answer in _MISSING_CODES or -answer in _MISSING_CODES or -9 <= answer < -5)


def _given(draft: Draft, column: int, spellings: Spellings) -> dict[Cell, int | None]:
    """The number in each cell that is meant as an answer; None where it holds something else."""
    labels = draft.table.value_labels.get(column, {})
    return {
        cell: answer_in(cell)
        for cell in spellings
        if not (is_missing(cell) or _is_code(answer_in(cell)) or is_missing(labels.get(cell) or "given"))
    }


def _fits(answer: int | None) -> bool:
    return answer is not None and -5 <= answer <= MOST_POINTS


def _evident(seen: set[int]) -> range | None:
    """The usual scale whose two ends were both chosen, unless an end might be a stray value."""
    if (centred := range(min(seen), max(seen) + 1)) in _CENTRED and 0 in seen:
        return centred
    # Negative numbers are codes for no answer, except perhaps around a 0.
    answers = {answer for answer in seen if answer >= 0}
    if not answers or (answers != seen and 0 in seen and max(seen) < 10):
        return None
    scale = range(min(answers), max(answers) + 1)
    rest = max(answers - {scale[-1]}, default=0)
    stray = rest in (5, 7) and scale[-1] - rest > 1 and answers >= set(range(1, rest))
    return scale if scale in USUAL and not stray else None


def _chosen(text: str, seen: set[int]) -> range | None:
    """A scale from “0-10”, or from its number of points."""
    if ends := re.fullmatch(r"(-?\d{1,2}) ?(?:-|to|\.\.) ?(\d{1,2})", plain(text)):
        scale = range(int(ends[1]), int(ends[2]) + 1)
    else:
        points = whole_in(text) or 0
        first = 0 if points not in seen and (0 in seen or points == 11) else 1
        scale = range(first, first + min(points, 99))
    return scale if 2 <= len(scale) <= MOST_POINTS else None


def _ask(draft: Draft, code: str, seen: set[int]) -> NeedsAnswer:
    scales = [*USUAL, *(_FROM_ZERO if 0 in seen else ()), *(_CENTRED if min(seen) < 0 else ())]
    choices = {}
    for scale in sorted(scales, key=lambda scale: len(seen - set(scale))):
        outside = sorted(seen - set(scale))
        choices[f"{scale[0]}-{scale[-1]}"] = f"{len(scale)} points, from {scale[0]} to {scale[-1]}" + (
            f", leaving out {listed(outside)}" if outside else ""
        )
    question = (
        f"{draft.table.where}: the answers to {quoted(code)} are {listed(sorted(seen), 12)}, "
        "which does not settle its scale. Which is it?"
    )
    return NeedsAnswer(f"scale:{code}", question, choices | {_SKIP: "It is no such question: skip it"})


def _labelled(draft: Draft, column: int, seen: set[int]) -> range | None:
    """The usual scale whose ends a Stata or SPSS file labels."""
    labels = draft.table.value_labels.get(column, {})
    codes = [
        code
        for cell, label in labels.items()
        if (code := whole_in(cell)) is not None and not is_missing(label)
    ]
    scale = range(min(codes), max(codes) + 1) if codes else range(0)
    return (
        scale if scale in USUAL + _CENTRED + _FROM_ZERO and all(a < 0 or a in scale for a in seen) else None
    )


def _no_scale(given: dict[Cell, int | None], spellings: Spellings) -> str | None:
    """Why a column is no question on a scale, if it is none."""
    people = sum(spellings[cell].people for cell in given)
    if not people:
        return "nobody answered it"
    if 3 * sum(spellings[cell].people for cell, answer in given.items() if _fits(answer)) < 2 * people:
        return "its values are not whole numbers on a scale of up to 11 points"
    if sum(number_in(cell) is not None and not _fits(answer) for cell, answer in given.items()) > 2:
        return "it holds three or more different numbers that lie on no scale of up to 11 points"
    if people == len(given) > MOST_POINTS:
        return "every row has another value"
    return "its values are only 0, 1 or 2" if set(given.values()) <= {0, 1, 2} else None


def settle_scale(
    draft: Draft, code: str, column: int, spellings: Spellings
) -> tuple[range, dict[Cell, int]] | None:
    """A question's scale and each spelling's place on it, or None if the question is skipped."""
    given, answer = _given(draft, column, spellings), draft.answers.get(f"scale:{code}")
    reason = "you chose to" if plain(answer) == _SKIP else _no_scale(given, spellings)
    seen = {value for value in given.values() if value is not None and _fits(value)}
    if reason and (answer is None or plain(answer) == _SKIP or not seen):
        draft.skipped.append(f"Skipped {quoted(code)}: {reason}.")
        return None
    for cell, value in given.items():
        if value is None or not (_fits(value) or answer):
            if answer is None and plain(draft.answers.get("scale")) == _SKIP:
                draft.skipped.append(f"Skipped {quoted(code)}: {quoted(text_of(cell))} lies on no scale.")
                return None
            what = "a whole number from -5 to 11" if number_in(cell) is not None else "a number"
            problem = (
                f"{quoted(text_of(cell))} is not {what}, as an answer on a scale must be. "
                f"Correct it or, if {quoted(code)} is no such question, remove it from the file"
            )
            raise draft.table.error(spellings[cell].row, spellings[cell].column, problem)
    scale = None
    if answer is None:
        known = range(1, 11) if paper_question(code) and max(seen) <= 10 else None
        scale = _labelled(draft, column, seen) or known or _evident(seen)
        answer = draft.answers.get("scale")
    if not scale and plain(answer) == _SKIP:
        draft.skipped.append(f"Skipped {quoted(code)}: its answers do not settle its scale.")
        return None
    if not (scale := scale or _chosen(answer or "", seen)):
        raise _ask(draft, code, seen)
    steps = {cell: value - scale[0] for cell, value in given.items() if value is not None and value in scale}
    if outside := [cell for cell in spellings if cell not in steps]:
        people = round(sum(spellings[cell].people for cell in outside))
        first = spellings[outside[0]]
        shown = listed([quoted(text) if (text := text_of(cell)) else "empty" for cell in outside])
        draft.skipped.append(
            f"Left out {counted(people, 'answer')} to {quoted(code)} as missing or off its scale ({shown}), "
            f"the first in {draft.table.place(first.row, first.column)}."
        )
    return scale, steps
