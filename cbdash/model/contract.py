"""The first form of a model, a rule that returns a step, for programs that were written against it.

Do not add to it. `cbdash.register_model` is the way to write a model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cbdash.model import registry, state
from cbdash.model.arguments import Floats, Ints
from cbdash.model.influence import Influence
from cbdash.model.reasons import Neighbour, Reasons, Term, neighbours
from cbdash.model.reasons import NeighbourGroup as Circle

__all__ = ["Circle", "Model", "Neighbour", "Reasons", "Society", "Step", "Term", "neighbours"]

Step = Callable[[Floats], Floats]


class Society(state.Society):
    """A society, from the arguments in their first order."""

    def __init__(
        self,
        opinions: Floats,
        network: Influence,
        traits: Floats,
        lam: Floats,
        xi: Floats,
        mu: Floats,
        classes: Ints,
        confidence: float = 0.4,
        seed: int = 0,
    ) -> None:
        given = {"cb.lam": lam, "cb.xi": xi, "cb.mu": mu, "cb.classes": classes, "hk.confidence": confidence}
        super().__init__(opinions, network, traits, seed, given)


@dataclass(frozen=True)
class Model:
    """`rule(society)` returns the function from one row of opinions to the next."""

    name: str
    label: str
    summary: str
    rule: Callable[[Any], Step]
    explain: Callable[[Any, Floats, int], Reasons]
    reads: tuple[str, ...] = ()
    susceptibility: Callable[[Floats], Floats] | None = None
    position: int = 100

    def _entry(self) -> registry.Model:
        def step(now: state.State) -> Floats:
            return now.once(lambda first: self.rule(first.society))(now.opinions.copy())

        return registry.Model(
            self.name,
            self.label,
            self.summary,
            step,
            parameters={},
            inputs=self.reads,
            reasons=lambda now, agent: self.explain(now.society, now.opinions, agent),
            susceptibility=self.susceptibility,
            position=self.position,
        )

    def register(self) -> None:
        """Put it on the page. It replaces a built-in model of its name, since links to it came first."""
        registry.MODELS.entries.pop(self.name, None)
        registry.MODELS.add(self._entry())

    def evolve(self, society: state.Society, steps: int) -> Floats:
        """The opinions at steps 0 … steps, one row each."""
        return self._entry().evolve(society.with_parameters(society.parameters), steps)
