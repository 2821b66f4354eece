"""The scale of each question in someone's own survey: guessed from the answers, unless the user gave it.

A scale is written “1-5”, “5-1” to turn it round, or in words from the lowest: “Never|Sometimes|Often”.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from cbdash.files.answers import Guess
from cbdash.files.cells import Cell, number_in, plain, text_of, whole_in
from cbdash.files.surveys.columns import question_of
from cbdash.files.surveys.counting import Spellings
from cbdash.files.surveys.draft import Draft
from cbdash.files.surveys.words import in_order, is_missing, rises, spelling_of
from cbdash.survey.tallies import MOST_POINTS, Question
from cbdash.wording import counted, listed, quoted, shorten

SKIP = "skip"

_USUAL = (range(1, 6), range(1, 8), range(1, 11), range(11), range(1, 12))
_CENTRED = tuple(range(-end, end + 1) for end in range(1, 6))
_ALL = (
    *(range(first, first + points) for first in (1, 0) for points in range(2, MOST_POINTS + 1)),
    *_CENTRED,
)
_MISSING_CODES = {55, 66, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999}
_FEW_PEOPLE, _FEW_AT_THE_TOP = 20, 5
"""Below these, an answer that nobody chose is no sign that it was not offered."""


def _numbered(cell: Cell) -> tuple[int | None, str]:
    """The whole number in a cell, and the words beside it, as in “5 - Agree” or “Agree (5)”."""
    text = " ".join(text_of(cell).split())[:300]
    if found := re.fullmatch(r"\(?([-+−]?\d+) ?([-–=:.)(])? ?([^\W\d].*?)\)?", text):
        if found[2] or in_order([found[3]]):
            return whole_in(found[1]), found[3]
    elif (found := re.fullmatch(r"([^\W\d]\D*?) ?(\()?([-+−]?\d+)\)?", text)) and (
        found[2] or in_order([found[1]])
    ):
        return whole_in(found[3]), found[1]
    return whole_in(cell), ""


def _is_code(number: int) -> bool:
    """Whether a number is a usual code for no answer that lies on no scale."""
    return abs(number) in _MISSING_CODES or -9 <= number < -5


@dataclass
class Asked:
    """A column that may be a question, and what its cells say."""

    code: str
    title: str
    spellings: Spellings
    labels: dict[Cell, str]
    """What its numbers mean, where the file says."""
    known: Question | None = None
    """The bundled question with its code."""
    earlier: Question | None = None
    """The same question in an earlier import."""
    doubt: str = ""
    """Why it is skipped unless the user says otherwise."""
    numbers: dict[Cell, int] = field(default_factory=dict)
    words: list[Cell] = field(default_factory=list)
    """The cells that are neither whole numbers nor missing."""

    def __post_init__(self) -> None:
        self.labels = dict(self.labels)
        for cell in self.spellings:
            number, label = _numbered(cell)
            if is_missing(cell) or is_missing(self.labels.get(cell) or "given"):
                continue
            if number is None:
                self.words.append(cell)
            elif not _is_code(number):
                self.numbers[cell] = number
                self.labels |= {number: label} if label else {}
        none = [cell for cell in self.spellings if plain(cell) == "none"]
        if none and self.words and in_order(self.words + none):
            self.words += none

    @property
    def seen(self) -> set[int]:
        """The numbers that could lie on a scale."""
        return {number for number in self.numbers.values() if -5 <= number <= MOST_POINTS}

    def people(self, cells: list[Cell]) -> int:
        """How many gave some answers."""
        return round(sum(self.spellings[cell].people for cell in cells))

    @property
    def worded(self) -> bool:
        """Whether its answers are words, perhaps with numbers between the two ends."""
        spelled = {spelling_of(cell) for cell in self.words}
        ends = self.known or in_order(self.words) or len(spelled) == 2
        if self.seen and self.words and len(spelled) <= 2 and ends:
            return all(number_in(cell) is None for cell in self.words)
        return not self.seen or self.people(self.words) > self.people([*self.numbers])


def _written(scale: range) -> str:
    return f"{scale[0]}-{scale[-1]}"


def _range_of(question: Question) -> range:
    return range(question.first_answer, question.first_answer + question.points)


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
    return scale if scale in _USUAL and not stray else None


def _stated(asked: Asked, official: bool) -> range | None:
    """The scale that the question's code, the file's labels or the choice of both ends settles."""
    given = {number for number in asked.seen if number >= 0}
    codes = [code for cell, label in asked.labels.items() if (code := whole_in(cell)) is not None and label]
    codes = [code for code in codes if not _is_code(code) and not is_missing(asked.labels[code])]
    if asked.known and (official or max(asked.seen) <= 10):
        return _range_of(asked.known)
    labelled = range(min(codes), max(codes) + 1) if codes else None
    # Words in the cells label only the answers that somebody chose.
    own = all(isinstance(cell, str) for cell in asked.numbers)
    if labelled and labelled in (_USUAL if own else _ALL) and given <= set(labelled):
        return labelled
    if official and not given & {0, 10} and (answers := given - {7, 8, 9}) != given:
        # The ESS codes no answer as 7, 8 or 9 on a short scale, and 6 is “not applicable” below five points.
        return _unbroken(answers if 5 in answers else answers - {6})
    return _evident(asked.seen)


def _unbroken(seen: set[int]) -> range | None:
    """The scale of which every answer was chosen."""
    answers = seen if 0 in seen else {answer for answer in seen if answer > 0}
    return next((scale for scale in _ALL if answers == set(scale)), None)


def _likely_scale(asked: Asked, beside: list[range]) -> range | None:
    """An earlier wave's scale, that of the other questions, or the one of which every answer was chosen."""
    given = {number for number in asked.seen if number >= 0} or asked.seen
    whole = _unbroken(asked.seen)
    top = asked.people([cell for cell, number in asked.numbers.items() if number == max(given)])
    shared = [scale for scale in beside if given <= set(scale) and (scale[0] >= 0 or 0 in given)]
    if whole and shared and (top >= _FEW_AT_THE_TOP or len(shared[0]) > len(whole) + 2):
        return whole
    return shared[0] if shared else whole


