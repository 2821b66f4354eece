"""Slower facts about a scenario. They load once the controls rest, and so never delay a redraw."""

from functools import lru_cache

import numpy as np

from cbdash.figures.moves import seed_outcomes
from cbdash.figures.style import Figure
from cbdash.model.influence import Influence
from cbdash.model.outcomes import outcome_rows
from cbdash.model.registry import ModelError
from cbdash.networks.metrics import network_metrics
from cbdash.scenario.building import network_of
from cbdash.scenario.links import to_link
from cbdash.scenario.run import Run
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import message_of
from cbdash.web.explore.message import Metric, SlowView, ViewRequest
from cbdash.web.explore.view import apology, checked, scene_of
from cbdash.web.heavy import heavy, work_of

EXACT_METRICS = 400
SEEDS = 50
_SEED_WORK = 60_000_000
_FEWEST_SEEDS = 5
_TOO_LARGE = "This run is too large to repeat under many seeds here. A sweep on the Studies page can do it."


@lru_cache(maxsize=4)
def _metrics(network: Influence) -> list[Metric]:
    found = network_metrics(network, exact_up_to=EXACT_METRICS, sample=32)
    about, at_least = ("about ", "at least ") if found.estimated else ("", "")
    rows = (
        ("positive", "Trusting", found.positive_edges - network.size, "{:,}"),
        ("positive", "Distrusting", found.negative_edges, "{:,}"),
        ("self_loop", "Self-loops", network.size, "{:,}"),
        ("path_length", "Path length", found.average_path_length, about + "{:.2f}"),
        ("diameter", "Diameter", found.diameter, at_least + "{}"),
        ("clustering", "Clustering", found.clustering, about + "{:.2f}"),
        ("balance", "Balance", found.balance_index, "{:.2f}"),
    )
    return [
        {"term": key, "label": label, "text": form.format(value)}
        for key, label, value, form in rows
        if value is not None
    ]


def _seed_count(scenario: Scenario) -> int:
    return min(SEEDS, _SEED_WORK // ((scenario.edges + 2000) * (scenario.steps + 20)))


def _many_seeds(scenario: Scenario, request: ViewRequest, palette: str) -> dict[str, Figure]:
    """The table of outcomes, and the measure with its band."""
    pin = None if request.pin is None else checked(request.pin)
    scene, count = scene_of(scenario, pin, request, palette), _seed_count(scenario)
    figures = {"measure": scene.describe("measure")} if "measure" in request.figures else {}
    if count < _FEWEST_SEEDS:
        for figure in figures.values():
            figure["layout"]["meta"]["caption"] += f" {_TOO_LARGE}"
        return figures | {"seeds": apology(_TOO_LARGE)}
    outcomes, measured = [], []
    for offset in range(count):
        run = Run.of(scenario.replace(seed=scenario.seed_of(offset)))
        outcomes.append(outcome_rows(run.opinions[[0, -1]], scenario.bins))
        measured += [run.measure(scene.measure)] if figures else []
    banded = {name: scene.describe(name, np.array(measured)) for name in figures}
    starts, ends = np.transpose(outcomes)
    return banded | {"seeds": seed_outcomes(starts, ends, scenario.seed)}


def slow_view(request: ViewRequest, palette: str) -> SlowView:
    """The metrics if "graph" is asked for, and the figures of many seeds if "seeds" or "measure" is."""
    scenario, names = checked(request.link), {"seeds", "measure"} & set(request.figures)

    def compute() -> SlowView:
        try:
            figures = _many_seeds(scenario, request, palette) if names else {}
        except ModelError as error:
            figures = dict.fromkeys(names, apology(message_of(error)))
        return {
            "figures": {name: figures[name] for name in names},
            "metrics": _metrics(network_of(scenario)) if "graph" in request.figures else None,
        }

    key = (
        "slow",
        to_link(scenario),
        request.model_dump(include={"pin", "figures", "measure", "faint", "sides"}),
    )
    return heavy(key, compute, work_of(scenario, 2 + _seed_count(scenario) * bool(names)))
