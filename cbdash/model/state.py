"""What every model reads."""

from dataclasses import dataclass

from cbdash.model.arguments import Floats, Ints
from cbdash.model.influence import Influence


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
