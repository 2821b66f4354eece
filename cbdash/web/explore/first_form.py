"""A run's numbers and menus as `api/view` first gave them, for programs that read them. Do not add to it.

The page always names its `figures`. A request that does not is a program's, and its answer has these too.
"""

from typing import Any

import numpy as np

from cbdash.figures.histograms import pinned_counts
from cbdash.figures.of_run import Scene
from cbdash.figures.trajectories import shown_agents
from cbdash.model.categories import categorize
from cbdash.model.measures import midpoints
from cbdash.scenario.settings import differences, in_words, title_of
from cbdash.web.explore.message import Menu
from cbdash.web.explore.reasons import explained


def first_menus(menus: dict[str, Menu]) -> dict[str, list[dict[str, str]]]:
    """The entry `menus`."""
    return {
        name: [{"label": label, "value": value} for value, label in menu["choices"]]
        for name, menu in menus.items()
    }


def first_form(scene: Scene) -> dict[str, Any]:
    """The entries `frames`, `reasons` and `differences`."""
    run, pinned, scenario = scene.run, scene.pinned, scene.run.scenario
    frames: dict[str, Any] = {
        "steps": scenario.steps,
        "opinions": np.ascontiguousarray(run.opinions[:, shown_agents(run)].round(3)),
        "midpoints": midpoints(scenario.bins),
        "counts": run.histograms,
        "categories": run.categories,
        "agreement": [sums.round(2) for sums in run.agreement],
    }
    if run.later and run.target is not None:
        frames["real"] = {
            "wave": run.later.wave,
            "counts": run.target,
            "category": run.categories and categorize(run.target),
            "costs": run.costs,
            "limit": run.categories and 7 * scenario.agents / 100,
        }
    if pinned:
        scale = scenario.agents / pinned.scenario.agents
        frames["pinned"] = {
            "steps": pinned.scenario.steps,
            "counts": pinned_counts(run, pinned),
            "categories": pinned.categories,
            "agreement": [(sums * scale).round(2) for sums in pinned.agreement],
            "costs": pinned.costs,
        }
    changes = differences(pinned.scenario, scenario) if pinned else ()
    return {
        "frames": frames,
        "reasons": None if scene.agent is None else explained(run, scene.agent, 0, scenario.steps),
        "differences": pinned
        and [f"{title_of(key)}: {in_words(a)} → {in_words(b)}" for key, a, b in changes],
    }
