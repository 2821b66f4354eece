"""What the seeds of each cell of a sweep add up to, in numbers and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cbdash.figures.ternary import mix_text
from cbdash.model.arguments import Floats, Ints
from cbdash.model.registry import MODELS
from cbdash.networks.real import REAL_NETWORKS
from cbdash.scenario.network import TOPOLOGIES
from cbdash.scenario.opinions import SHAPES
from cbdash.scenario.settings import FIELDS, as_text, title_of
from cbdash.sweeps.endings import SHAPES as NAMED
from cbdash.sweeps.endings import label_of
from cbdash.sweeps.plan import Plan
from cbdash.wording import counted, joined


def names_of(key: str) -> dict[str, str]:
    """The words for a setting's values, by their text in a link. Numbers have none."""
    return {
        "model": {name: model.label for name, model in MODELS.items()},
        "network": {name: one.label for table in (TOPOLOGIES, REAL_NETWORKS) for name, one in table.items()},
        "shape": {name: label for name, (label, _) in SHAPES.items()},
    }.get(key, {"0": "no", "1": "yes"} if key in FIELDS and FIELDS[key].annotation is bool else {})


def value_labels(key: str, values: Sequence[Any]) -> list[str]:
    """A setting's values as a person reads them. Numbers get as many digits as tell them apart.

    >>> value_labels("xi", [1.001, 1.002]), value_labels("model", ["fj"])
    (['1.001', '1.002'], ['Friedkin-Johnsen'])
    """
    names = names_of(key)

    def label(value: Any, digits: int) -> str:
        if isinstance(value, float):
            return np.format_float_positional(value, digits, fractional=abs(value) >= 1000, trim="-").replace(
                "-", "−"
            )
        return names.get(as_text(value), as_text(value))

    tried = ([label(value, digits) for value in values] for digits in range(3, 18))
    return next((labels for labels in tried if len(set(labels)) == len(labels)), [*map(as_text, values)])


def places_of(plan: Plan) -> list[str]:
    """Each cell's settings in words."""
    if plan.triangle:
        return [mix_text(cell["traits"]) for cell in plan.cells]
    axes = [
        [f"{title_of(key)} = {label}" for label in value_labels(key, values)] for key, values in plan.axes
    ]
    return [
        ", ".join(axis[at] for axis, at in zip(axes, index, strict=True)) for index in np.ndindex(plan.shape)
    ]


def number(value: float) -> str:
    """A measure's value, to four digits."""
    return (
        f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.4g}".replace("-", "−").replace("nan", "undefined")
    )


@dataclass(frozen=True)
class Cells:
    """One measure of a sweep, whose `results` are shaped (cells, seeds, columns)."""

    plan: Plan
    results: Floats
    measure: str

    def __post_init__(self) -> None:
        if self.measure == "category" and np.isnan(self.values).any():
            raise ValueError(
                "The paper's categories belong to ten answers, and this scenario has another scale. "
                "Map the outcome instead."
            )

    @property
    def values(self) -> Floats:
        """The measure, with a row for each cell and a column for each seed."""
        return self.results[..., self.plan.measured.index(self.measure)]

    @property
    def label(self) -> str:
        """The measure's name in words."""
        return label_of(self.measure)

    @property
    def kinds(self) -> Sequence[str]:
        """The names of the measure's values, or none if they are numbers."""
        return NAMED[self.measure][1] if self.measure in NAMED else ()

    @cached_property
    def counts(self) -> Ints:
        """How many seeds of each cell (row) end in each kind."""
        return (self.values[..., None] == np.arange(len(self.kinds))).sum(axis=1)

    @cached_property
    def _defined(self) -> np.ma.MaskedArray:
        return np.ma.masked_invalid(self.values)

    @cached_property
    def centres(self) -> Floats:
        """Each cell's mean; or its commonest kind, with one past the last kind standing for a tie."""
        if not self.kinds:
            return self._defined.mean(axis=1).filled(np.nan)
        tied = (self.counts == self.counts.max(axis=1, keepdims=True)).sum(axis=1) > 1
        return np.where(tied, len(self.kinds), self.counts.argmax(axis=1)).astype(float)

    @cached_property
    def spreads(self) -> Floats:
        """Each cell's standard deviation; or its share of seeds that are not of the commonest kind."""
        if not self.kinds:
            return self._defined.std(axis=1).filled(np.nan)
        return 1 - self.counts.max(axis=1) / self.plan.seeds

    def nearest(self, wanted: Any) -> Ints:
        """In each cell, the first seed whose value is nearest to the one wanted, counted from 0."""
        return np.nan_to_num(np.abs(self.values - np.reshape(wanted, (-1, 1))), nan=np.inf).argmin(axis=1)

    @cached_property
    def typical(self) -> Ints:
        """In each cell, the seed that bears out the map: of the commonest kind, or nearest to the mean."""
        return self.nearest(self.counts.argmax(axis=1) if self.kinds else self.centres)

    def found(self, cell: int) -> list[int]:
        """The kinds that a cell's seeds end in, the commonest first."""
        return [kind for kind in np.argsort(-self.counts[cell], kind="stable") if self.counts[cell, kind]]

    def result(self, cell: int) -> str:
        """How one cell's seeds end."""
        seeds = self.plan.seeds
        if not self.kinds:
            if not (defined := int(np.isfinite(self.values[cell]).sum())):
                return "No value"
            rest = f", with no value in {seeds - defined} of {seeds} seeds" * (defined < seeds)
            return f"Mean {number(self.centres[cell])}, standard deviation {number(self.spreads[cell])}{rest}"
        parts = [f"{self.kinds[kind]} in {self.counts[cell, kind]} of {seeds}" for kind in self.found(cell)]
        tie = "a tie: " if self.centres[cell] == len(self.kinds) else ""
        return f"{tie}{', '.join(parts)} {'seeds' if seeds > 1 else 'seed'}".capitalize()

    def summary(self) -> str:
        """The whole map in one sentence."""
        if self.kinds:
            tally = np.bincount(self.centres.astype(int), minlength=len(self.kinds) + 1)
            order = [kind for kind in np.argsort(-tally[:-1], kind="stable") if tally[kind]]
            parts = [f"“{self.kinds[kind]}” in {tally[kind]:,}" for kind in order]
            parts += [f"a tie in {tally[-1]:,}"] * bool(tally[-1])
            return f"Of {counted(len(self.centres), 'cell')}, the map has {joined(parts)}."
        if np.isnan(self.centres).all():
            return "This measure is undefined in every cell."
        low, high = np.nanargmin(self.centres), np.nanargmax(self.centres)
        if low == high:
            return f"The mean is {number(self.centres[low])} everywhere."
        places = places_of(self.plan)
        return (
            f"The mean runs from {number(self.centres[low])} ({places[low]}) "
            f"to {number(self.centres[high])} ({places[high]})."
        )
