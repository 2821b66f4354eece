"""What a sweep varies, and the scenario of each of its cells."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from cbdash.model.arguments import TRAIT_NAMES, whole_number
from cbdash.model.rules import MODELS
from cbdash.scenario.limits import LIBRARY, Limits, TooLargeError
from cbdash.scenario.network import PaperNetwork
from cbdash.scenario.settings import FIELDS, as_text, slider_of, title_of, values_of, with_settings
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import triangle_points
from cbdash.storage.records import shorten

MOST_VALUES = 500
MOST_SEEDS = 2000


@dataclass(frozen=True)
class SweepLimits:
    """The largest sweep that one place will run."""

    each: Limits
    runs: int
    edge_steps: int


LIBRARY_SWEEP = SweepLimits(LIBRARY, 2_000_000, 10**13)


# Settings that act only through something that a model may not read.
_NEEDS = {
    **dict.fromkeys(("positive", "exceptions"), "signs"),
    **dict.fromkeys(("traits", "spread", "influence_tie"), "traits"),
    **{f"{name}_variation": name for name in ("lam", "xi", "mu")},
    **{name: name for model in MODELS.values() for name in model.reads},
}


def sweepable(scenario: Scenario) -> dict[str, str]:
    """The main settings that make a difference to a scenario, with their titles."""
    present = set(values_of(scenario)) - {"seed"}
    if isinstance(scenario.network, PaperNetwork):
        present |= {"positive", "degree", "rewiring"}
    reads = (None, *MODELS[scenario.model].reads)
    keys = [key for key in (*Scenario.model_fields, *FIELDS) if key in FIELDS and slider_of(key)] + [
        "traits",
        "classes",
        "model",
        "network",
    ]
    return {key: title_of(key) for key in keys if key in present | {"traits"} and _NEEDS.get(key) in reads}


def _check_effect(scenario: Scenario, keys: set[str]) -> None:
    """Refuse a setting that would give the same run in every cell."""
    if not keys & {"model", "network"}:
        for key in sorted(keys - sweepable(scenario).keys()):
            if slider_of(key) or key in _NEEDS:
                raise ValueError(f"{title_of(key)} ({key}) makes no difference to this scenario")


def parse_values(key: str, text: str) -> tuple[Any, ...]:
    """The values written as `first:last:count`, or as a list with commas."""
    if ":" not in text:
        return tuple(part.strip() for part in text.split(","))
    try:
        first, last, count = text.split(":")
        ends, points = (float(first), float(last)), int(count)
        if not (1 <= points <= MOST_VALUES and np.isfinite(ends).all()):
            raise ValueError
    except ValueError:
        form = f"first:last:count, with a count from 1 to {MOST_VALUES}"
        raise ValueError(f"the values of {shorten(key)} should be {form}, not “{shorten(text)}”") from None
    whole = key in FIELDS and FIELDS[key].annotation is int
    return tuple(
        dict.fromkeys(round(x) if whole else round(x, 9) for x in np.linspace(*ends, points).tolist())
    )


def _tidy(value: Any) -> Any:
    """A plain Python value; text that spells a number becomes that number."""
    value = value.item() if isinstance(value, np.generic) else value
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            return kind(value)
        except ValueError:
            continue
    return value


@dataclass(frozen=True)
class Plan:
    """A scenario with one or two settings to vary, or else the trait triangle cut into `triangle` steps."""

    scenario: Scenario
    axes: tuple[tuple[str, tuple[Any, ...]], ...] = ()
    triangle: int | None = None
    seeds: int = 10

    @classmethod
    def of(
        cls, scenario: Scenario, vary: Mapping[str, Iterable[Any]], triangle: int | None, seeds: int
    ) -> "Plan":
        """A checked plan."""
        if not isinstance(vary, Mapping) or not all(isinstance(one, Iterable) for one in vary.values()):
            raise ValueError('vary must give each setting a list of values, as in {"lam": [0.2, 0.4]}')
        axes = tuple(
            (key, tuple(map(_tidy, parse_values(key, values) if isinstance(values, str) else values)))
            for key, values in vary.items()
        )
        if len(axes) not in ((1, 2) if triangle is None else (0,)):
            raise ValueError("a sweep varies one or two settings, or else the trait triangle")
        if triangle is not None and whole_number("triangle", triangle, 1) > MOST_VALUES:
            raise ValueError(f"triangle must be at most {MOST_VALUES}")
        for key, values in axes:
            if key not in FIELDS or key in ("seed", "version"):
                choices = ", ".join(sweepable(scenario))
                raise ValueError(
                    f"“{shorten(key)}” cannot be swept; this scenario's main settings are {choices}"
                )
            if not 1 <= len(set(map(as_text, values))) == len(values) <= MOST_VALUES:
                raise ValueError(f"{key} needs from 1 to {MOST_VALUES} different values")
        _check_effect(scenario, set(vary) or {"traits"})
        return cls(scenario, axes, triangle, whole_number("seeds", seeds, 1))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each setting, or of points on the triangle."""
        if self.triangle:
            return ((self.triangle + 1) * (self.triangle + 2) // 2,)
        return tuple(len(values) for _, values in self.axes)

    @property
    def runs(self) -> int:
        """How many runs it makes."""
        return math.prod(self.shape) * self.seeds

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """The settings of each cell; the last axis changes fastest."""
        if self.triangle:
            return [
                {"traits": mix} for mix in (triangle_points(self.triangle) / self.triangle).round(6).tolist()
            ]
        keys = [key for key, _ in self.axes]
        return [
            dict(zip(keys, values, strict=True)) for values in product(*(values for _, values in self.axes))
        ]

    def seed(self, repeat: int) -> int:
        """Seeds count up from the scenario's own."""
        return (self.scenario.seed + repeat) % 2**32

    def scenario_of(self, cell: int) -> Scenario:
        """Exactly the run of one cell, at the first seed."""
        return with_settings(self.scenario, self.cells[cell])

    @cached_property
    def _rim(self) -> list[Scenario]:
        """Every value of each axis, with the other at both its ends."""
        grid = np.arange(math.prod(self.shape)).reshape(self.shape[0], -1)
        rim = {0} if self.triangle else {*grid[0], *grid[-1], *grid[:, 0], *grid[:, -1]}
        return [self.scenario_of(cell) for cell in sorted(rim)]

    def check(self, limits: SweepLimits) -> int:
        """Refuse a plan with a bad value or past the limits. Returns the most edges × steps of one run."""
        size = f"{math.prod(self.shape):,} cells × {self.seeds:,} seeds = {self.runs:,} runs"
        if self.runs > limits.runs:
            raise TooLargeError(f"{size} is more than {limits.each.place}'s limit of {limits.runs:,}")
        if self.seeds > MOST_SEEDS:
            raise TooLargeError(f"{self.seeds:,} seeds is more than the limit of {MOST_SEEDS:,}")
        for scenario in self._rim:
            limits.each.check(scenario)
        work = max(scenario.edges * max(scenario.steps, 1) for scenario in self._rim)
        if work * self.runs > limits.edge_steps:
            total = f"{work * self.runs:.1e} edge updates"
            raise TooLargeError(
                f"{size}, or {total}, is more than {limits.each.place}'s limit of {limits.edge_steps:.0e}"
            )
        return work

    def columns(self) -> dict[str, Any]:
        """The settings and seed of each run, as the columns of a table."""
        settings = (
            [dict(zip(TRAIT_NAMES, cell["traits"], strict=True)) for cell in self.cells]
            if self.triangle
            else self.cells
        )
        columns = {key: [cell[key] for cell in settings for _ in range(self.seeds)] for key in settings[0]}
        return columns | {
            "seed": np.tile([self.seed(repeat) for repeat in range(self.seeds)], len(self.cells))
        }
