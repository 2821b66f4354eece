"""What a method's errors say: its skill over no change with an interval, and the bands of its forecasts."""

from typing import Literal

import numpy as np
from pydantic import computed_field

from cbdash.backtests.cases import Cases, shares_of
from cbdash.fitting.noise import generator
from cbdash.fitting.summaries import RESAMPLES
from cbdash.model.arguments import Floats
from cbdash.storage.records import Frozen

FEWEST_GROUPS = 5
"""An interval from fewer countries or questions is too narrow to call a method better or worse."""
SLIGHT = 0.005
"""A skill nearer to zero than this makes no practical difference, however sure its sign is."""


def skill_of(costs: Floats, null: Floats) -> float | None:
    """1 − mean J / Null's. If Null makes no error, only a method that makes none has a skill: 0."""
    if null.sum() < 1e-9:
        return 0.0 if len(null) and costs.sum() < 1e-9 else None
    return float(1 - costs.sum() / null.sum())


def interval_of(costs: Floats, null: Floats, groups: np.ndarray) -> tuple[float, float] | None:
    """The 95% bootstrap interval of the skill. One group's cases share respondents, so they stay together."""
    names, group = np.unique(groups, return_inverse=True)
    drawn = generator(0, "skill").integers(len(names), size=(RESAMPLES, len(names)))
    own, other = (np.bincount(group, values)[drawn].sum(axis=1) for values in (costs, null))
    if len(names) < 2 or other.min() < 1e-9:
        return None
    low, high = np.quantile(1 - own / other, [0.025, 0.975]).tolist()
    return low, high


class Score(Frozen):
    """How a method did on some cases."""

    cases: int
    mean_cost: float | None = None
    skill: float | None = None
    coverage: float | None = None
    """The share of real shares inside the 80% bands, over the `banded` cases."""
    banded: int = 0
    interval: tuple[float, float] | None = None
    """The 95% interval of the skill, from resampling `groups` of the kind `resampled`."""
    resampled: Literal["countries", "questions"] = "countries"
    groups: int = 0

    @computed_field  # type: ignore[prop-decorator]
    @property
    def outcome(self) -> Literal["better", "worse", "slight", "unclear"]:
        """How it compares with no change: unclear, unless the whole interval is on one side."""
        low, high = self.interval if self.interval and self.groups >= FEWEST_GROUPS else (0, 0)
        if low <= 0 <= high:
            return "unclear"
        return "slight" if abs(self.skill or 0) < SLIGHT else "better" if low > 0 else "worse"

    @property
    def miscalibrated(self) -> bool:
        """Whether its bands hold under 75% or over 85% of the real shares."""
        return self.coverage is not None and not HONEST[0] <= self.coverage <= HONEST[1]


class Flexibility(Frozen):
    """The skill of a model that has seen its target: the right one, or another country's."""

    fit: float | None
    placebo: float | None
    cases: int
    placebo_cases: int


BAND = 0.8
"""The share of real shares that a band is meant to hold."""
HONEST = (0.75, 0.85)
"""The coverage that counts as keeping that promise."""
FEWEST_CASES = 5
"""With fewer earlier cases, a forecast has no bands."""
_FEWEST_OWN = 20
"""With this many earlier cases, a question's own errors set its bands."""
_EDGE = 0.001


def bands(cases: Cases, shares: Floats) -> tuple[Floats, Floats]:
    """The low and the high end of each share's band; NaN where too few errors are known.

    Errors are measured in units of √(p(1 − p)), since a rare answer cannot be missed by much.
    """
    unit = np.sqrt(shares * (1 - shares) + _EDGE)
    errors = np.abs(shares_of(cases.real) - shares) / unit
    widths = np.full(len(shares), np.nan)

    def width(known: np.ndarray) -> float:
        return float(np.quantile(errors[known][cases.on_scale[known]], BAND))

    for column in np.unique(cases.column):
        earlier, now = cases.column < column, cases.column == column
        if earlier.sum() >= FEWEST_CASES:
            widths[now] = width(earlier)
            for panel in np.flatnonzero(np.bincount(cases.panel[earlier]) >= _FEWEST_OWN):
                widths[now & (cases.panel == panel)] = width(earlier & (cases.panel == panel))
    reach = widths[:, None] * unit
    return (shares - reach).clip(0, 1), (shares + reach).clip(0, 1)
