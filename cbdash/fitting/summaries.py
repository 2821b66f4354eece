"""Each method's score over many pairs, beside Null's on the same pairs, and a sentence on what they show."""

from collections.abc import Sequence
from statistics import fmean
from typing import Literal, Self

import numpy as np
from pydantic import computed_field

from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import CARRIED_ON, METHODS, method_of
from cbdash.fitting.noise import Noise, generator
from cbdash.fitting.predictions import Prediction
from cbdash.storage.records import Frozen

RESAMPLES = 2000
FEWEST_PAIRS = 5
"""With fewer, a bootstrap has too little to resample, and there is no interval."""

Outcome = Literal["better", "worse", "unclear"]


def mean_of(values: Sequence[float]) -> float | None:
    """The mean, without the dust of floating point; None of nothing."""
    return round(fmean(values), 10) if values else None


class Score(Frozen):
    """`judged` of the pairs are on ten points; only those can be accepted."""

    pairs: int
    judged: int
    accepted: int | None
    mean_cost: float | None
    mean_accepted_cost: float | None

    @classmethod
    def of(cls, predictions: Sequence[Prediction], **more: "Score") -> Self:
        """Score some predictions."""
        judged = sum(one.accepted is not None for one in predictions)
        accepted = [one.cost for one in predictions if one.accepted]
        return cls(
            pairs=len(predictions),
            judged=judged,
            accepted=len(accepted) if judged or not predictions else None,
            mean_cost=mean_of([one.cost for one in predictions]),
            mean_accepted_cost=mean_of(accepted),
            **more,
        )


class Summary(Score):
    """A method's score, and Null's on the same pairs and targets."""

    null: Score


class Forecast(Frozen):
    """Predictions made without their target. `difference` is their mean J less Null's: below 0 is better."""

    label: str
    score: Summary
    difference: float
    interval: tuple[float, float] | None
    """The 95% bootstrap interval of the difference, over pairs."""
    coverage: float | None = None
    """For the ensemble, the share of the real counts that lie within their bands."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def outcome(self) -> Outcome:
        """How it compares with Null: unclear, unless the whole interval is on one side."""
        low, high = self.interval or (0, 0)
        return "better" if high < 0 else "worse" if low > 0 else "unclear"


def _summary(scored: Sequence[tuple[Prediction, Prediction]]) -> Summary:
    return Summary.of([own for own, _ in scored], null=Score.of([null for _, null in scored]))


def _beside_null(pairs: Sequence[PairFit], method: str) -> list[tuple[Prediction, Prediction]]:
    null = "null_placebo" if method_of(method).placebo else "null"
    return [(one.predictions[method], one.predictions[null]) for one in pairs if method in one.predictions]


def summarise(pairs: Sequence[PairFit]) -> dict[str, Summary]:
    """Every method's summary over some pairs."""
    return {method: _summary(_beside_null(pairs, method)) for method in METHODS}


def mean_noise(pairs: Sequence[PairFit]) -> Noise:
    """The mean over pairs of each figure of the sampling noise."""
    figures = {name: [getattr(pair.noise, name) for pair in pairs] for name in Noise.model_fields}
    return Noise.model_validate(
        {name: mean_of([one for one in values if one is not None]) for name, values in figures.items()}
    )


def _forecast(label: str, scored: Sequence[tuple[Prediction, Prediction]], seed: int) -> Forecast:
    differences = np.array([own.cost - null.cost for own, null in scored])
    interval = None
    if len(scored) >= FEWEST_PAIRS:
        rng = generator(seed, "bootstrap")
        means = [differences[rng.integers(len(scored), size=len(scored))].mean() for _ in range(RESAMPLES)]
        interval = tuple(np.quantile(means, [0.025, 0.975]).round(4).tolist())
    return Forecast(
        label=label, score=_summary(scored), difference=round(differences.mean(), 10), interval=interval
    )


def forecasts_of(pairs: Sequence[PairFit], seed: int) -> dict[str, Forecast]:
    """The forecasts that these pairs allow.

    `cb_held_out` and `fj_held_out` are the cross-validations. `cb_free_next_wave` and its like carry a fit
    on to the following wave, as does `cb_ensemble`.
    """
    trials = {
        f"{model}_held_out": (
            f"{model.upper()}, held-out questions",
            _beside_null(pairs, f"{model}_cross_validated"),
        )
        for model in ("cb", "fj")
    }
    for method in CARRIED_ON[1:]:
        scored = [(one.forecasts[method], one.forecasts["null"]) for one in pairs if method in one.forecasts]
        trials[f"{method}_next_wave"] = (f"{METHODS[method].label}, next wave", scored)
    forecasts = {name: _forecast(label, scored, seed) for name, (label, scored) in trials.items() if scored}
    if ensembles := [(one.ensemble, one.forecasts["null"]) for one in pairs if one.ensemble]:
        coverage = sum(own.covered for own, _ in ensembles) / sum(len(own.counts) for own, _ in ensembles)
        forecast = _forecast("CB ensemble, next wave", ensembles, seed)
        forecasts["cb_ensemble"] = forecast.model_copy(update={"coverage": coverage})
    return forecasts


_OUTCOMES = {"better": "better than", "worse": "worse than", "unclear": "not clearly different from"}
_UNSEEN = {"cb_held_out": "unseen questions", "cb_free_next_wave": "the unseen next wave"}


def _against_null(summary: Summary) -> str:
    return f"{summary.mean_cost:.1f} against {summary.null.mean_cost:.1f}"


def _fit(free: Summary) -> str:
    if free.accepted is None:
        return f"After seeing the answers, CB fits them with a mean J of {_against_null(free)} for no change"
    pairs = "pair" if free.judged == 1 else "pairs"
    return (
        f"After seeing the answers, CB fits {free.accepted} of {free.judged} {pairs} "
        f"(assuming no change fits {free.null.accepted})"
    )


def _placebo(placebo: Summary) -> str:
    if placebo.accepted is None:
        return f"aimed at the wrong country it reaches {_against_null(placebo)}"
    return (
        f"aimed at the wrong country it fits {placebo.accepted} of {placebo.judged} "
        f"(no change: {placebo.null.accepted})"
    )


def _forecast_in_words(forecast: Forecast, target: str) -> str:
    figures = f"mean J {_against_null(forecast.score)}"
    if forecast.interval is None:
        return f"on {target} it has too few pairs to be judged ({figures} for no change)"
    return f"on {target} it is {_OUTCOMES[forecast.outcome]} no change ({figures})"


def verdict_of(summary: dict[str, Summary], forecasts: dict[str, Forecast]) -> str:
    """The free fit, its placebo, and each kind of forecast that the data allow."""
    clauses = [_fit(summary["cb_free"])]
    if summary["cb_placebo"].pairs:
        clauses.append(_placebo(summary["cb_placebo"]))
    tests = [
        _forecast_in_words(forecasts[name], target) for name, target in _UNSEEN.items() if name in forecasts
    ]
    clauses += tests or ["these data allow no test on answers that it has not seen"]
    return "; ".join(clauses[:-1]) + f"; and {clauses[-1]}."
