"""General agreement, histograms, and the cost J between two sets of opinions."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cbdash.model.arguments import Floats, Ints, opinion_vector, whole_number

BINS = 10


def agreement(opinions: Floats) -> tuple[Floats, Floats]:
    """θ₊ and θ₋: the sums of the positive and of the negative opinions, along the last axis."""
    return np.maximum(opinions, 0).sum(axis=-1), np.minimum(opinions, 0).sum(axis=-1)


def midpoints(bins: int = BINS) -> Floats:
    """The opinion that stands for each answer of a scale: −0.9 … 0.9 for ten."""
    return np.arange(1 - bins, bins, 2) / bins


def histogram(opinions: Floats, bins: int = BINS) -> Ints:
    """Counts in equal bins on [-1, 1], along the last axis. Within 1e-9 of an edge counts as above it."""
    rows = opinions.reshape(-1, opinions.shape[-1])
    index = np.minimum(((rows + (1 + 1e-9)) * (bins / 2)).astype(np.intp), bins - 1)
    index += bins * np.arange(len(rows))[:, None]
    return np.bincount(index.ravel(), minlength=bins * len(rows)).reshape(*opinions.shape[:-1], bins)


def apportion(shares: Sequence[float], agents: int) -> Ints:
    """Whole counts that sum to `agents`, by largest remainder. Ties go to the lower index."""
    exact = [Fraction(str(share)) for share in shares]
    total = sum(exact)
    quotas = [divmod(share * agents, total) for share in exact]
    counts = np.array([whole for whole, _ in quotas], np.int64)
    by_remainder = sorted(range(len(quotas)), key=lambda index: -quotas[index][1])
    counts[by_remainder[: agents - counts.sum()]] += 1
    return counts


def moves(first: NDArray, second: NDArray) -> Ints:
    """How many one-bin moves of an agent turn one histogram into the other. J is this times a bin's width."""
    return np.abs(np.cumsum(np.subtract(first, second, dtype=np.int64), axis=-1)).sum(axis=-1)


def cost_of(bin_moves: Any, bins: int = BINS) -> Any:
    """J for a number of one-bin moves, or for an array of them."""
    return 2.0 * bin_moves / bins


def accepted(bin_moves: Any, agents: int = 100) -> Any:
    """Whether J < 0.07·n, decided in integers. The limit belongs to ten bins."""
    return bin_moves < -(-35 * agents // 100)


def cost(a: ArrayLike, b: ArrayLike, *, bins: int = BINS) -> float:
    """J: move both vectors to their bin midpoints, sort them, and sum the absolute differences.

    >>> cost([-0.9, 0.5], [0.7, -0.9])
    0.2
    """
    first, second = opinion_vector(a, "a"), opinion_vector(b, "b")
    bins = whole_number("bins", bins, 2)
    if len(first) != len(second):
        raise ValueError(f"a and b must be equally long, not {len(first)} and {len(second)}")
    return float(cost_of(moves(histogram(first, bins), histogram(second, bins)), bins))
