"""Which attribute of the edges gives their signs, and what each of its values means."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from cbdash.files.answers import NONE, Answers
from cbdash.files.cells import Cell, heading_of, number_in, plain, text_of
from cbdash.files.errors import FileError, NeedsAnswer
from cbdash.wording import listed, quoted

SIGN_NAMES = ("sign", "signs", "edgesign", "polarity", "weight", "weights", "edgeweight", "value", "rating")
"""The columns or attributes that give an edge its sign, in order of preference."""

_POSITIVE = (
    "+ '+ pos positive trust trusts friend friends friendly friendship like likes ally allies alliance agree "
    "agrees support supports cooperation cooperative activation activates"
)
_NEGATIVE = (
    "- '- neg negative distrust distrusts mistrust enemy enemies enmity foe foes hostile dislike dislikes "
    "rival rivals rivalry disagree disagrees oppose opposes conflict antagonistic inhibition inhibits"
)
_WORDS = dict.fromkeys(_POSITIVE.split(), 1.0) | dict.fromkeys(_NEGATIVE.split(), -1.0) | {"neutral": 0.0}
_MEANINGS = {"positive": 1.0, "negative": -1.0, NONE: 0.0}
_UNITS = {unit: unit for unit in (0.0, 1.0, -1.0)}
_MOST_WORDS, _MOST_ATTRIBUTES = 20, 24
_MANY = "…"

Value = float | str | None
"""All that matters of a weight: 0, ±1, or ±2 for any other size. Or else a word, or nothing."""


def weight_in(cell: Cell) -> float | None:
    """An edge's weight from a number, a bare + or -, or a word such as “distrust”."""
    value = number_in(cell)
    return _WORDS.get(plain(cell).removesuffix(".")) if value is None else value


class Attributes:
    """The edges' attributes, each held as a few shared values, so that a long list takes little memory."""

    def __init__(self) -> None:
        self.preferred = ""
        self._values: dict[str, list[Value]] = {}
        self._known: dict[str, dict[Cell, Value]] = {}

    def add(self, edge: int, name: str, cell: Cell) -> None:
        """Note one attribute of the edge with a number."""
        if name not in self._values:
            if len(self._values) >= _MOST_ATTRIBUTES and name.casefold() not in SIGN_NAMES:
                return
            self._values[name], self._known[name] = [], {}
        values, known = self._values[name], self._known[name]
        if cell in known:
            value = known[cell]
        elif (number := number_in(cell)) is not None:
            value = _UNITS.get(number, 2.0 if number > 0 else -2.0)
            if len(known) < _MOST_WORDS:
                known[cell] = value
        elif len(known) < 2 * _MOST_WORDS:
            value = known[cell] = text_of(cell)[:60]
        else:
            value = _MANY
        if len(values) != edge:
            values[edge:] = [None] * (edge - len(values))
        values.append(value)

    def _has_negatives(self, name: str, named: bool) -> bool:
        distinct = set(self._values[name])
        if _MANY in distinct:
            return False
        if not named and "+" not in distinct:
            distinct.discard("-")  # A lone dash is more often a blank than a sign.
        return any((weight_in(value) or 0) < 0 for value in distinct)

    def _guess(self) -> list[str] | None:
        """The attributes whose first value gives an edge's sign, or None if several disagree."""
        if self.preferred in self._values:
            return [self.preferred]
        named = [name for sign in SIGN_NAMES for name in self._values if heading_of(name) == sign]
        signed = [name for name in self._values if self._has_negatives(name, name in named)]
        if not signed or (named and (named[0] in signed or heading_of(named[0]) in SIGN_NAMES[:4])):
            return named
        return signed if len(signed) == 1 and not (named and -2.0 in self._values[signed[0]]) else None

    def choose(self, answers: Answers, where: str) -> list[str]:
        """The attributes that give the signs, as guessed or corrected."""
        if not self._values:
            return []
        guess = self._guess()
        if [*self._values] == ["weight"] and not answers.header and answers.to("column:sign") is None:
            return ["weight"]  # The format itself says so.
        chosen = answers.choose(
            "column:sign",
            "Sign",
            {NONE: "None: all positive"} | {name: name for name in self._values},
            None if guess is None else [*guess, NONE][0],
            f"{where}: which of {listed([*map(quoted, self._values)])} gives an edge's sign?",
        )
        return guess if guess and guess[0] == chosen else [chosen] * (chosen != NONE)

    def unused(self, chosen: list[str]) -> list[str]:
        """The attributes that give no sign."""
        return [name for name in self._values if name not in chosen]

    def weights(
        self, chosen: list[str], count: int, answers: Answers, place: Callable[[int, str], str]
    ) -> np.ndarray:
        """Each edge's weight, or NaN if it has none. What is no sign is asked about."""
        weights = np.full(count, np.nan)
        for name in chosen:
            values = self._values[name] + [None] * (count - len(self._values[name]))
            values = [
                value if open_ else None for value, open_ in zip(values, np.isnan(weights), strict=True)
            ]
            meanings = {
                value: _meaning(value, answers, place(values.index(value), name))
                if isinstance(value, str)
                else value
                for value in Counter(values)
            }
            weights = np.where(np.isnan(weights), np.array([meanings[v] for v in values], float), weights)
        answers.raise_open()
        return weights


def _meaning(word: str, answers: Answers, where: str) -> float:
    if word == _MANY:
        raise FileError(f"{where}: there are too many different words for these to be signs.")
    key, title = f"sign:{plain(word) or 'empty'}", f"{quoted(word)} means" if word else "An empty sign means"
    choices = {"positive": "Positive", "negative": "Negative", NONE: "No edge"}
    guess = next((name for name, weight in _MEANINGS.items() if weight == weight_in(word)), None)
    problem = f"{quoted(word)} is not a sign, such as 1 or -1" if word else "the sign is missing"
    try:
        return _MEANINGS[
            answers.choose(key, title, choices, guess, f"{where}: {problem}. What does it mean?")
        ]
    except NeedsAnswer:
        return 0.0  # The other words are gathered first, so that a preview shows them all.
