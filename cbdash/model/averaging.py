"""The weighted average over an unsigned network that Friedkin-Johnsen and DeGroot share."""

import numpy as np

from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import Floats
from cbdash.model.influence import Influence
from cbdash.model.reasons import NeighbourGroup, Reasons, Term, neighbours
from cbdash.model.registry import Step
from cbdash.model.state import Society


def stochastic_weights(network: Influence, seed: int) -> Floats:
    """P: a seeded random weight for each edge, self-loops included. Each agent's sum to 1."""
    raw = uniforms(seed, Stream.WEIGHTS, network.targets, network.sources)
    return raw / network.total(raw)[network.targets]


def anchored_rule(society: Society, susceptibility: Floats) -> Step:
    """x' = a·(P x) + (1 − a)·x[0]. The clip only removes rounding."""
    network = society.network
    weights = stochastic_weights(network, society.seed)
    anchor = (1.0 - susceptibility) * society.opinions
    return lambda x: np.clip(susceptibility * network.total(weights * x[network.sources]) + anchor, -1, 1)


def anchored_reasons(society: Society, susceptibility: float, opinions: Floats, agent: int) -> Reasons:
    """One agent's move, split into the pull of its neighbours and that of its first opinion."""
    network, own, first = society.network, opinions[agent], society.opinions[agent]
    mean = network.total(stochastic_weights(network, society.seed) * opinions[network.sources])[agent]
    pulls = [("Pull of the neighbours", susceptibility, mean)]
    if susceptibility < 1:
        pulls.append(("Pull of the first opinion", 1 - susceptibility, first))
    return Reasons(
        (
            NeighbourGroup(
                "Hears",
                f"with a weighted mean of {mean:.3f}",
                neighbours(network, opinions, agent, signed=False),
            ),
        ),
        tuple(
            Term(label, f"{share:.3f} × ({goal:.3f} − {own:.3f})", float(share * (goal - own)))
            for label, share, goal in pulls
        ),
    )
