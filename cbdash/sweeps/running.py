"""Running a sweep in stored chunks."""

from typing import Any

import numpy as np
from pydantic import Field

from cbdash.chunks import Chunk, run_chunks
from cbdash.chunks.progress import Listener
from cbdash.model.arguments import Floats
from cbdash.scenario.links import to_link
from cbdash.scenario.settings import with_settings
from cbdash.scenario.spec import Scenario
from cbdash.sweeps.outcomes import MEASURES, final_opinions, measured
from cbdash.sweeps.plan import LIBRARY_SWEEP, Plan, SweepLimits

_CHUNK_EDGE_STEPS = 40_000_000
_CHUNK_RUNS = 500


class Cells(Chunk):
    """Some cells of a sweep, at one seed."""

    link: str
    scenario: Scenario = Field(exclude=True)
    """The link names the chunk. The scenario travels with it, because a worker has no uploads."""
    seed: int
    cells: tuple[dict[str, Any], ...]

    @property
    def runs(self) -> int:
        return len(self.cells)

    def compute(self) -> np.ndarray:
        scenarios = (with_settings(self.scenario, {**cell, "seed": self.seed}) for cell in self.cells)
        return np.concatenate([measured(final_opinions(one)[None], one.bins) for one in scenarios])


def chunks_of(plan: Plan, limits: SweepLimits = LIBRARY_SWEEP) -> list[Cells]:
    """Seed by seed, so that a chunk's cells share their draws, and more seeds reuse what is stored."""
    size = min(max(_CHUNK_EDGE_STEPS // plan.check(limits), 1), _CHUNK_RUNS)
    blocks = [tuple(plan.cells[first : first + size]) for first in range(0, len(plan.cells), size)]
    link = to_link(plan.scenario)
    return [
        Cells.model_construct(link=link, scenario=plan.scenario, seed=plan.seed(repeat), cells=block)
        for repeat in range(plan.seeds)
        for block in blocks
    ]


def run_sweep(
    plan: Plan, *, scheduler: str | None = None, threads: int | None = None, progress: Listener | None = None
) -> Floats:
    """The MEASURES of every run, with shape (cells, seeds, measures)."""
    results = run_chunks(chunks_of(plan), scheduler=scheduler, threads=threads, progress=progress)
    return np.concatenate(list(results)).reshape(plan.seeds, -1, len(MEASURES)).swapaxes(0, 1)
