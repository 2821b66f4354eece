"""One chosen run: what it predicts, how well, and the scenario that replays it."""

from typing import Any, Self

import numpy as np

from cbdash.fitting.methods import method_of
from cbdash.fitting.pairs import Leg, Pair, scaled
from cbdash.fitting.search import RunSetup, Searched
from cbdash.fitting.spec import FitSpec
from cbdash.model import measures
from cbdash.model.arguments import Floats, Ints
from cbdash.networks.paper import AGENTS
from cbdash.scenario.network import PaperNetwork
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import Mix, SearchTraits
from cbdash.storage.records import Frozen


class Prediction(Frozen):
    """The counts of 100 agents, and the one-bin moves between them and their target."""

    counts: tuple[int, ...]
    moves: int
    network: int | None = None
    assignment: int | None = None
    centre: Mix | None = None
    """Where a refinement moved the assignment's draw."""
    traits: Mix | None = None
    """The agents' mean conformist, radical and stubborn shares."""

    @classmethod
    def of(cls, counts: Ints, leg: Leg, **choices: Any) -> Self:
        """Score some counts."""
        moves = int(measures.moves(counts, scaled(leg.target)))
        return cls(counts=tuple(counts.tolist()), moves=moves, **choices)

    @property
    def cost(self) -> float:
        """J."""
        return measures.cost_of(self.moves, len(self.counts))

    @property
    def accepted(self) -> bool | None:
        """Whether J < 7; None on a scale that has not ten points."""
        return measures.accepted(self.moves) if len(self.counts) == measures.BINS else None


def setup_of(spec: FitSpec, model: Searched, leg: Leg) -> RunSetup:
    """The runs from a leg's start."""
    return RunSetup.of(spec, model, scaled(leg.start), leg.steps)


def mean_traits(traits: Floats) -> Mix:
    """The mean of some rows of traits, to four places."""
    conformist, radical, stubborn = traits.mean(axis=0).round(4).tolist()
    return conformist, radical, stubborn


def predict(spec: FitSpec, model: Searched, leg: Leg, network: int, choice: SearchTraits) -> Prediction:
    """Run one network with one assignment."""
    traits = choice.build(AGENTS, spec.seed)
    counts = setup_of(spec, model, leg).histograms(network, traits[None])[0]
    chosen = {"network": network, "assignment": choice.assignment, "centre": choice.centre}
    return Prediction.of(counts, leg, traits=mean_traits(traits), **chosen)


def predict_degroot(spec: FitSpec, leg: Leg, network: int) -> Prediction:
    """DeGroot is Friedkin-Johnsen with pure conformists."""
    conformists = np.tile([1.0, 0.0, 0.0], (1, AGENTS, 1))
    return Prediction.of(setup_of(spec, "fj", leg).histograms(network, conformists)[0], leg, network=network)


def predict_null(leg: Leg) -> Prediction:
    """Nothing changes."""
    return Prediction.of(scaled(leg.start), leg)


def scenario_of(
    spec: FitSpec, pair: Pair, method: str, prediction: Prediction, *, onward: bool = False
) -> Scenario:
    """The run that made a prediction."""
    parts: dict[str, Any] = {}
    if prediction.network is not None:
        parts["network"] = PaperNetwork(number=prediction.network)
    if prediction.assignment is not None:
        parts["traits"] = SearchTraits(assignment=prediction.assignment, centre=prediction.centre)
    return Scenario(
        model=method_of(method).model,
        opinions=pair.opinions(onward=onward),
        steps=pair.following_steps if onward else pair.steps,
        **spec.model_dump(include={"lam", "xi", "mu", "seed"}),
        **parts,
    )
