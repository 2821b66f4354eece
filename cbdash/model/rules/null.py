"""The Null model: x' = x. Any forecast has to beat it."""

from cbdash.model.reasons import NeighbourGroup, Reasons, neighbours
from cbdash.model.registry import Model

MODEL = Model(
    name="null",
    label="Null (no change)",
    summary="Nobody moves: the yardstick for every other model.",
    rule=lambda society: lambda opinions: opinions,
    explain=lambda society, x, agent: Reasons(
        (NeighbourGroup("Hears", "and ignores them", neighbours(society.network, x, agent, signed=False)),),
        (),
    ),
    position=3,
)
