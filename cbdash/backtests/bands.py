"""Bands around forecast shares, as wide as the same method's errors on earlier waves say they must be."""

import numpy as np

from cbdash.backtests.cases import Cases
from cbdash.backtests.panels import shares_of
from cbdash.model.arguments import Floats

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
