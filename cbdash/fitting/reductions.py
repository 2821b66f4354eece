"""From one country's costs, by question, network and assignment, to the choices of each method.

Costs stay whole numbers, so ties are exact. They go to the lowest network, then the lowest assignment.
"""

import math
from collections.abc import Sequence

import numpy as np

from cbdash.fitting.search import Costs
from cbdash.model.arguments import Ints

BLOCKS = 6

Choice = tuple[int, int]
"""A row of the costs, which stands for a network, and an assignment."""


def blocks_of(questions: int) -> list[int]:
    """Each question's block: six runs of neighbouring questions, or as many as there can be."""
    parts = np.array_split(np.arange(questions), min(BLOCKS, questions))
    return [block for block, part in enumerate(parts) for _ in part]


def scale_weights(points: Sequence[int]) -> list[int]:
    """Whole numbers in proportion to the J of one move on each scale."""
    return [math.lcm(*points) // one for one in points]


class FreeFit:
    """One network for the country, and the best assignment for each question on it."""

    def __init__(self) -> None:
        self._least: list[Ints] = []
        self._assignments: dict[int, Ints] = {}

    def add(self, question: int, costs: Costs, weight: int) -> None:
        """Take in one question's costs."""
        self._least.append(costs.min(axis=1).astype(np.int64) * weight)
        self._assignments[question] = costs.argmin(axis=1)

    def choices(self) -> dict[int, Choice]:
        """The choice for each question that was added."""
        if not self._least:
            return {}
        row = int(np.sum(self._least, axis=0).argmin())
        return {question: (row, int(best[row])) for question, best in self._assignments.items()}


class ConstrainedFit:
    """One network and one assignment for all questions, or for all but a block of them."""

    def __init__(self, questions: int) -> None:
        self._blocks = blocks_of(questions)
        self._totals: dict[int, Ints] = {}

    def add(self, question: int, costs: Costs, weight: int) -> None:
        """Take in one question's costs."""
        block = self._blocks[question]
        self._totals[block] = self._totals.get(block, 0) + costs.astype(np.int64) * weight

    def _best(self, without: int | None) -> Choice:
        total = np.asarray(sum(costs for block, costs in self._totals.items() if block != without))
        return divmod(int(total.argmin()), total.shape[1])

    def choices(self) -> dict[int, Choice]:
        """The same choice for each question. With one question that would be the free fit, so none."""
        return dict.fromkeys(range(len(self._blocks)), self._best(None)) if len(self._blocks) > 1 else {}

    def held_out_choices(self) -> dict[int, Choice]:
        """For each question, the choice made without its block."""
        best = {block: self._best(block) for block in self._totals if len(self._totals) > 1}
        return {question: best[block] for question, block in enumerate(self._blocks) if best}
