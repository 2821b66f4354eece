"""Why one agent moves."""

from dataclasses import dataclass

from cbdash.model.arguments import Floats
from cbdash.model.influence import Influence


@dataclass(frozen=True)
class Neighbour:
    """One agent that another listens to; `seen` is its opinion as the listener reads it."""

    agent: int
    sign: int
    opinion: float
    seen: float


@dataclass(frozen=True)
class NeighbourGroup:
    """Neighbours whom the rule treats alike."""

    symbol: str
    label: str
    members: tuple[Neighbour, ...]


@dataclass(frozen=True)
class Term:
    """One part of a move. An agent's terms add up to its move before clipping."""

    label: str
    formula: str
    value: float


@dataclass(frozen=True)
class Reasons:
    """Why one agent moves at one step."""

    circles: tuple[NeighbourGroup, ...]
    terms: tuple[Term, ...]


def neighbours(network: Influence, opinions: Floats, agent: int, *, signed: bool) -> tuple[Neighbour, ...]:
    """Whom one agent listens to, itself included, in the order of its in-edges."""
    edges = network.edges_into(agent)
    sources = network.sources[edges].tolist()
    signs = network.signs[edges].tolist() if signed else [1] * len(sources)
    return tuple(
        Neighbour(source, sign, opinion, sign * opinion)
        for source, sign, opinion in zip(sources, signs, opinions[sources].tolist(), strict=True)
    )
