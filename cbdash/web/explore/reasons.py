"""Finding an agent, and saying why it moved."""

import numpy as np

from cbdash.figures.ternary import mix_text
from cbdash.model.reasons import NeighbourGroup
from cbdash.scenario.run import Run
from cbdash.web.explore.message import Explained, Heard, Move
from cbdash.wording import listed, quoted

MOVES_AHEAD = 40
"""How many moves the playhead fetches at once. A redraw explains only one."""

_MOST_LISTED = 24


def find_agent(run: Run, text: str) -> int:
    """The agent of a name, or of part of one. For no name, the one who ends furthest from its start."""
    wanted = text.strip().casefold()
    if not wanted:
        return int(np.abs(run.final - run.initial).argmax())
    if text.strip() in run.names:
        return run.names.index(text.strip())
    names = [name.casefold() for name in run.names]
    found = [at for at, name in enumerate(names) if name == wanted]
    if not found and run.scenario.names:
        found = [at for at, name in enumerate(names) if wanted in name]
    if len(found) > 1:
        raise ValueError(f"Several agents match {quoted(text)}: {listed([run.names[at] for at in found])}.")
    if not found:
        numbered = "" if run.scenario.names else f" They are numbered from 1 to {len(names):,}."
        raise ValueError(f"No agent is called {quoted(text)}.{numbered}")
    return found[0]


def _heard(run: Run, group: NeighbourGroup) -> Heard:
    members = [
        (run.names[one.agent], one.sign, round(one.opinion, 3)) for one in group.members[:_MOST_LISTED]
    ]
    return {"symbol": group.symbol, "label": group.label, "count": len(group.members), "members": members}


def _move(run: Run, agent: int, step: int) -> Move:
    why = run.explain(agent, step)
    return {
        "circles": [_heard(run, group) for group in why.circles],
        "terms": [{"label": one.label, "formula": one.formula, "value": one.value} for one in why.terms],
    }


def explained(run: Run, agent: int, first: int, count: int = 1) -> Explained:
    """An agent, and `count` of its moves from the step `first` on, in the engine's own numbers."""
    if not 0 <= agent < run.scenario.agents:
        raise ValueError(f"this run has no agent {agent + 1}")
    first = max(min(first, run.scenario.steps - 1), 0)
    return {
        "agent": agent,
        "name": run.names[agent],
        "traits": mix_text(run.state(first).traits[agent]) if "traits" in run.model.reads else "",
        "opinions": run.opinions[:, agent].tolist(),
        "first": first,
        "moves": [_move(run, agent, step) for step in range(first, min(first + count, run.scenario.steps))],
    }
