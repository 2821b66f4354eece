"""Friedkin-Johnsen: x' = a·(P x) + (1 − a)·x[0], with susceptibility a = α/(α + γ)."""

import numpy as np

from cbdash.model.arguments import Floats
from cbdash.model.averaging import anchored_reasons, anchored_rule
from cbdash.model.registry import Model


def susceptibility(traits: Floats) -> Floats:
    """α/(α + γ), and 0.5 for a pure radical, who has neither."""
    total = traits[..., 0] + traits[..., 2]
    return np.divide(traits[..., 0], total, out=np.full(total.shape, 0.5), where=total > 0)


MODEL = Model(
    name="fj",
    label="Friedkin-Johnsen",
    summary="Agents average their neighbours exactly, held back by their first opinion.",
    rule=lambda society: anchored_rule(society, susceptibility(society.traits)),
    explain=lambda society, x, agent: anchored_reasons(
        society, susceptibility(society.traits)[agent], x, agent
    ),
    reads=("traits",),
    susceptibility=susceptibility,
    position=1,
)
