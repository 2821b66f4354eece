"""How runs end: the measures of their last rows, and the two names for a histogram's shape."""

from collections.abc import Sequence

import numpy as np

from cbdash.model.arguments import Floats
from cbdash.model.categories import CATEGORIES, category_indices
from cbdash.model.engine import final_opinions
from cbdash.model.measures import BINS, MEASURES, histogram
from cbdash.model.outcomes import OUTCOMES, outcomes_of_counts
from cbdash.model.registry import MODELS
from cbdash.model.state import State
from cbdash.scenario.building import society_of
from cbdash.scenario.run import measures_for
from cbdash.scenario.spec import Scenario

USUAL = ("category", "variance", "theta_plus", "theta_minus")
"""The columns that every sweep has."""

SHAPES = {"outcome": ("Outcome", OUTCOMES), "category": ("The paper's category", CATEGORIES)}
"""The columns that are words, with their labels. An array holds each as its index, or NaN for none."""


def label_of(name: str) -> str:
    """A column's name in words. It raises if there is no such column."""
    return SHAPES[name][0] if name in SHAPES else MEASURES.named(name).label


def columns_for(scenario: Scenario) -> dict[str, str]:
    """The columns that have a value in a scenario, with their labels. Categories belong to ten bins."""
    shapes = [name for name in SHAPES if name != "category" or scenario.bins == BINS]
    return {name: label_of(name) for name in (*shapes, *measures_for(scenario))}


def last_row(scenario: Scenario) -> Floats:
    """The final opinions of a scenario's run, without keeping the others."""
    return final_opinions(MODELS.named(scenario.model), [society_of(scenario)[0]], scenario.steps)[0]


def shapes_of(rows: Floats, name: str, bins: int = BINS) -> Floats:
    """The index of the outcome or the category of each row of opinions."""
    if name == "outcome":
        return outcomes_of_counts(histogram(rows, bins)).astype(np.float64)
    if bins != BINS:
        return np.full(len(rows), np.nan)
    return category_indices(histogram(rows)).astype(np.float64)


def measured(finals: Sequence[State], names: Sequence[str] = USUAL) -> Floats:
    """A column for each name and a row for each state. The states share their size, scale and target."""
    stack = State(finals[0].society, np.array([state.opinions for state in finals]), finals[0].step)

    def column(name: str) -> Floats:
        if name in SHAPES:
            return shapes_of(stack.opinions, name, stack.bins)
        measure = MEASURES.named(name)
        return measure.of(stack) if measure.stacks else np.array([measure.of(state) for state in finals])

    return np.column_stack([column(name) for name in names])


def named_columns(values: Floats, names: Sequence[str] = USUAL) -> dict[str, object]:
    """Rows of `measured` as the columns of a table, with the shapes in words."""
    columns: dict[str, object] = {}
    for name, column in zip(names, values.T, strict=True):
        if name in SHAPES:
            words = np.array([*map(str, SHAPES[name][1]), None], object)
            column = words[np.nan_to_num(column, nan=-1).astype(int)]
        columns[name] = column
    return columns
