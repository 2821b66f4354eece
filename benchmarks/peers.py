"""The models as one would write them without cbdash. Each function returns the final opinions.

Mesa and NDlib are no dependencies of cbdash; benchmarks/kernel.py says how to install them.
"""

import networkx as nx
import numpy as np

from cbdash.model.arguments import Floats, Ints
from cbdash.model.perception import SCALE

LAM, XI, MU, STEPS = 0.4, 2.0, 5.0, 50
NEAR, FAR = 200_000_000 - 2, 600_000_000 - 2


def dense_numpy(opinions: Floats, weights: Ints, traits: Floats) -> Floats:
    """The Classification-Based model on the whole n × n matrix of int32, a step at a time."""
    signs, linked = weights.astype(np.int32), weights != 0
    degrees = linked.sum(axis=1)
    rate, conformism, gain, x = LAM / degrees, traits[:, 0], traits[:, 1] * MU, opinions
    for _ in range(STEPS):
        whole = (x * SCALE).astype(np.int32)
        lead = (signs * whole - whole[:, None]) * linked
        more, less = (lead >= NEAR).sum(axis=1), (lead <= -NEAR).sum(axis=1)
        distant = (lead >= FAR).sum(axis=1) - (lead <= -FAR).sum(axis=1)
        pull = XI * distant + (more - less - distant)
        x = np.clip(x + rate * (conformism * pull + gain * (degrees - more - less) * x), -1, 1)
    return x


def with_mesa(opinions: Floats, weights: Ints, traits: Floats) -> Floats:
    """The same model as Mesa agents, who all decide and then all move."""
    import mesa

    class Person(mesa.Agent):
        def __init__(self, model: mesa.Model, opinion: float, mix: list[float]) -> None:
            super().__init__(model)
            self.conformism, self.gain = mix[0], mix[1] * MU
            self.decided = opinion
            self.heard: list[tuple[Person, int]] = []
            self.move()

        def decide(self) -> None:
            distant = near = alike = 0
            for other, sign in self.heard:
                lead = sign * other.whole - self.whole
                if -NEAR < lead < NEAR:
                    alike += 1
                elif -FAR < lead < FAR:
                    near += 1 if lead > 0 else -1
                else:
                    distant += 1 if lead > 0 else -1
            move = self.conformism * (XI * distant + near) + self.gain * alike * self.opinion
            self.decided = min(max(self.opinion + LAM / len(self.heard) * move, -1.0), 1.0)

        def move(self) -> None:
            self.opinion, self.whole = self.decided, int(self.decided * SCALE)

    model = mesa.Model(rng=0)
    people = [Person(model, *one) for one in zip(opinions.tolist(), traits.tolist(), strict=True)]
    for person, row in zip(people, weights.tolist(), strict=True):
        person.heard = [(other, sign) for other, sign in zip(people, row, strict=True) if sign]
    for _ in range(STEPS):
        model.agents.do("decide")
        model.agents.do("move")
    return np.array([person.opinion for person in people])


def with_ndlib(opinions: Floats, weights: Ints, susceptibility: Floats) -> Floats:
    """NDlib's own Friedkin-Johnsen. It weighs all neighbours alike, where cbdash draws their weights."""
    from ndlib.models.ModelConfig import Configuration
    from ndlib.models.opinions import FJModel

    model, settings = (
        FJModel(nx.from_numpy_array(np.abs(weights).T, create_using=nx.DiGraph)),
        Configuration(),
    )
    for agent, share in enumerate(susceptibility.tolist()):
        settings.add_node_configuration("stubbornness", agent, 1 - share)
    model.set_initial_status(settings)
    model.status = dict(enumerate(opinions.tolist()))
    model.initial_status = model.status.copy()
    model.iteration_bunch(STEPS + 1, node_status=False)  # Its first iteration only reports the start.
    return np.array([model.status[agent] for agent in range(len(opinions))])


def evenly_weighted(opinions: Floats, weights: Ints, susceptibility: Floats) -> Floats:
    """What NDlib should give."""
    averaging, x = np.abs(weights) / np.abs(weights).sum(axis=1, keepdims=True), opinions
    for _ in range(STEPS):
        x = susceptibility * (averaging @ x) + (1 - susceptibility) * opinions
    return x
