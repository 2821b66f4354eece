"""The Null model: x' = x. Any forecast has to beat it."""

from cbdash.model.arguments import Floats
from cbdash.model.reasons import NeighbourGroup, Reasons, neighbours
from cbdash.model.registry import register_model
from cbdash.model.state import State


def _why(state: State, agent: int) -> Reasons:
    heard = neighbours(state.network, state.opinions, agent, signed=False)
    return Reasons((NeighbourGroup("Hears", "and ignores them", heard),), ())


@register_model(label="Null (no change)", reads=(), explain=_why, position=3)
def null(state: State) -> Floats:
    """Nobody moves: the yardstick for every other model."""
    return state.opinions
