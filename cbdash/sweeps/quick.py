"""Whether a sweep is quick, found by trying it. No formula knows what a user's own model costs."""

import secrets
import time

from cbdash.chunks.chunk import path_of, save
from cbdash.model.batch import warm_up
from cbdash.sweeps.plan import Plan, SweepLimits
from cbdash.sweeps.running import Cells, chunks_of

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
