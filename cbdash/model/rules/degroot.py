"""French-DeGroot: x' = P x, which is Friedkin-Johnsen with every agent fully susceptible."""

import numpy as np

from cbdash.model.averaging import anchored_reasons, anchored_rule
from cbdash.model.registry import Model

MODEL = Model(
    name="degroot",
    label="DeGroot",
    summary="Agents take a weighted mean of their neighbours' opinions.",
    rule=lambda society: anchored_rule(society, np.ones(society.network.size)),
    explain=lambda society, x, agent: anchored_reasons(society, 1.0, x, agent),
    susceptibility=lambda traits: np.ones(traits.shape[:-1]),
    position=2,
)
