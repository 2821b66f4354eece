"""Repeats of one society from slightly different starts, and the mean and interval of their differences."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import stdtrit

from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import Floats
from cbdash.model.batch import warm_up
from cbdash.model.measures import MEASURES, Measure
from cbdash.model.registry import MODELS
from cbdash.model.state import Society
from cbdash.scenario.limits import LIBRARY
from cbdash.scenario.run import measures_for
from cbdash.scenario.saving import scenario_of
from cbdash.scenario.settings import with_settings
from cbdash.scenario.spec import Scenario

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """How much a measure changes: the `mean` over `count` pairs of runs, and its 95% interval."""

    before: float
    """The measure's mean in the runs that it is compared with."""
    mean: float
    low: float
    high: float
    count: int

    @classmethod
    def of(cls, before: Floats, after: Floats) -> Self | None:
        """From the pairs in which both runs have a value, or None if there are fewer than two.

        The interval is Student's. Differences are often skewed, since a few runs tip over and most do not,
        so the end on the side of the long tail is moved out by the Cornish-Fisher term for that skew.

        >>> estimate = Estimate.of(np.zeros(3), np.array([1.0, 2.0, 3.0]))
        >>> estimate.mean, round(estimate.low, 2), round(estimate.high, 2)
        (2.0, -0.48, 4.48)
        """
        known = np.isfinite(before) & np.isfinite(after)
        if (count := int(known.sum())) < 2:
            return None
        differences = after[known] - before[known]
        mean, spread = float(differences.mean()), float(differences.std(ddof=1))
        quantile, lean = float(stdtrit(count - 1, 0.975)), 0.0
        if spread > _ROUNDING:
            skew = float(np.mean(((differences - mean) / spread) ** 3))
            lean = skew * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
        error = spread / math.sqrt(count)
        low, high = mean - error * (quantile - min(lean, 0)), mean + error * (quantile + max(lean, 0))
        return cls(float(before[known].mean()), mean, low, high, count)

    @property
    def after(self) -> float:
        """The measure's mean with the change."""
        return self.before + self.mean

    @property
    def direction(self) -> int:
        """1 or −1 if the whole interval lies on that side of zero, and else 0."""
        return (self.low > _ROUNDING) - (self.high < -_ROUNDING)

    @property
    def is_nil(self) -> bool:
        """Whether no pair differed at all."""
        return max(abs(self.low), abs(self.high)) <= _ROUNDING

    def figure(self, value: float, signed: bool = False) -> str:
        """A number with as many decimals as the interval supports, and more if a clear change would be 0."""
        decimals = 2 if abs(self.after) < 10 else 1
        if (reach := (self.high - self.low) / 2) > _ROUNDING:
            decimals = max(decimals, min(-math.floor(math.log10(reach)), 4))
        if signed and self.direction and value:
            decimals = max(decimals, -math.floor(math.log10(abs(value))))
        rounded = round(value, decimals)
        return f"{rounded or 0.0:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", "−")

    def to_dict(self) -> dict[str, Any]:
        """Its numbers, and their words."""
        numbers = {name: getattr(self, name) for name in ("mean", "low", "high", "before", "after", "count")}
        return numbers | {"figure": self.figure(self.mean, signed=True), "text": Estimate.__str__(self)}

    def __str__(self) -> str:
        mean, low, high = (self.figure(value, signed=True) for value in (self.mean, self.low, self.high))
        return f"{mean} (95% interval {low} to {high})"


JITTER = 0.02
"""The most that a repeat moves a first opinion, unless another amount is asked for."""
MOST_REPEATS = 100_000

_HELD_EDGES = 1_000_000


def prepared(given: Any, measure: str, changes: dict[str, Any]) -> tuple[Scenario, Measure]:
    """The scenario and the measure that a public function was given, checked."""
    scenario = with_settings(scenario_of(given), changes) if changes else scenario_of(given)
    LIBRARY.check(scenario, history=False)
    found = MEASURES.named(str(measure))
    if found.name not in measures_for(scenario):
        raise ValueError(f"{found.label} needs a start from a survey that has a later wave")
    return scenario, found


def within(name: str, value: Any, low: float, high: float, *, whole: bool = False) -> Any:
    """An argument that must be a number in a range."""
    kinds = (int, np.integer) if whole else (int, float, np.integer, np.floating)
    if isinstance(value, bool) or not isinstance(value, kinds) or not low <= value <= high:
        raise ValueError(f"{name} must be a {'whole ' * whole}number from {low:,} to {high:,}, not {value!r}")
    return int(value) if whole else float(value)


def jittered(society: Society, repeat: int, amount: float) -> Society:
    """The same people and ties, with each first opinion moved by up to `amount`.

    A random model gets fresh draws too, or it would make nearly the same run in every repeat.
    """
    draws = uniforms(society.seed, Stream.JITTER, 0, repeat, np.arange(society.network.size))
    step_seed = int(uniforms(society.seed, Stream.JITTER, 1, repeat)[0] * 2**52)
    opinions = (society.opinions + amount * (2 * draws - 1)).clip(-1.0, 1.0)
    return replace(society, opinions=opinions, step_seed=step_seed)


def load_kernels(scenario: Scenario) -> None:
    """Runs with events go through the loop, which is faster once a model's compiled steps are loaded."""
    if MODELS[scenario.model].has_compiled_steps:
        warm_up()


def in_pieces(items: Sequence[Any], scenario: Scenario, most: int) -> Iterator[Sequence[Any]]:
    """So many runs at a time that they need little memory, and progress is heard of often."""
    size = min(max(_HELD_EDGES // scenario.edges, 8 if scenario.edges < _HELD_EDGES else 1), most)
    return (items[first : first + size] for first in range(0, len(items), size))


def in_sentence(measure: Measure) -> str:
    """A measure's name as the object of a sentence."""
    label = measure.label.partition(",")[0]
    if not measure.built_in:
        return f"“{label}”"
    return label if label.startswith(("θ", "Esteban")) else f"the {label[0].lower()}{label[1:]}"


def no_value(measure: Measure) -> ValueError:
    """The error for a measure that gave NaN nearly every time."""
    return ValueError(f"The measure “{measure.name}” has no value at the end of these runs")


def mean_of_known(values: Floats) -> Floats:
    """The mean along the last axis without what has no value; NaN where nothing has."""
    known = np.isfinite(values)
    total, count = np.where(known, values, 0.0).sum(axis=-1), known.sum(axis=-1)
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)
