"""Signed networks that were observed in the field. Only the ties are real; data/README.md credits them."""

import csv
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbdash.model.arguments import Ints
from cbdash.resources import DATA

MADE_UP = "The ties are real, but nobody recorded their opinions or traits, so those are made up."


@dataclass(frozen=True)
class RealNetwork:
    """A shipped network. Its file is a matrix in which each row listens to the columns."""

    name: str
    label: str
    origin: str

    @cached_property
    def _rows(self) -> list[list[str]]:
        with (DATA / "real-networks" / f"{self.name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.reader(file))

    @property
    def names(self) -> tuple[str, ...]:
        """The agents, as the source spells them."""
        return tuple(self._rows[0][1:])

    @property
    def weights(self) -> Ints:
        """W without its diagonal, where W[i, j] is the influence of j on i."""
        return np.array([row[1:] for row in self._rows[1:]]).astype(np.int64)

    @property
    def note(self) -> str:
        """What to say wherever a run on it is shown."""
        return f"{self.origin} {MADE_UP}"


REAL_NETWORKS = {
    network.name: network
    for network in (
        RealNetwork(
            "gahuku-gama",
            "Gahuku-Gama tribes",
            "Alliance and enmity among 16 tribes of New Guinea, recorded by Kenneth Read (1954).",
        ),
        RealNetwork(
            "sampson",
            "Sampson's monks",
            "Whom 18 monks named as a positive or a negative influence, recorded by Samuel Sampson (1969).",
        ),
    )
}
