"""What every model reads, and what it provides."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbdash.model.arguments import Floats, Ints
from cbdash.model.influence import Influence

Step = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Society:
    """The checked inputs of one run. Every array has one entry, or row, for each agent."""

    opinions: Floats
    network: Influence
    traits: Floats
    lam: Floats
    xi: Floats
    mu: Floats
    classes: Ints
    confidence: float = 0.4
    seed: int = 0


@dataclass(frozen=True)
class Neighbour:
    """One agent that another listens to; `seen` is its opinion as the listener reads it."""

    agent: int
    sign: int
    opinion: float
    seen: float


@dataclass(frozen=True)
class Circle:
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

    circles: tuple[Circle, ...]
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Model:
    """An update rule, and what the page needs to know about it."""

    name: str
    label: str
    summary: str
    rule: Callable[[Society], Step]
    explain: Callable[[Society, Floats, int], Reasons]
    reads: tuple[str, ...] = ()
    """Which of "traits", "signs", "lam", "xi", "mu", "classes" and "confidence" the rule depends on."""
    susceptibility: Callable[[Floats], Floats] | None = None
    """For a model that reduces the traits to one number from 0 to 1, that reduction."""
    position: int = 100
    """Its place in menus."""

    def evolve(self, society: Society, steps: int) -> Floats:
        """The opinions at steps 0 … steps, one row each. All agents move at once."""
        step = self.rule(society)
        history = np.empty((steps + 1, society.network.size))
        history[0] = society.opinions
        for row in range(steps):
            history[row + 1] = step(history[row])
        return history


def neighbours(network: Influence, opinions: Floats, agent: int, *, signed: bool) -> tuple[Neighbour, ...]:
    """Whom one agent listens to, itself included, in the order of its in-edges."""
    edges = network.edges_into(agent)
    sources = network.sources[edges].tolist()
    signs = network.signs[edges].tolist() if signed else [1] * len(sources)
    return tuple(
        Neighbour(source, sign, opinion, sign * opinion)
        for source, sign, opinion in zip(sources, signs, opinions[sources].tolist(), strict=True)
    )
