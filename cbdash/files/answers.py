"""What a user has said about a file, and every guess that a reader made for want of that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from cbdash.files.errors import NeedsAnswer
from cbdash.wording import quoted

NONE = "none"
"""The answer that no column has some role."""


@dataclass(frozen=True)
class Guess:
    """Something that a file does not settle, and what was taken for it. Answer its `key` to correct it."""

    key: str
    title: str
    value: str | None
    """None while there is no guess and no answer."""
    choices: dict[str, str]
    question: str = ""
    """Why there is no guess."""
    form: Literal["menu", "text", "order"] = "menu"
    """Whether the value is one of the choices, any text, or all the choices in order, joined by bars."""


class Answers(dict[str, str]):
    """Answers by key, in any letter case. A reader leaves its guesses here, even if it then fails."""

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        super().__init__({key.casefold(): str(value).strip() for key, value in (given or {}).items()})
        self.guesses: dict[str, Guess] = {}
        self.header: list[str] = []
        self.rows: list[list[str]] = []
        """The first rows of the table that was read, below `header`."""

    def to(self, key: str) -> str | None:
        """The answer with a key, if there is one."""
        return self.get(key.casefold())

    def show(self, guess: Guess) -> None:
        """Put a guess in the preview."""
        self.guesses[guess.key] = guess

    def choose(
        self, key: str, title: str, choices: dict[str, str], guess: str | None = None, question: str = ""
    ) -> str:
        """The user's choice, else the guess. Without either, `question` is raised."""
        if (given := self.to(key)) is not None:
            alike = (choice for choice in choices if choice.casefold() == given.casefold())
            guess = given if given in choices else next(alike, None)
            question = f"{quoted(given)} is not one of the choices. {question or title + '?'}"
        self.show(Guess(key, title, guess, choices, question if guess is None else ""))
        if guess is None:
            raise NeedsAnswer(key, question, choices)
        return guess

    def raise_open(self) -> None:
        """Raise the first question that was shown without a guess."""
        for guess in self.guesses.values():
            if guess.value is None:
                whole = "|".join(guess.choices)
                choices = {whole: "in this order, or another"} if guess.form == "order" else guess.choices
                raise NeedsAnswer(guess.key, guess.question, choices)
