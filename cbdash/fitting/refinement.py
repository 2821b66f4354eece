"""A local search around one pair's best fit, and the same search for its placebo."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbdash.chunks.progress import Listener, Meter
from cbdash.draws import Stream, uniforms
from cbdash.fitting.pairs import Leg, Pair, scaled
from cbdash.fitting.predictions import Prediction, predict, scenario_of, setup_of
from cbdash.fitting.result import FitResult, PairKey
from cbdash.fitting.search import Searched
from cbdash.fitting.spec import FitSpec
from cbdash.model import measures
from cbdash.model.arguments import Floats, whole_number
from cbdash.networks.paper import AGENTS
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import SIDE, SearchTraits, search_traits
from cbdash.storage.records import Record

ROUNDS = 8
MOST_ROUNDS = 1000
CANDIDATES = 256
"""Runs in a round. Half move the best draw so far, and half are fresh draws."""

_RADII = (4 / SIDE, 2 / SIDE, 1 / SIDE, 0.5 / SIDE)
_GRID = 10_000


class Refinement(Record):
    """The best run before and after `runs` more, for the real target and for the wrong one."""

    spec: FitSpec
    pair: Pair
    model: Searched
    runs: int
    before: Prediction
    after: Prediction
    placebo_before: Prediction | None
    placebo_after: Prediction | None

    def scenario(self, *, placebo: bool = False) -> Scenario:
        """The refined run."""
        prediction = self.placebo_after if placebo else self.after
        if prediction is None:
            raise ValueError("no other country answered this question, so it has no placebo")
        return scenario_of(self.spec, self.pair, f"{self.model}_free", prediction)

    def report(self) -> dict[str, Any]:
        """The costs and the refined scenario, as JSON values."""
        runs = {name: getattr(self, name) for name in ("before", "after", "placebo_before", "placebo_after")}
        return {
            "country": self.pair.country,
            "question": self.pair.question.code,
            "runs": self.runs,
            **{f"cost_{name}": run and run.cost for name, run in runs.items()},
            "scenario": self.scenario().model_dump(mode="json"),
        }


def _centres(around: Floats, seed: int, turn: int) -> Floats:
    """Means near one, on the triangle, with few enough digits for a link."""
    draws = uniforms(seed, Stream.REFINEMENT, turn, np.arange(CANDIDATES)[:, None], np.arange(3))
    moved = np.maximum(around + _RADII[turn % len(_RADII)] * (2 * draws - 1), 0)
    reached = np.rint(moved.cumsum(axis=1) / moved.sum(axis=1, keepdims=True) * _GRID)
    return np.diff(reached, prepend=0) / _GRID


def _climb(spec: FitSpec, model: Searched, leg: Leg, best: Prediction, rounds: int) -> Iterator[Prediction]:
    """The best run after each round."""
    runs, target, network = setup_of(spec, model, leg), scaled(leg.target), best.network
    for turn in range(rounds):
        assert network is not None and best.assignment is not None
        centres = _centres(SearchTraits(assignment=best.assignment, centre=best.centre).mean, spec.seed, turn)
        # Three assignments in a row rotate one draw, so every third is a fresh one.
        draws = spec.size + 3 * (1 + turn * CANDIDATES + np.arange(CANDIDATES))
        draws[: CANDIDATES // 2] = best.assignment
        moves = measures.moves(
            runs.histograms(network, search_traits(draws, AGENTS, spec.seed, centres)), target
        )
        if moves[winner := moves.argmin()] < best.moves:
            choice = SearchTraits(assignment=int(draws[winner]), centre=centres[winner].tolist())
            best = predict(spec, model, leg, network, choice)
        yield best


def refine(
    result: FitResult,
    pair: PairKey,
    model: Searched = "cb",
    *,
    rounds: int = ROUNDS,
    progress: Listener | None = None,
) -> Refinement:
    """Search near a pair's free fit, on its network. The placebo gets as many runs, near its own fit."""
    if whole_number("rounds", rounds, 1) > MOST_ROUNDS:
        raise ValueError(f"rounds must be at most {MOST_ROUNDS}, not {rounds}")
    fit = result.pair(pair)
    legs = {way: leg for way, leg in (("free", fit.leg), ("placebo", fit.placebo_leg)) if leg}
    before = {way: result.prediction(fit, f"{model}_{way}") for way in legs}
    after, meter = {}, Meter(len(legs) * rounds * CANDIDATES, 0, progress)
    for way, leg in legs.items():
        for best in _climb(result.spec, model, leg, before[way], rounds):
            after[way] = best
            meter.computed += CANDIDATES
            meter.report()
    return Refinement(
        spec=result.spec,
        pair=fit.bare(),
        model=model,
        runs=rounds * CANDIDATES,
        before=before["free"],
        after=after["free"],
        placebo_before=before.get("placebo"),
        placebo_after=after.get("placebo"),
    )


def refine_all(result: FitResult, *, progress: Listener | None = None) -> list[Refinement]:
    """Refine the CB fit of every pair."""
    budgets = [(2 if pair.placebo else 1) * ROUNDS * CANDIDATES for pair in result.pairs]
    meter, refined = Meter(sum(budgets), 0, progress), []
    for pair, budget in zip(result.pairs, budgets, strict=True):
        refined.append(refine(result, pair))
        meter.computed += budget
        meter.report()
    return refined
