"""The five kinds of opinion histogram, and tables of the transitions between them."""

import re
from collections.abc import Iterable
from enum import StrEnum
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cbdash.model.arguments import Ints, numbers
from cbdash.model.measures import BINS


class Category(StrEnum):
    """The paper's five kinds of histogram, which `categorize` tells apart. Each is also a string.

    Examples
    --------
    >>> Category.POLARIZATION == "polarization"
    True
    """

    PERFECT_CONSENSUS = "perfect consensus"
    CONSENSUS = "consensus"
    POLARIZATION = "polarization"
    CLUSTERING = "clustering"
    DISSENSUS = "dissensus"


CATEGORIES = tuple(Category)

MEANINGS = {
    Category.PERFECT_CONSENSUS: "one bin holds over half, wherever the rest are",
    Category.CONSENSUS: "one narrow peak holds over half",
    Category.POLARIZATION: "two distant peaks hold over half",
    Category.CLUSTERING: "several peaks hold over half",
    Category.DISSENSUS: "no narrow peaks hold half",
}


def categorize(
    counts: ArrayLike,
    *,
    group_percent: int = 12,
    majority_percent: int = 50,
    pole_percent: int = 40,
    group_width: int = 3,
    group_gap: int = 4,
    pole_gap: int = 6,
) -> Category:
    """The paper's category of a ten-bin histogram. docs/model.md states the rule.

    The paper does not give its thresholds, so they are parameters.

    Parameters
    ----------
    counts : ten numbers
        How many people give each answer.
    group_percent, group_width : int
        A group is a longest run of adjacent bins that each hold over this share, and is at most this wide.
    majority_percent : int
        What one bin, or all groups together, must hold.
    group_gap : int
        The least number of bins between two polarised groups.
    pole_percent, pole_gap : int
        Where just two bins are filled: what each must hold, and the least number of bins between them.

    Returns
    -------
    Category
        A string.

    Examples
    --------
    >>> str(categorize([5, 5, 30, 5, 5, 5, 5, 30, 5, 5]))
    'polarization'
    """
    array = numbers("counts", counts)
    if array.shape != (BINS,):
        raise ValueError(f"counts must hold {BINS} numbers, one for each bin, not shape {array.shape}")
    if array.min() < 0 or not array.any():
        raise ValueError("counts must not be negative, nor all zero")
    thresholds = group_percent, majority_percent, pole_percent, group_width, group_gap, pole_gap
    return CATEGORIES[_indices(array[None], *thresholds)[0]]


@cache
def _by_groups(pattern: int, width: int, gap: int) -> int:
    """The category's index if the groups hold a majority. The pattern has a bit for each bin in a group."""
    groups = [run.span() for run in re.finditer("1+", f"{pattern:b}")]
    if any(end - start > width for start, end in groups):
        return CATEGORIES.index(Category.DISSENSUS)
    if len(groups) == 2 and groups[1][0] - groups[0][1] >= gap:
        return CATEGORIES.index(Category.POLARIZATION)
    return CATEGORIES.index(Category.CONSENSUS if len(groups) == 1 else Category.CLUSTERING)


def _indices(
    rows: NDArray,
    group_percent: int,
    majority_percent: int,
    pole_percent: int,
    group_width: int,
    group_gap: int,
    pole_gap: int,
) -> Ints:
    """Each line of the rule overrides those after it, so they are applied from the last to the first."""
    total, filled = rows.cumsum(axis=1)[:, -1], rows > 0
    grouped = 100 * rows > group_percent * total[:, None]
    patterns = (grouped @ (1 << np.arange(BINS))).tolist()
    found = np.array([_by_groups(pattern, group_width, group_gap) for pattern in patterns], np.int64)
    held = (rows * grouped).cumsum(axis=1)[:, -1]
    found[100 * held <= majority_percent * total] = CATEGORIES.index(Category.DISSENSUS)
    found[100 * rows.max(axis=1) > majority_percent * total] = CATEGORIES.index(Category.PERFECT_CONSENSUS)
    apart = BINS - 1 - filled[:, ::-1].argmax(axis=1) - filled.argmax(axis=1) > pole_gap
    poles = (filled & (100 * rows > pole_percent * total[:, None])).sum(axis=1)
    found[(filled.sum(axis=1) == 2) & (poles == 2) & apart] = CATEGORIES.index(Category.POLARIZATION)
    return found


def category_indices(histograms: Ints) -> Ints:
    """The place in CATEGORIES of each row's category."""
    return _indices(histograms, **(categorize.__kwdefaults__ or {}))


def categorize_rows(histograms: Ints) -> list[Category]:
    """The category of each row."""
    return [CATEGORIES[index] for index in category_indices(histograms).tolist()]


def transition_table(changes: Iterable[tuple[Category, Category]]) -> Ints:
    """Counts from the initial category (row) to the final one (column)."""
    table = np.zeros((len(CATEGORIES),) * 2, np.int64)
    for initial, final in changes:
        table[CATEGORIES.index(initial), CATEGORIES.index(final)] += 1
    return table


def diagonal_sums(table: Ints) -> tuple[int, int, int]:
    """A transition table's sums above, on and below its diagonal."""
    return int(np.triu(table, 1).sum()), int(np.trace(table)), int(np.tril(table, -1).sum())
