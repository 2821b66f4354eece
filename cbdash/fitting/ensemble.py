"""Beyond the paper: a forecast from all the societies that fit about equally well.

The members are the runs of the search whose J is within the pair's sampling noise of the best, since the
two fitted waves cannot tell those apart. Each is run on from the real later answers. The forecast is the
median of their cumulative counts, which is the histogram with the least total J to them all. Nothing here
reads the target wave, except to score the finished forecast.
"""

import numpy as np

from cbdash.fitting.noise import Noise, generator, poll
from cbdash.fitting.pairs import Leg, scaled
from cbdash.fitting.predictions import Prediction, setup_of
from cbdash.fitting.search import Costs
from cbdash.fitting.spec import NETWORKS, FitSpec
from cbdash.model.arguments import Ints
from cbdash.model.measures import cost_of
from cbdash.networks.paper import AGENTS
from cbdash.scenario.traits import search_traits

MOST_MEMBERS = 100
BAND = 0.8
"""The share of surveys that a band is meant to hold."""
_POLLS = 1000


class Ensemble(Prediction):
    """A forecast, and a band from `low` to `high` for each answer. `covered` real counts lie in theirs."""

    members: int
    low: tuple[int, ...]
    high: tuple[int, ...]
    covered: int


def near_best(costs: Costs, tolerance: float, bins: int) -> tuple[Ints, Ints]:
    """The networks and assignments of the best runs within a tolerance in J. Ties go to low assignments."""
    near = cost_of(costs - costs.min(), bins) <= tolerance
    near[1:, 0] = False  # The all-stubborn assignment is the same run on every network.
    assignments, rows = np.nonzero(near.T)
    best = np.argsort(costs[rows, assignments], kind="stable")[:MOST_MEMBERS]
    return np.array(NETWORKS["cb"])[rows[best]], assignments[best]


def ensemble_forecast(spec: FitSpec, leg: Leg, costs: Costs, noise: Noise) -> Ensemble:
    """Forecast a leg with the near-best runs of the CB search on the leg before it."""
    networks, assignments = near_best(costs, noise.mean_cost, len(leg.start.counts))
    runs, traits = setup_of(spec, "cb", leg), search_traits(assignments, AGENTS, spec.seed)
    finals = np.vstack([runs.histograms(int(one), traits[networks == one]) for one in np.unique(networks)])
    median = np.quantile(finals.cumsum(axis=1), 0.5, axis=0, method="lower")
    # The target is itself a survey, so the bands are of surveys of the members, as large as the last one.
    rng = generator(spec.seed, "bands", leg.start.country, leg.start.question)
    surveys = poll(rng, finals[np.arange(_POLLS) % len(finals)] / AGENTS, leg.start)
    low, high = np.quantile(surveys, [(1 - BAND) / 2, (1 + BAND) / 2], axis=0, method="nearest")
    real = scaled(leg.target)
    return Ensemble.of(
        np.diff(median, prepend=0),
        leg,
        members=len(finals),
        low=low.tolist(),
        high=high.tolist(),
        covered=int(((low <= real) & (real <= high)).sum()),
    )
