"""The mean of paired differences, its interval, and the words for them."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import stdtrit

from cbdash.model.arguments import Floats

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
