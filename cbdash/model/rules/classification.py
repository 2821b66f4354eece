"""The Classification-Based model of Devia and Giordano.

    x'[i] = clip(x[i] + λ/deg[i] · (α·(ξ·(|A⁺| − |D⁺|) + |A| − |D|) + β·μ·|N|·x[i]), −1, 1)

Agent i sorts everyone it listens to, itself included, by Δ = x[i] − W[i, j]·x[j]: those who seem to agree
much less (D⁺), less (D), comparably (N), more (A) and much more (A⁺). Its conformism α follows those who
differ, and its radicalism β feeds on those who are alike.

The dynamics amplify rounding. The batch kernel repeats this order of operations; change both or neither.
"""

import numpy as np
from numpy.typing import NDArray

from cbdash.model import perception
from cbdash.model.arguments import Floats, Ints
from cbdash.model.reasons import NeighbourGroup, Reasons, Term, neighbours
from cbdash.model.registry import Model
from cbdash.model.state import Society


class Rule:
    """One society's update, in time and memory proportional to its edges."""

    def __init__(self, society: Society) -> None:
        network, classes = society.network, society.classes
        levels = range(1, int(classes.max()) // 2 + 1)
        self.network = network
        self.starts = network.offsets[:-1]
        self.signs = network.signs.astype(np.int32)
        self.boundaries = [perception.boundary(level, classes)[network.targets] for level in levels]
        self.weights = [perception.weight(level, classes, society.xi) for level in levels]
        self.rate = society.lam / network.degrees
        self.conformism = society.traits[:, 0].copy()
        self.radical_gain = society.traits[:, 1] * society.mu

    def perceive(self, opinions: Floats) -> tuple[NDArray[np.int32], list[NDArray[np.bool_]]]:
        """For each edge: +1 if its source seems to agree more, −1 if less; and the levels it reaches."""
        whole = perception.quantise(opinions)
        lead = self.signs * whole[self.network.sources] - whole[self.network.targets]
        distance = np.abs(lead)
        return np.sign(lead), [distance >= boundary for boundary in self.boundaries]

    def count(self, edges: NDArray) -> Ints:
        """Sum whole numbers over each agent's in-edges."""
        return np.add.reduceat(edges, self.starts, dtype=np.int32)

    def terms(self, opinions: Floats) -> tuple[Floats, Floats]:
        """The conformist and the radical term of every agent, before the factor λ/deg."""
        side, reached = self.perceive(opinions)
        pull, further = np.zeros(len(opinions)), np.zeros(len(opinions), np.int64)
        for weight, edges in zip(reversed(self.weights), reversed(reached), strict=True):
            balance = self.count(side * edges)  # More minus less, at this level or beyond.
            pull = pull + weight * (balance - further)
            further = balance
        alike = self.network.degrees - self.count(reached[0])
        return self.conformism * pull, self.radical_gain * alike * opinions

    def __call__(self, opinions: Floats) -> Floats:
        conformist, radical = self.terms(opinions)
        return np.minimum(np.maximum(opinions + self.rate * (conformist + radical), -1.0), 1.0)


def explain(society: Society, opinions: Floats, agent: int) -> Reasons:
    """The agent's classes and both terms, from the same code that moves it."""
    rule, edges = Rule(society), society.network.edges_into(agent)
    side, reached = rule.perceive(opinions)
    levels = side[edges] * np.sum([level[edges] for level in reached], axis=0)
    heard = neighbours(society.network, opinions, agent, signed=True)
    classes = int(society.classes[agent])
    top = classes // 2
    members = {
        level: tuple(one for one, its in zip(heard, levels, strict=True) if its == level)
        for level in range(-top, top + 1)
    }
    pull = " + ".join(
        f"{rule.weights[level - 1][agent]:.3g}×({len(members[level])} − {len(members[-level])})"
        for level in range(top, 0, -1)
    )
    rate = f"{society.lam[agent]:.3g}/{len(heard)}"
    alpha, beta, _ = society.traits[agent]
    echo = f"{beta:.3f} × {society.mu[agent]:.3g} × {len(members[0])} × {opinions[agent]:.3f}".replace(
        "-", "−"
    )
    conformist, radical = (float(rule.rate[agent] * term[agent]) for term in rule.terms(opinions))
    return Reasons(
        tuple(NeighbourGroup(*perception.class_name(level, classes), members[level]) for level in members),
        (
            Term("Conformist term", f"{rate} × {alpha:.3f} × [{pull}]", conformist),
            Term("Radical term", f"{rate} × {echo}", radical),
        ),
    )


MODEL = Model(
    name="cb",
    label="Classification-Based",
    summary="Agents see their neighbours only in coarse classes, and mix three traits.",
    rule=Rule,
    explain=explain,
    reads=("traits", "signs", "lam", "xi", "mu", "classes"),
    position=0,
)
