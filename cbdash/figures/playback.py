"""What the browser needs to play a run by itself. It only draws these numbers, and computes none."""

from typing import Any

import numpy as np

from cbdash.figures import colours, style
from cbdash.figures.histograms import MODEL_BAR, pinned_counts
from cbdash.figures.network import DISTRUST, TRUST, positions, sampling_note, shown_agents
from cbdash.figures.ternary import mix_text, project
from cbdash.figures.trajectories import colour_key, density_note
from cbdash.model.categories import MEANINGS, categorize
from cbdash.model.measures import BINS, midpoints
from cbdash.model.reasons import NeighbourGroup
from cbdash.scenario.run import Run

_MOST_LISTED = 24


def frames(run: Run, pinned: Run | None = None) -> dict[str, Any]:
    """Everything that changes from step to step."""
    shown, scenario = shown_agents(run), run.scenario
    data: dict[str, Any] = {
        "steps": scenario.steps,
        "opinions": np.ascontiguousarray(run.opinions[:, shown].round(3)),
        "midpoints": midpoints(scenario.bins),
        "counts": run.histograms,
        "categories": run.categories,
        "agreement": [sums.round(2) for sums in run.agreement],
    }
    if run.later and run.target is not None:
        ten = scenario.bins == BINS
        data["real"] = {
            "wave": run.later.wave,
            "counts": run.target,
            "category": categorize(run.target) if ten else None,
            "costs": run.costs,
            "limit": 7 * scenario.agents / 100 if ten else None,
        }
    if pinned:
        scale = scenario.agents / pinned.scenario.agents
        data["pinned"] = {
            "steps": pinned.scenario.steps,
            "counts": pinned_counts(run, pinned),
            "categories": pinned.categories,
            "agreement": [(sums * scale).round(2) for sums in pinned.agreement],
            "costs": pinned.costs,
        }
    return data


def cast(run: Run, palette: str, pinned: Run | None = None) -> dict[str, Any]:
    """The drawn agents, and the captions and colours that go with them."""
    shown, traits = shown_agents(run), run.society.traits
    unused = "" if "traits" in run.model.reads else ". Unused by this model"
    return {
        "agents": shown,
        "names": [run.names[agent] for agent in shown],
        "traits": traits[shown].round(2),
        "onTriangle": project(traits[shown]),
        "inNetwork": positions(run.scenario)[shown].T.copy(),
        "meanings": {str(name): meaning for name, meaning in MEANINGS.items()},
        "signed": "signs" in run.model.reads,
        "traitLegend": colour_key(palette, pinned, run),
        "densityNote": density_note(run),
        "traitNote": "⊗ Mean: α {:.2f}, β {:.2f}, γ {:.2f}".format(*traits.mean(axis=0)) + unused,
        "networkNote": sampling_note(run),
        "look": {
            "model": style.MODEL,
            "real": style.REAL,
            "start": style.START,
            "trust": f"rgb{TRUST}",
            "distrust": f"rgb{DISTRUST}",
            "opinions": colours.OPINION_SCALE,
            "bar": MODEL_BAR,
        },
    }


def _circle(run: Run, circle: NeighbourGroup) -> dict[str, Any]:
    listed = [
        [run.names[one.agent], one.sign, round(one.opinion, 3)] for one in circle.members[:_MOST_LISTED]
    ]
    return {"symbol": circle.symbol, "label": circle.label, "count": len(circle.members), "members": listed}


def reasons(run: Run, agent: int) -> dict[str, Any]:
    """Why one agent makes each of its moves. The numbers are the engine's own, unrounded."""
    moves = []
    for step in range(run.scenario.steps):
        why = run.explain(agent, step)
        terms = [{"label": term.label, "formula": term.formula, "value": term.value} for term in why.terms]
        moves.append({"circles": [_circle(run, circle) for circle in why.circles], "terms": terms})
    network, places = run.society.network, positions(run.scenario)
    edges = network.edges_into(agent)
    return {
        "agent": agent,
        "agents": run.scenario.agents,
        "name": run.names[agent],
        "traits": mix_text(run.society.traits[agent]),
        "opinions": run.opinions[:, agent].copy(),
        "onTriangle": [float(at) for at in project(run.society.traits[agent])],
        "inNetwork": places[agent].copy(),
        "hears": np.column_stack([places[network.sources[edges]], network.signs[edges]])[:200],
        "moves": moves,
    }
