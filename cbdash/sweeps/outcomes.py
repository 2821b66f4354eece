"""How a run ends, in a few numbers."""

import numpy as np

from cbdash.model.arguments import Floats
from cbdash.model.batch import simulate_batch
from cbdash.model.categories import CATEGORIES, categorize_rows
from cbdash.model.measures import BINS, agreement, histogram
from cbdash.model.rules import MODELS
from cbdash.scenario.building import society_of
from cbdash.scenario.spec import Scenario

MEASURES = {
    "category": "Outcome category",
    "variance": "Variance of opinions",
    "theta_plus": "θ₊, sum of agreeing opinions",
    "theta_minus": "θ₋, sum of disagreeing opinions",
}

# The kernel always advances a full set of lanes. Even for one run that wins, while they fit the cache.
_KERNEL_AGENTS = 2000


def final_opinions(scenario: Scenario) -> Floats:
    """The last row of a scenario's run, without keeping the others."""
    society, _ = society_of(scenario)
    if scenario.model == "cb" and scenario.agents <= _KERNEL_AGENTS and (society.classes == 5).all():
        rule = {"lam": society.lam, "xi": society.xi, "mu": society.mu}
        traits = society.traits[None]
        return simulate_batch(
            society.opinions, society.network, traits, steps=scenario.steps, threads=1, **rule
        )[0]
    step, opinions = MODELS[scenario.model].rule(society), society.opinions
    for _ in range(scenario.steps):
        opinions = step(opinions)
    return opinions


def measured(finals: Floats, bins: int = BINS) -> Floats:
    """A row of MEASURES for each row of opinions. A category is its index, or NaN off the ten-bin scale."""
    categories = np.full(len(finals), np.nan)
    if bins == BINS:
        categories[:] = [*map(CATEGORIES.index, categorize_rows(histogram(finals)))]
    return np.column_stack([categories, finals.var(axis=1), *agreement(finals)])


def outcome_columns(outcomes: Floats) -> dict[str, object]:
    """Rows of MEASURES as the columns of a table."""
    columns: dict[str, object] = dict(zip(MEASURES, outcomes.T, strict=True))
    names = np.array([*map(str, CATEGORIES), None], object)
    return columns | {"category": names[np.nan_to_num(outcomes[:, 0], nan=-1).astype(int)]}
