"""Running a sweep in stored chunks, and telling whether it is quick."""

import secrets
import time
from typing import Any

import numpy as np
from pydantic import Field

from cbdash.chunks import Chunk, run_chunks
from cbdash.chunks.chunk import path_of, save
from cbdash.chunks.progress import Listener
from cbdash.model.arguments import Floats
from cbdash.model.batch import warm_up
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
        usual = self.scenario.model
        for place, cell in enumerate(self.cells):
            model, rest, parameters = str(cell["model"]).lower() if "model" in cell else usual, {}, {}
            for key, value in cell.items():
                if (asked := (model, key, value if type(value) is float else repr(value))) not in known:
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


QUICK_SECONDS = 2.0
"""The processor time that a quick sweep may take. Waiting for a busy processor does not count."""


def _longest_run(plan: Plan, seconds: float) -> float:
    """The time of the largest run of the slowest model, with its society and its measures."""
    by_size = sorted(plan.rim, key=lambda scenario: scenario.edges * (scenario.steps + 1))
    longest = 0.0
    for scenario in {scenario.model: scenario for scenario in by_size}.values():
        times = []
        for _ in range(2):  # The first may include loading something.
            seed = secrets.randbits(32)  # A society that was built before would come from a cache.
            run = Cells.model_construct(
                link="", scenario=scenario, seed=seed, cells=({},), columns=plan.measured
            )
            began = time.thread_time()
            run.compute()
            times.append(time.thread_time() - began)
            if times[-1] > seconds:
                return times[-1]
        longest = max(longest, min(times))
    return longest


def finish_if_quick(plan: Plan, limits: SweepLimits, seconds: float = QUICK_SECONDS) -> bool:
    """Compute and store a sweep on this thread, but stop once its pace says that it needs more `seconds`.

    Returns whether it is whole. What was computed stays stored, for a job to go on from.
    """
    missing = [chunk for chunk in chunks_of(plan, limits) if not path_of(chunk).exists()]
    if not missing:
        return True
    warm_up()
    # A chunk cannot be interrupted, so even one must be known to fit.
    if _longest_run(plan, seconds) * max(chunk.runs for chunk in missing) > seconds:
        return False
    began, done, runs = time.thread_time(), 0, sum(chunk.runs for chunk in missing)
    for chunk in missing:
        spent = time.thread_time() - began
        if spent > seconds / 10 and spent * runs / done > seconds:
            return False
        save(chunk, chunk.compute())
        done += chunk.runs
    return True
