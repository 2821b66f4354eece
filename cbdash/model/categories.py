"""The five kinds of opinion histogram, and tables of the transitions between them."""

from collections.abc import Iterable, Sequence
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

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
    heights = array.tolist()
    if min(heights) < 0 or not any(heights):
        raise ValueError("counts must not be negative, nor all zero")
    return _category(heights, group_percent, majority_percent, pole_percent, group_width, group_gap, pole_gap)


def _category(
    heights: Sequence[float],
    group_percent: int,
    majority_percent: int,
    pole_percent: int,
    group_width: int,
    group_gap: int,
    pole_gap: int,
) -> Category:
    total = sum(heights)
    if heights.count(0) == BINS - 2:
        low, high = (index for index, count in enumerate(heights) if count)
        if high - low > pole_gap and 100 * min(heights[low], heights[high]) > pole_percent * total:
            return Category.POLARIZATION
    if 100 * max(heights) > majority_percent * total:
        return Category.PERFECT_CONSENSUS
    groups, held = list[list[int]](), 0.0
    for index, count in enumerate(heights):
        if 100 * count > group_percent * total:
            held += count
            if groups and groups[-1][-1] == index - 1:
                groups[-1].append(index)
            else:
                groups.append([index])
    if 100 * held <= majority_percent * total or any(len(group) > group_width for group in groups):
        return Category.DISSENSUS
    if len(groups) == 1:
        return Category.CONSENSUS
    if len(groups) == 2 and groups[1][0] - groups[0][-1] > group_gap:
        return Category.POLARIZATION
    return Category.CLUSTERING


def categorize_rows(histograms: Ints) -> list[Category]:
    """The category of each row. Runs repeat their histograms, so each distinct one is judged once."""
    rows = [tuple(row) for row in histograms.tolist()]
    thresholds = tuple((categorize.__kwdefaults__ or {}).values())
    known = {row: _category(row, *thresholds) for row in set(rows)}
    return [known[row] for row in rows]


def transition_table(changes: Iterable[tuple[Category, Category]]) -> Ints:
    """Counts from the initial category (row) to the final one (column)."""
    table = np.zeros((len(CATEGORIES),) * 2, np.int64)
    for initial, final in changes:
        table[CATEGORIES.index(initial), CATEGORIES.index(final)] += 1
    return table


def diagonal_sums(table: Ints) -> tuple[int, int, int]:
    """A transition table's sums above, on and below its diagonal."""
    return int(np.triu(table, 1).sum()), int(np.trace(table)), int(np.tril(table, -1).sum())
