"""What every model provides."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbdash.model.arguments import Floats
from cbdash.model.reasons import Reasons
from cbdash.model.state import Society

Step = Callable[[Floats], Floats]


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
