"""A panel cut into the moves from each round to the next, which is what a model predicts."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cbdash.classroom.panels import Panel
from cbdash.draws import Stream, permutation
from cbdash.model.arguments import Floats, Ints
from cbdash.model.influence import Influence
from cbdash.model.measures import midpoints


@dataclass(frozen=True, eq=False)
class Transition:
    """The move from one round to the next, of the people who had answered by the first of the two."""

    step: int
    people: Ints
    """Their columns in the panel."""
    network: Influence
    initial: Floats
    """Their first answers."""
    before: Floats
    """Their latest answers."""
    after: Floats
    """Their answers in the next round; NaN where there is none."""
    points: int | None
    """How many answers the scale has, if it has steps."""

    @cached_property
    def answered(self) -> NDArray[np.bool_]:
        """Who can be scored."""
        return ~np.isnan(self.after)

    @cached_property
    def digest(self) -> bytes:
        """Equal for equal moves."""
        edges = self.network.sources, self.network.targets, self.network.signs
        sizes = np.array([self.step, len(self.people), self.points or 0])
        arrays = sizes, self.initial, self.before, self.after, *edges
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()

    def as_answers(self, opinions: Floats) -> Floats:
        """The nearest answers that the scale allows. Halfway between two, a person takes the smaller move."""
        if not self.points:
            return opinions
        places = (opinions + 1e-9 * np.sign(self.before - opinions) + 1) / 2 * self.points
        return midpoints(self.points)[np.clip(places, 0, self.points - 1).astype(np.int64)]


def _renumbered(network: Influence, places: Ints) -> Influence:
    """A network with each person in a new place. Those with the place −1 are left out."""
    sources, targets = places[network.sources], places[network.targets]
    kept = network.between_agents & (sources >= 0) & (targets >= 0)
    return Influence.from_edges(int((places >= 0).sum()), sources[kept], targets[kept], network.signs[kept])


def transitions(panel: Panel) -> list[Transition]:
    """The move out of each round. The last one's answers are yet to come."""
    opinions, everyone = panel.opinions, np.arange(panel.weights.size)
    initial = opinions[np.argmax(~np.isnan(opinions), axis=0), everyone]
    following = [*opinions[1:], np.full(len(everyone), np.nan)]
    moves: list[Transition] = []
    for step, (latest, after) in enumerate(zip(panel.latest(), following, strict=True)):
        known = ~np.isnan(latest)
        if moves and len(moves[-1].people) == known.sum():
            network = moves[-1].network
        else:
            network = _renumbered(panel.weights, np.where(known, np.cumsum(known) - 1, -1))
        answers = initial[known], latest[known], after[known]
        moves.append(Transition(step, everyone[known], network, *answers, panel.points))
    return moves


def shuffled(panel: Panel, seed: int) -> Panel:
    """The same answers, with the places in the network dealt out again among those who joined together."""
    joined = np.isnan(panel.latest()).sum(axis=0)
    places = np.empty(len(joined), np.int64)
    chance = permutation(seed, Stream.PLACEMENT, len(joined))
    places[np.argsort(joined, kind="stable")] = np.lexsort((chance, joined))
    return replace(panel, weights=_renumbered(panel.weights, places))
