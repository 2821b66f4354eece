"""How far a computation has come."""

import time
from collections.abc import Callable
from dataclasses import dataclass

_SETTLING_SECONDS = 0.5


@dataclass(frozen=True)
class Progress:
    """Runs done, of a total. `seconds_left` is None until there is a pace to judge by."""

    done: int
    total: int
    seconds_left: float | None = None

    @property
    def fraction(self) -> float:
        """From 0 to 1."""
        return self.done / self.total if self.total else 1.0


Listener = Callable[[Progress], None]


class Meter:
    """Reports progress. Stored chunks take no time, so only computed ones set the pace."""

    def __init__(self, total: int, stored: int, listener: Listener | None) -> None:
        self.total, self.stored, self.listener = total, stored, listener
        self.computed = 0
        self.began = time.monotonic()

    def report(self) -> None:
        """Tell the listener, which may raise to cancel."""
        if self.listener is None:
            return
        done, spent = self.stored + self.computed, time.monotonic() - self.began
        left = None
        if done == self.total:
            left = 0.0
        elif self.computed and spent > _SETTLING_SECONDS:
            left = (self.total - done) * spent / self.computed
        self.listener(Progress(done, self.total, left))


def part_of(listener: Listener | None, place: int, parts: int) -> Listener | None:
    """A listener for one of several equal computations, which reports on them all. `place` counts from 0."""
    if listener is None:
        return None

    def report(own: Progress) -> None:
        done, total = place * own.total + own.done, parts * own.total
        left = 0.0 if done == total else None
        if own.seconds_left and own.done < own.total:
            left = own.seconds_left * (total - done) / (own.total - own.done)
        listener(Progress(done, total, left))

    return report
