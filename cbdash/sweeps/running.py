"""Running a sweep in stored chunks."""

from typing import Any

import numpy as np
from pydantic import Field

from cbdash.chunks import Chunk, run_chunks
from cbdash.chunks.progress import Listener
from cbdash.model.arguments import Floats
from cbdash.model.engine import final_states
from cbdash.model.registry import MODELS
from cbdash.scenario.building import parameters_in, society_of
from cbdash.scenario.links import to_link
from cbdash.scenario.settings import parameter_key, with_settings
from cbdash.scenario.spec import Scenario
from cbdash.sweeps.endings import USUAL, measured
from cbdash.sweeps.plan import LIBRARY_SWEEP, Plan, SweepLimits

_CHUNK_EDGE_STEPS = 80_000_000
_CHUNK_RUNS = 500


class Cells(Chunk):
    """Some cells of a sweep, at one seed."""

    link: str
    scenario: Scenario = Field(exclude=True)
    """The link names the chunk. The scenario travels with it, because a worker has no uploads."""
    seed: int
    cells: tuple[dict[str, Any], ...]
    columns: tuple[str, ...] = USUAL

    @property
    def runs(self) -> int:
        return len(self.cells)

    def compute(self) -> np.ndarray:
        """Cells that differ only in the models' parameters share one society, and any kernel."""
        sharing: dict[str, tuple[dict[str, Any], dict[int, dict[str, Any]]]] = {}
        known: dict[Any, tuple[str, Any] | None] = {}
        for place, cell in enumerate(self.cells):
            model, rest, parameters = str(cell.get("model", self.scenario.model)).lower(), {}, {}
            for key, value in cell.items():
                if (asked := (model, key, repr(value))) not in known:
                    known[asked] = _parameter(model, key, value, cell)
                if found := known[asked]:
                    parameters[found[0]] = found[1]
                else:
                    rest[key] = value
            sharing.setdefault(repr(rest), (rest, {}))[1][place] = parameters
        values = np.empty((len(self.cells), len(self.columns)))
        for rest, changes in sharing.values():
            scenario = with_settings(self.scenario, {**rest, "seed": self.seed})
            society, groups = society_of(scenario)
            societies = [
                society.with_parameters(one) for one in parameters_in(scenario, groups, changes.values())
            ]
            values[list(changes)] = measured(
                final_states(MODELS[scenario.model], societies, scenario.steps), self.columns
            )
        return values


def _parameter(model: str, key: str, value: Any, cell: dict[str, Any]) -> tuple[str, Any] | None:
    """A setting's full key and checked value, if it is a model's parameter."""
    if not (full := parameter_key(key, model, cell)):
        return None
    owner, _, name = full.partition(".")
    return full, MODELS[owner].checked(name, value)


def chunks_of(plan: Plan, limits: SweepLimits = LIBRARY_SWEEP) -> list[Cells]:
    """Seed by seed, so that a chunk's cells share their draws, and more seeds reuse what is stored."""
    size = min(max(_CHUNK_EDGE_STEPS // plan.check(limits), 1), _CHUNK_RUNS)
    blocks = [tuple(plan.cells[first : first + size]) for first in range(0, len(plan.cells), size)]
    link = to_link(plan.scenario)
    return [
        Cells.model_construct(
            link=link, scenario=plan.scenario, seed=plan.seed(repeat), cells=block, columns=plan.measured
        )
        for repeat in range(plan.seeds)
        for block in blocks
    ]


def run_sweep(
    plan: Plan, *, scheduler: str | None = None, threads: int | None = None, progress: Listener | None = None
) -> Floats:
    """The columns `plan.measured` of every run, with shape (cells, seeds, columns)."""
    results = run_chunks(chunks_of(plan), scheduler=scheduler, threads=threads, progress=progress)
    return np.concatenate(list(results)).reshape(plan.seeds, -1, len(plan.measured)).swapaxes(0, 1)
