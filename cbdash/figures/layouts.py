"""Where a network's agents are drawn: a place in [-1, 1]² for each."""

from functools import lru_cache

import numpy as np

from cbdash.figures.trajectories import MOST_LINES
from cbdash.model.arguments import Floats
from cbdash.model.influence import Influence
from cbdash.networks import topologies
from cbdash.scenario.network import GeneratedNetwork
from cbdash.scenario.run import Run
from cbdash.scenario.spec import Scenario

LAYOUTS = {"camps": "By camp", "ties": "By trust", "wiring": "As wired"}
_ROUNDS = 60


def _circle(turns: np.ndarray, radius: Floats | float = 1.0) -> Floats:
    return np.stack([np.sin(2 * np.pi * turns) * radius, np.cos(2 * np.pi * turns) * radius], axis=1)


def _band(count: int) -> Floats:
    """Around a circle, in three staggered rows once the dots would touch."""
    index = np.arange(count)
    return _circle(index / count, 1 - 0.1 * (index % 3) * (count > 40))


def _disc(count: int) -> Floats:
    """A sunflower, which fills a disc evenly from its middle."""
    index = np.arange(count)
    return _circle(index * 0.381966, np.sqrt((index + 0.5 * (count > 1)) / count))


def positions(scenario: Scenario) -> Floats:
    """The layout that shows how a topology is wired."""
    part, agents = scenario.network, scenario.agents
    places = _band(agents)
    if isinstance(part, GeneratedNetwork) and part.topology == "lattice":
        row, column = np.divmod(np.arange(agents), topologies.lattice_width(agents))
        places = np.stack([2 * column / max(column.max(), 1) - 1, 1 - 2 * row / max(row.max(), 1)], axis=1)
    elif isinstance(part, GeneratedNetwork) and part.topology == "scale-free":
        places = _disc(agents)  # The hubs come first, and so lie inside.
    elif isinstance(part, GeneratedNetwork) and part.topology == "communities":
        member = topologies.community_of(agents, part.communities)
        sizes = np.bincount(member)
        radius = 0.9 / (1 + 1 / np.sin(np.pi / max(len(sizes), 2)))
        centres = _circle(member / len(sizes) + 0.25, 1 - radius)
        places = centres + radius * np.concatenate([_band(size) for size in sizes])
    return places.round(3)


@lru_cache(maxsize=8)
def _by_ties(network: Influence, signed: bool) -> Floats:
    """Fruchterman and Reingold's springs, in which distrust pushes. NetworkX's have no negative weights."""
    size = network.size
    weights = np.zeros((size, size), np.float32)
    weights[network.targets, network.sources] = np.where(signed & (network.signs < 0), -0.5, 0.5)
    weights += weights.T.copy()
    np.fill_diagonal(weights, 0)
    pull, push = np.maximum(weights, 0), 1 + 2 * np.maximum(-weights, 0)
    # The start is the two smoothest modes of the signed Laplacian, which already part the camps.
    modes = np.linalg.eigh(np.diag(np.abs(weights).sum(axis=1)) - weights - 1e-3)[1][:, :3]
    modes = modes[:, np.argsort(modes.std(axis=0) < 0.5 / np.sqrt(size), kind="stable")[:2]]
    modes *= np.where(modes[0] > 0, -1, 1)
    start = modes / np.abs(modes).max() + 0.3 * _disc(size)
    places = (start @ (1, 1j)).astype(np.complex64)
    stiffness = 0.6 * size / max(pull.sum() / size, 1)
    for heat in np.linspace(0.15, 0.005, _ROUNDS).tolist():
        apart = places[:, None] - places
        distance = np.maximum(np.abs(apart), 0.01)
        force = (apart * (push / distance**2 * (0.5 / size) - pull * distance * (stiffness / size))).sum(
            axis=1
        )
        force -= 0.3 * places
        places += force * np.minimum(0.3, heat / np.maximum(np.abs(force), 1e-9))
    plane = np.stack([places.real, places.imag], axis=1).astype(float)
    plane -= (plane.max(axis=0) + plane.min(axis=0)) / 2
    return (plane / np.abs(plane).max()).round(2)


def _by_camp(run: Run) -> Floats:
    """A disc for each fifth of the scale, in an arc from the lowest, with the agents who end in it."""
    camp = np.minimum(((run.final + 1 + 1e-9) * 2.5).astype(np.intp), 4)
    sizes = np.bincount(camp, minlength=5)
    radii = np.sqrt(sizes / sizes.sum())
    room = np.where(sizes > 0, radii + 0.12, 0)
    count = int((sizes > 0).sum())
    turns = 0.75 + (np.cumsum(room) - room / 2 - room[room > 0][0] / 2) / room.sum() - 0.125 * (count > 2)
    centres = _circle(turns, (room.sum() / (count * np.sin(np.pi / count))) * 1.08 if count > 1 else 0)
    places = np.zeros((len(camp), 2))
    for at in np.flatnonzero(sizes):
        members = np.flatnonzero(camp == at)
        inside = _disc(len(members))
        order = members[np.argsort(run.final[members], kind="stable")]
        places[order] = centres[at] + radii[at] * inside[np.argsort(inside[:, 0], kind="stable")]
    places -= (places.max(axis=0) + places.min(axis=0)) / 2
    return (places / (np.abs(places).max() or 1)).round(3)


def layouts(run: Run) -> dict[str, str]:
    """The layouts that a run offers, the one that suits its network first."""
    topology = getattr(run.scenario.network, "topology", "paper")
    offered = dict(LAYOUTS) if "signs" in run.model.reads else LAYOUTS | {"ties": "By ties"}
    if not 3 <= run.scenario.agents <= MOST_LINES:
        del offered["ties"]
    best = "camps" if topology in ("paper", "small-world", "complete") else "wiring"
    if run.scenario.network.kind not in ("paper", "generated") or topology == "communities":
        best = "ties" if "ties" in offered else best
    return {best: offered[best]} | offered


def layout_of(run: Run, wanted: str | None) -> str:
    """The wanted layout if the run offers it, or else its own."""
    offered = layouts(run)
    return wanted if wanted and wanted in offered else next(iter(offered))


def places_of(run: Run, layout: str | None = None) -> Floats:
    """Each agent's place in a layout."""
    layout = layout_of(run, layout)
    if layout == "ties":
        return _by_ties(run.society.network, "signs" in run.model.reads)
    return _by_camp(run) if layout == "camps" else positions(run.scenario)
