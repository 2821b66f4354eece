"""What a sweep varies, and the scenario of each of its cells."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from cbdash.model.arguments import TRAIT_NAMES, one_or_more, whole_number
from cbdash.model.parameters import choices_of
from cbdash.model.registry import MODELS
from cbdash.scenario.limits import LIBRARY, Limits, TooLargeError
from cbdash.scenario.network import PaperNetwork
from cbdash.scenario.parameters import field_of
from cbdash.scenario.settings import (
    FIELDS,
    SettingError,
    as_text,
    event_settings,
    parameter_key,
    slider_of,
    title_of,
    values_of,
    with_settings,
)
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import triangle_points
from cbdash.storage.records import shorten
from cbdash.sweeps.endings import USUAL, label_of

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
}


def sweepable(scenario: Scenario) -> dict[str, str]:
    """The main settings that make a difference to a scenario, with their titles; its model's come first."""
    present = set(values_of(scenario)) - {"seed"}
    if isinstance(scenario.network, PaperNetwork):
        present |= {"positive", "degree", "rewiring"}
    model = MODELS.named(scenario.model)
    sliders = [key for key in (*Scenario.model_fields, *FIELDS) if key in FIELDS and slider_of(key)]
    others = [
        key
        for key in (*sliders, "traits", "model", "network")
        if key in present | {"traits"}
        and _NEEDS.get(key) in (None, *model.reads)
        and not parameter_key(key, model.name)
    ]
    own = [key for key in model.reads if key not in ("traits", "signs")]
    return {key: title_of(key) for key in (*own, *event_settings(scenario), *others)}


def _check_effect(scenario: Scenario, keys: set[str]) -> None:
    """Refuse a setting that would give the same run in every cell."""
    if not keys & {"model", "network"}:
        useful = sweepable(scenario)
        for key in sorted(keys):
            full = parameter_key(key, scenario.model)
            matters = (field_of(full) or full) in useful if full else key in useful or key.startswith("event")
            if not matters and (full or slider_of(key) or key in _NEEDS):
                raise ValueError(f"{title_of(key)} ({key}) makes no difference to this scenario")


def parse_values(key: str, text: str) -> tuple[Any, ...]:
    """The values written as `first:last:count`, or as a list.

    Commas separate a list, unless semicolons or spaces do: `0,5; 1,5` and `0,5 1,5` have decimal commas.
    """
    numeric = key in FIELDS and (slider_of(key) or choices_of(FIELDS[key]))
    if ":" not in text:
        joint = ";" if ";" in text else r",?\s+" if numeric and re.search(r"[0-9],?\s+[-.0-9]", text) else ","
        parts = [part.strip() for part in re.split(joint, text.strip(" ,;")) if part.strip()]
        return tuple(part.replace(",", ".") if numeric else part for part in parts)
    try:
        first, last, count = text.replace(",", ".").split(":")
        ends, points = (float(first), float(last)), int(count)
        if not (1 <= points <= MOST_VALUES and np.isfinite(ends).all()):
            raise ValueError
    except ValueError:
        form = f"first:last:count, with a count from 1 to {MOST_VALUES}"
        name = title_of(key) if key in FIELDS else shorten(key)
        raise ValueError(f"the values of {name} should be {form}, not “{shorten(text)}”") from None
    whole = key in FIELDS and FIELDS[key].annotation in (int, int | None)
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
    measures: tuple[str, ...] = ()
    """What is measured beside the usual columns."""

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any]],
        triangle: int | None,
        seeds: int,
        measures: Iterable[str] = (),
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
        names = tuple(dict.fromkeys(one_or_more(measures)))
        for name in (*USUAL, *names):
            label_of(name)
            if name in vary or (triangle and name in TRAIT_NAMES):
                raise ValueError(
                    f"“{name}” would name two columns; write a parameter in full, as MODEL.{name}"
                )
        return cls(scenario, axes, triangle, whole_number("seeds", seeds, 1), names)

    @property
    def measured(self) -> tuple[str, ...]:
        """The names of the columns that each run gives."""
        return tuple(dict.fromkeys((*USUAL, *self.measures)))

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
        """The seed of one repeat of every cell."""
        return self.scenario.seed_of(repeat)

    def scenario_of(self, cell: int, repeat: int = 0) -> Scenario:
        """Exactly the run of one cell, at one of the seeds."""
        return with_settings(self.scenario, {**self.cells[cell], "seed": self.seed(repeat)})

    @cached_property
    def rim(self) -> list[Scenario]:
        """Every value of each axis, with the other at both its ends. Making them checks the values."""
        if self.triangle:
            return [self.scenario_of(0)]
        grid = np.arange(math.prod(self.shape)).reshape(self.shape[0], -1)
        lines = [grid[:, [0, -1]], grid[[0, -1]].T]
        rim = {grid[0, 0]}
        for (key, values), cells in zip(self.axes, lines, strict=False):
            if "model" not in dict(self.axes) and (full := parameter_key(key, self.scenario.model)):
                # A parameter changes neither a run's size nor what else is valid, so its model checks it.
                owner, _, name = full.partition(".")
                for value in values:
                    try:
                        MODELS[owner].checked(name, value)
                    except ValueError as error:
                        raise SettingError(key, as_text(value), str(error)) from None
            else:
                rim |= {*cells.flat}
        return [self.scenario_of(cell) for cell in sorted(rim)]

    def check(self, limits: SweepLimits) -> int:
        """Refuse a plan with a bad value or past the limits. Returns the most edges × steps of one run."""
        size = f"{math.prod(self.shape):,} cells × {self.seeds:,} seeds = {self.runs:,} runs"
        if self.runs > limits.runs:
            raise TooLargeError(f"{size} is more than {limits.each.place}'s limit of {limits.runs:,}")
        if self.seeds > MOST_SEEDS:
            raise TooLargeError(f"{self.seeds:,} seeds is more than the limit of {MOST_SEEDS:,}")
        for scenario in self.rim:
            limits.each.check(scenario)
        work = max(scenario.edges * max(scenario.steps, 1) for scenario in self.rim)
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