def _no_scale(asked: Asked) -> str:
    """Why a column is plainly no question on a scale, if it is none."""
    given = [*asked.numbers, *asked.words]
    fitting = [cell for cell, number in asked.numbers.items() if number in asked.seen]
    if not asked.words and all(number < 0 for number in asked.numbers.values()):
        return "no answers"
    if asked.worded:
        spelled = {*map(spelling_of, given)}
        if any(number_in(cell) is not None for cell in given) and not asked.seen:
            return "numbers that lie on no scale of up to 11 points"
        known = in_order(asked.words)
        varied = len(spelled) > MOST_POINTS + 4 or (not known and asked.people(given) == len(spelled))
        return "text, not answers on a scale" * bool(varied or (not known and len(spelled) < 2))
    if 3 * asked.people(fitting) < 2 * asked.people(given):
        return "numbers that lie on no scale of up to 11 points"
    if sum(number_in(cell) is not None for cell in {*given} - {*fitting}) > 2:
        return "numbers that lie on no scale of up to 11 points"
    return "another value in every row" if asked.people(given) == len(given) > MOST_POINTS else ""


def _with_worded_ends(asked: Asked) -> list[str] | None:
    """A scale such as “Left”, 1 … 9, “Right”."""
    words = [*dict.fromkeys(map(spelling_of, asked.words))]
    if asked.known:
        ends = [spelling_of(end) for end in (asked.known.low, asked.known.high)]
        low, high = ([SequenceMatcher(None, end, word).ratio() for word in words] for end in ends)
        sides = {one < other: word for word, one, other in zip(words, low, high, strict=True)}
        if len(sides) < len(words) or min(map(max, low, high)) < 0.6:
            return None
        scale, words = _range_of(asked.known), [sides.get(False, ends[0]), sides.get(True, ends[1])]
    else:
        inside = (one for one in sorted(_ALL, key=len) if asked.seen <= set(one[1:-1]))
        scale, order = next(inside, range(0)), in_order(words)
        if not order or not scale or not set(words) <= {order[0], order[-1]}:
            return None
        words = [order[0], order[-1]]
    return [words[0], *map(str, scale[1:-1]), words[1]]


