"""The scale on which a run's opinions are read, in words."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """The numbered answers of a question, and what its ends mean. The lowest answer lies towards −1.

    The words may be a user's own, so whoever draws them must escape them.

    >>> scale = Scale(points=5, first=0, low="never", high="always")
    >>> scale.answers, scale.ends
    ((0, 1, 2, 3, 4), '0 = never; 4 = always')
    """

    points: int = 10
    first: int = 1
    low: str = "disagree"
    high: str = "agree"
    question: str = ""
    """What was asked; empty if that is not known."""
    source: str = ""
    """Who answered, and when: “Brazil, World Values Survey, wave 5 (2006)”."""
    answered: bool = True
    """Whether people gave these answers. If not, opinions are plain numbers from −1 to 1, in ten bins."""

    @property
    def last(self) -> int:
        """The number of the highest answer."""
        return self.first + self.points - 1

    @property
    def answers(self) -> tuple[int, ...]:
        """The number of each answer, lowest first."""
        return tuple(range(self.first, self.last + 1))

    @property
    def ends(self) -> str:
        """Both ends with their meanings."""
        numbers = (self.first, self.last) if self.answered else (-1, "+1")
        low, high = (str(number).replace("-", "−") for number in numbers)
        return f"{low} = {self.low}; {high} = {self.high}"


CONTINUOUS = Scale(answered=False)
"""The scale of opinions that are not answers to a question."""
