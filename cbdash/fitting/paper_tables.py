"""A fit's transition tables, its cross-validation table, and its tidy rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from statistics import fmean
from typing import Any

import numpy as np

from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import METHODS, method_of
from cbdash.fitting.pairs import Leg
from cbdash.fitting.predictions import Prediction
from cbdash.fitting.summaries import Summary, summarise
from cbdash.model.arguments import TRAIT_NAMES, Ints
from cbdash.model.categories import CATEGORIES, Category, categorize, diagonal_sums, transition_table

REAL = "real"


@dataclass(frozen=True, eq=False)
class Transitions:
    """From the earlier category (row) to the predicted one (column). `real` is of the same pairs."""

    table: Ints
    real: Ints
    cells: dict[tuple[Category, Category], list[PairFit]]

    @property
    def sums(self) -> tuple[int, int, int]:
        """Above, on and below the diagonal."""
        return diagonal_sums(self.table)

    @property
    def difference(self) -> Ints:
        """The absolute difference from the real table, as the paper gives it."""
        return np.abs(self.table - self.real)


def transitions_of(pairs: Sequence[PairFit], method: str) -> Transitions:
    """The table of a method, or of `REAL`, over the ten-point pairs."""
    if method != REAL:
        method_of(method)
    cells: dict[tuple[Category, Category], list[PairFit]] = {
        (initial, final): [] for initial, final in product(CATEGORIES, repeat=2)
    }
    real = []
    for pair in pairs:
        if pair.ten_point and (method == REAL or method in pair.predictions):
            initial, later = categorize(pair.earlier_counts), categorize(pair.later_counts)
            cells[initial, later if method == REAL else categorize(pair.predictions[method].counts)].append(
                pair
            )
            real.append((initial, later))
    table = transition_table(change for change, members in cells.items() for _ in members)
    return Transitions(table, transition_table(real), cells)


@dataclass(frozen=True)
class Block:
    """Held-out questions, the choice made without them, and its mean J on them."""

    questions: tuple[str, ...]
    network: int | None
    assignment: int | None
    mean_cost: float


@dataclass(frozen=True)
class CrossValidation:
    """One country's row of the table."""

    country: str
    country_name: str
    blocks: tuple[Block, ...]
    score: Summary


def _block(pairs: Sequence[PairFit], method: str) -> Block:
    chosen = pairs[0].predictions[method]
    own = fmean(pair.predictions[method].cost for pair in pairs)
    return Block(tuple(pair.question.code for pair in pairs), chosen.network, chosen.assignment, own)


def cross_validation_of(pairs: Sequence[PairFit], model: str) -> list[CrossValidation]:
    """A row for each country with more than one question."""
    method, rows = f"{model}_cross_validated", []
    method_of(method)
    for country, group in groupby(
        (one for one in pairs if method in one.predictions), lambda one: one.country
    ):
        own = list(group)
        blocks = tuple(_block(list(held), method) for _, held in groupby(own, lambda one: one.block))
        rows.append(CrossValidation(country, own[0].country_name, blocks, summarise(own)[method]))
    return rows


def _row(pair: PairFit, method: str, leg: Leg, prediction: Prediction, answers: list[int]) -> dict[str, Any]:
    counts = dict(zip(pair.question.scale().answers, prediction.counts, strict=True))
    return {
        "country": pair.country,
        "country_name": pair.country_name,
        "question": pair.question.code,
        "label": pair.question.label,
        "method": method,
        "from_wave": leg.start.wave,
        "to_wave": leg.target.wave,
        "from_year": leg.start.year,
        "to_year": leg.target.year,
        "target_country": leg.target.country,
        "steps": leg.steps,
        "network": prediction.network,
        "assignment": prediction.assignment,
        "cost": prediction.cost,
        "accepted": prediction.accepted,
        **dict(zip(TRAIT_NAMES, prediction.traits or (None,) * 3, strict=True)),
        **{f"n{answer}": counts.get(answer) for answer in answers},
    }


def tidy_rows(pairs: Sequence[PairFit]) -> Iterator[dict[str, Any]]:
    """A row for each prediction and each forecast, all with the same columns."""
    answers = sorted({answer for pair in pairs for answer in pair.question.scale().answers})
    for pair in pairs:
        for method, prediction in pair.predictions.items():
            leg = pair.placebo_leg if METHODS[method].placebo else None
            yield _row(pair, method, leg or pair.leg, prediction, answers)
        if pair.onward_leg and pair.ensemble:
            for method, prediction in pair.forecasts.items():
                yield _row(pair, f"{method}_next_wave", pair.onward_leg, prediction, answers)
            yield _row(pair, "cb_ensemble", pair.onward_leg, pair.ensemble, answers)