def _likely_order(asked: Asked, beside: list[Asked]) -> list[str] | None:
    """The common scale that the words are from, in the direction of the bundled question if it is one."""
    if asked.numbers:
        return _with_worded_ends(asked)
    order = in_order(asked.words)
    if order and asked.people(asked.words) < _FEW_PEOPLE:
        own = {*map(spelling_of, asked.words)}
        alike = {frozenset(map(spelling_of, other.words)) for other in beside[:50]}
        order = in_order(sorted(own.union(*(one for one in alike if own & one and in_order(one))))) or order
    if order and asked.earlier and asked.earlier.points == len(order) + 1 and len(order) % 2 == 0:
        order.insert(len(order) // 2, "neutral")
    return order[::-1] if order and asked.known and rises(asked.known.high, asked.known.low) else order


def _guess_words(draft: Draft, asked: Asked, beside: list[Asked], leniency: int) -> Guess:
    shown = {spelling_of(cell): text_of(cell).replace("|", "/")[:200] for cell in reversed(asked.spellings)}
    order = _likely_order(asked, beside)
    spelled = order or [*dict.fromkeys(map(spelling_of, [*asked.words, *asked.numbers]))]
    strays = [] if order else [word for word in spelled if in_order({*spelled} - {word})]
    if len(spelled) > 3 and strays:
        spelled = [*(in_order(word for word in spelled if word != strays[0]) or ()), strays[0]]
    names = [shown.get(word, word.capitalize()) for word in spelled]
    value, doubt = "|".join(names), asked.doubt
    inner = asked.numbers and len({*map(spelling_of, asked.words)}) <= 2
    if not order and not doubt and (leniency > 1 or inner or (len(spelled) > 3 and strays)):
        odd = strays[0] if strays else spelling_of(asked.words[0])
        first = next(count for cell, count in asked.spellings.items() if spelling_of(cell) == odd)
        question = (
            f"{draft.table.where}, {draft.table.place(first.row, first.column)}: {quoted(shown[odd])} lies "
            "on no scale that is known. In which order are the answers, from the lowest?"
        )
        return Guess(f"scale:{asked.code}", asked.title, None, {x: x for x in names}, question, "order")
    doubt = doubt or ("" if order else "words from no scale that is known")
    doubt = doubt or "only two answers" * (len(names) == 2 and not leniency)
    choices = {name: name for name in names}
    return Guess(
        f"scale:{asked.code}", asked.title, SKIP if doubt else value, choices, form="order", note=doubt
    )


def _choices(seen: set[int]) -> dict[str, str]:
    scales = [scale for scale in _ALL if scale in _USUAL or len(seen - set(scale)) <= 1]
    scales = [scale for scale in scales if scale[0] > 0 or min(seen) <= 0 or scale in _USUAL]
    choices = {}
    for scale in sorted(scales, key=lambda scale: (len(seen - set(scale)), len(scale))):
        outside = f", leaving out {listed(sorted(seen - set(scale)))}" * bool(seen - set(scale))
        choices[_written(scale)] = f"{len(scale)} points, from {scale[0]} to {scale[-1]}{outside}"
    return choices | {SKIP: "It is no such question: skip it"}


def _guess_numbers(draft: Draft, asked: Asked, beside: list[range], leniency: int) -> Guess:
    table, seen, doubt, question = draft.table, asked.seen, asked.doubt, ""
    scale = _stated(asked, draft.official)
    if asked.earlier and not asked.known and {n for n in seen if n >= 0} <= set(_range_of(asked.earlier)):
        scale = _range_of(asked.earlier)
    if not (leniency or asked.known or asked.earlier) and max(seen) <= 2 and not {-1, 0} <= seen:
        doubt = doubt or "only the values 0, 1 or 2"
    if not scale and not draft.answers.to("scale"):
        scale = _likely_scale(asked, beside)
    if odd := [*asked.words, *(cell for cell, number in asked.numbers.items() if number not in seen)]:
        what = "a number" if number_in(odd[0]) is None else "a whole number from -5 to 11"
        first, scale = asked.spellings[odd[0]], None
        question = (
            f"{table.where}, {table.place(first.row, first.column)}: {quoted(text_of(odd[0]))} is not "
            f"{what}, as an answer on a scale must be. Correct it, or give the scale to leave it out."
        )
    elif not scale:
        question = (
            f"{table.where}: the answers to {quoted(asked.code)} are {listed(sorted(seen), 12)}, "
            "which does not settle its scale. Which is it?"
        )
    value = SKIP if doubt else _written(scale) if scale else None
    return Guess(f"scale:{asked.code}", asked.title, value, _choices(seen), question, "scale", doubt)


def _parsed(text: str, asked: Asked) -> tuple[range, list[str]] | None:
    """A written scale's numbers, and what the file calls each answer. A bare number counts the points."""
    if "|" in text:
        names = [name.strip() for name in text.split("|")]
        distinct = len({*map(spelling_of, names)} - {""}) == len(names) <= MOST_POINTS
        first = next((n - at for at, name in enumerate(names) if (n := whole_in(name)) is not None), 1)
        chosen = {*map(spelling_of, names)} & {*map(spelling_of, asked.spellings)}
        return (range(first, first + len(names)), names) if distinct and chosen else None
    if ends := re.fullmatch(r"(-?\d{1,2}) ?(?:-|to|\.\.) ?(-?\d{1,2})", plain(text)):
        low, high = int(ends[1]), int(ends[2])
    else:
        points = min(whole_in(text) or 1, 99)
        low = 0 if points not in asked.seen and (0 in asked.seen or points == 11) else 1
        high = low + max(points, 1) - 1
    scale = range(min(low, high), max(low, high) + 1)
    fits = 2 <= len(scale) <= MOST_POINTS and not asked.seen.isdisjoint(scale)
    return (scale, [*map(str, scale[:: 1 if low < high else -1])]) if fits else None


def _for_all(draft: Draft, asked: Asked, guess: Guess) -> str | None:
    """The guess, unless an answer for every question applies to this one."""
    text = draft.answers.get("scale:*")
    if text and guess.value != SKIP and (parsed := _parsed(text, asked)):
        given = [*map(str, (n for n in asked.seen if n >= 0)), *map(spelling_of, asked.words)]
        if set(given) <= {*map(spelling_of, parsed[1])}:
            return draft.answers.to("scale:*")
    text = draft.answers.to("scale")
    return (
        text
        if guess.value is None and text and (plain(text) == SKIP or _parsed(text, asked))
        else guess.value
    )


Settled = tuple[Question, dict[Cell, int]]
"""A question, and the place of each cell on its scale, counted from 0."""


def _settle(draft: Draft, asked: Asked, guess: Guess) -> Settled | None:
    answer = draft.answers.to(guess.key)
    guess.value = answer or _for_all(draft, asked, guess)
    draft.answers.show(guess)
    if plain(guess.value) == SKIP:
        guess.value, guess.note = SKIP, "as you chose" if answer else guess.note or "no settled scale"
        return None
    if not guess.value or not (parsed := _parsed(guess.value, asked)):
        if guess.value:
            guess.question = (
                f"{draft.table.where}: {quoted(guess.value)} is no scale for {quoted(asked.code)}. "
                f"A scale has 2 to {MOST_POINTS} different answers, some of which were given. Which is it?"
            )
        guess.value = None
        return None
    scale, names = parsed
    places = {spelling_of(name): place for place, name in enumerate(names)}
    called = {cell: str(asked.numbers.get(cell, spelling_of(cell))) for cell in asked.spellings}
    meant = (cell for cell in called if cell in asked.numbers or number_in(cell) is None)
    steps = {cell: places[called[cell]] for cell in meant if called[cell] in places}
    people = Counter[int]()
    for cell, place in steps.items():
        people[place] += asked.people([cell])
    guess.note, guess.counts = "", {name: people[place] for place, name in enumerate(names)}
    if guess.form == "scale" and "|" not in guess.value:
        guess.value = f"{names[0]}-{names[-1]}"
    ends = [asked.labels.get(whole_in(name), "" if whole_in(name) is not None else name) for name in names]
    if outside := [cell for cell in asked.spellings if cell not in steps]:
        first = asked.spellings[outside[0]]
        shown = listed([quoted(text) if (text := text_of(cell)) else "empty" for cell in outside])
        draft.skipped.append(
            f"Left out {counted(asked.people(outside), 'answer')} to {quoted(asked.code)} as missing or off "
            f"its scale ({shown}), the first in {draft.table.place(first.row, first.column)}."
        )
    return question_of(asked.code, scale, asked.title, ends[0], ends[-1]), steps


def settle_scales(draft: Draft, columns: list[Asked]) -> dict[str, Settled]:
    """The questions among some columns, by code. Every doubt is shown before the first is raised."""
    reasons = {one.code: _no_scale(one) for one in columns}
    for one in columns:
        if one.doubt and (reasons[one.code] or (one.worded and len(in_order(one.words) or ()) < 3)):
            reasons[one.code] = one.doubt
    possible = [one for one in columns if not reasons[one.code]]
    likely = [one for one in possible if not one.doubt]
    worded = [one for one in likely if one.worded]
    stated = Counter(_stated(one, draft.official) for one in likely if not one.worded)
    beside = [scale for scale, _ in stated.most_common() if scale]
    settled, guesses = {}, []
    # Columns of two answers, and then of unknown words, are questions only if there is nothing better.
    for leniency in range(3):
        guesses = [
            _guess_words(draft, one, worded, leniency)
            if one.worded
            else _guess_numbers(draft, one, beside, leniency)
            for one in possible
        ]
        if any(guess.value != SKIP for guess in guesses):
            break
    for asked, guess in zip(possible, guesses, strict=True):
        if found := _settle(draft, asked, guess):
            settled[asked.code] = found
        reasons[asked.code] = guess.note
    skipped: dict[str, list[str]] = {}
    for code, reason in reasons.items():
        skipped.setdefault(reason, []).append(quoted(shorten(code, 40)))
    draft.skipped[:0] = [f"Skipped {listed(codes)}: {reason}." for reason, codes in skipped.items() if reason]
    draft.answers.raise_open()
    return settled
