"""The five kinds of opinion histogram, and tables of the transitions between them."""

from collections.abc import Iterable
from enum import StrEnum
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from cbdash.model.arguments import Ints, numbers
from cbdash.model.measures import BINS


class Category(StrEnum):
    """In the order of the transition tables."""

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
    """The category of a ten-bin histogram.

    A group is a longest run of adjacent bins that each hold over `group_percent`. The paper does not give its
    thresholds, so they are parameters; docs/model.md states the rule.

    >>> str(categorize([5, 5, 30, 5, 5, 5, 5, 30, 5, 5]))
    'polarization'
    """
    array = numbers("counts", counts)
    if array.shape != (BINS,):
        raise ValueError(f"counts must hold {BINS} numbers, one for each bin, not shape {array.shape}")
    heights = array.tolist()
    total = sum(heights)
    if min(heights) < 0 or not total:
        raise ValueError("counts must not be negative, nor all zero")

    def over(count: float, percent: int) -> bool:
        return 100 * count > percent * total

    filled = [index for index, count in enumerate(heights) if count]
    if (
        len(filled) == 2
        and filled[1] - filled[0] > pole_gap
        and all(over(heights[index], pole_percent) for index in filled)
    ):
        return Category.POLARIZATION
    if over(max(heights), majority_percent):
        return Category.PERFECT_CONSENSUS
    runs = groupby(range(BINS), lambda index: over(heights[index], group_percent))
    groups = [list(run) for tall, run in runs if tall]
    held = sum(heights[index] for group in groups for index in group)
    if not over(held, majority_percent) or any(len(group) > group_width for group in groups):
        return Category.DISSENSUS
    if len(groups) == 1:
        return Category.CONSENSUS
    if len(groups) == 2 and groups[1][0] - groups[0][-1] > group_gap:
        return Category.POLARIZATION
    return Category.CLUSTERING


def categorize_rows(histograms: Ints) -> list[Category]:
    """The category of each row. Runs repeat their histograms, so each distinct one is judged once."""
    rows = [tuple(row) for row in histograms.tolist()]
    known = {row: categorize(row) for row in set(rows)}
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
