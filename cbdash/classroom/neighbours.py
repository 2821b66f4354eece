"""Who sees whose answers in a class. Every edge is trust, and everyone hears at least three others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cbdash.draws import Stream, permutation, uniforms
from cbdash.model.arguments import Ints
from cbdash.networks import topologies

DEGREES = (3, 4, 6, 8)
"""How many neighbours a lecturer can give each student."""


@dataclass(frozen=True)
class Network:
    """A network that a lecturer can pick."""

    label: str
    table: Callable[[int, int, int], Ints]
    """From the number of people, the degree and a seed: a row for each person, of those they hear."""
    fewest: int = min(DEGREES) + 1
    """The smallest class in which everyone gets three neighbours."""


NETWORKS = {
    "small-world": Network("Small world", lambda n, k, seed: topologies.small_world(n, k, 0.2, seed)),
    "ring": Network("Ring", lambda n, k, seed: topologies.ring(n, k)),
    "random": Network("Random", lambda n, k, seed: topologies.small_world(n, k, 1.0, seed)),
    "groups": Network("Two groups", lambda n, k, seed: topologies.communities(n, 2, k, 0.1, seed), 8),
    "hubs": Network("A few loud voices", topologies.scale_free),
}


def deal(name: str, degree: int, seats: Sequence[int], seed: int) -> dict[int, list[int]]:
    """Whom each seat hears. Seats are shuffled, so that friends who joined together are not neighbours."""
    network = NETWORKS[name]
    if len(seats) < network.fewest:
        raise ValueError(
            f"The network “{network.label}” needs answers from at least {network.fewest} people, so that "
            f"each has three neighbours. So far there are {len(seats)}."
        )
    placed = np.asarray(seats)[permutation(seed, Stream.PLACEMENT, len(seats))]
    return dict(zip(placed.tolist(), placed[network.table(len(seats), degree, seed)].tolist(), strict=True))


def attach(seat: int, degree: int, seats: Sequence[int], seed: int) -> list[int]:
    """Whom a latecomer hears: others, at random. Nobody who already has neighbours gets different ones."""
    others = np.setdiff1d(seats, [seat])
    return others[np.argsort(uniforms(seed, Stream.SOURCES, seat, others))[:degree]].tolist()
