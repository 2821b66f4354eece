"""Hegselmann-Krause bounded confidence: the mean of the neighbours within ε of one's own opinion.

Signs are ignored. On a complete network this is the original model.
"""

import numpy as np
from numpy.typing import NDArray

from cbdash.model.arguments import Floats
from cbdash.model.reasons import NeighbourGroup, Reasons, Term, neighbours
from cbdash.model.registry import Model, Step
from cbdash.model.state import Society


def _trusted(society: Society, opinions: Floats) -> NDArray[np.bool_]:
    """Which edges join opinions within ε. Survey answers can be exactly ε apart, and then count."""
    network = society.network
    return np.abs(opinions[network.sources] - opinions[network.targets]) <= society.confidence + 1e-9


def rule(society: Society) -> Step:
    """The update of one society."""
    network = society.network

    def step(opinions: Floats) -> Floats:
        trusted = _trusted(society, opinions).astype(np.float64)
        return network.total(trusted * opinions[network.sources]) / network.total(trusted)

    return step


def explain(society: Society, opinions: Floats, agent: int) -> Reasons:
    """Who is within the agent's confidence, and their mean."""
    heard = neighbours(society.network, opinions, agent, signed=False)
    trusted = _trusted(society, opinions)[society.network.edges_into(agent)]
    near = tuple(one for one, close in zip(heard, trusted, strict=True) if close)
    far = tuple(one for one, close in zip(heard, trusted, strict=True) if not close)
    mean, own = rule(society)(opinions)[agent], opinions[agent]
    return Reasons(
        (
            NeighbourGroup("≤ ε", "close enough to count", near),
            NeighbourGroup("> ε", "too far, ignored", far),
        ),
        (Term("Pull of the close neighbours", f"{mean:.3f} − {own:.3f}", float(mean - own)),),
    )


MODEL = Model(
    name="hk",
    label="Hegselmann-Krause",
    summary="Agents average only the neighbours whose opinions are close to their own.",
    rule=rule,
    explain=explain,
    reads=("confidence",),
    position=4,
)
