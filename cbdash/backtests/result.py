"""A finished backtest. It holds each method's forecasts, and derives every figure from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cbdash.backtests.cases import Cases, Moves, shares_of
from cbdash.backtests.scores import Flexibility, Score, bands, interval_of, skill_of
from cbdash.model.arguments import Floats
from cbdash.model.registry import MODELS
from cbdash.survey.tallies import Tally
from cbdash.wording import counted, listed, quoted

if TYPE_CHECKING:
    from pandas import DataFrame

NULL, TREND = "null", "trend"
FIRST_LATER_WAVE = 6
"""The methods' forms and constants were chosen on the bundled surveys' waves before this one."""
AS_FITTED = "-fitted"
"""What a model's name ends in when it is fitted to the one series, and neither pooled nor shrunk."""


def label_of(method: str) -> str:
    """A method's name in words."""
    model = method.removesuffix(AS_FITTED)
    if method in (NULL, TREND) or model not in MODELS:
        return {NULL: "No change", TREND: "Statistical trend"}.get(method, method)
    return MODELS[model].label + ("" if model == method else ", as fitted")


@dataclass(frozen=True, eq=False)
class Forecast:
    """One method's forecast of one wave. `low` and `high` are the 80% bands, if it has any."""

    last: Tally
    """The answers that it starts from."""
    real: Tally | None
    """None for the wave to come, which has no `cost` either."""
    shares: Floats
    low: Floats | None
    high: Floats | None
    cost: float | None
    null_cost: float | None


@dataclass(frozen=True, eq=False)
class _Trial:
    """One method's forecasts, with a row for each case."""

    shares: Floats
    low: Floats
    high: Floats
    costs: Floats
    covered: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Every method's forecast of every case. Its figures score the waves from `from_wave` on, or all."""

    cases: Cases
    moves: dict[str, Moves]
    fits: dict[str, Floats]
    """By model: for each scored case, J of the fit, of the placebo, and of no change for the placebo."""
    budget: int
    from_wave: int | None = None
    _trials: dict[str, _Trial] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Backtest: {counted(self._counted.sum(), 'case')}, {counted(len(self.moves), 'method')}>"

    def _trial(self, method: str) -> _Trial:
        if method not in self.moves:
            raise ValueError(f"this backtest has no method {quoted(method)}; it has {', '.join(self.moves)}")
        if method not in self._trials:
            cases, moves = self.cases, self.moves[method]
            shares, real = cases.shares(moves), shares_of(cases.real)
            low, high = bands(cases, shares)
            covered = ((low - 1e-12 <= real) & (real <= high + 1e-12) & cases.on_scale).sum(axis=1)
            self._trials[method] = _Trial(shares, low, high, cases.costs(moves), covered)
        return self._trials[method]

    @cached_property
    def _counted(self) -> np.ndarray:
        cases = self.cases
        first = 0 if self.from_wave is None else np.searchsorted(cases.waves, self.from_wave)
        return cases.scored & (cases.column >= first)

    @cached_property
    def later(self) -> "Backtest | None":
        """For a bundled survey, the scores of only those waves on which no method was chosen."""
        cases = self.cases
        bundled = all(series.first.official for series in cases.catalogue.all_series())
        waves = np.array(cases.waves)[cases.column[self._counted]]
        both = waves.min() < FIRST_LATER_WAVE <= waves.max()
        return replace(self, from_wave=FIRST_LATER_WAVE) if bundled and both else None

    def score(self, method: str, *, country: str | None = None, question: str | None = None) -> Score:
        """How a method did on all cases, or on those of a country, a question or both, given by code."""
        cases, trial, some = self.cases, self._trial(method), self._counted.copy()
        for codes, code in ((cases.country, country), (cases.question, question)):
            some &= code is None or codes == code
        if not some.any():
            return Score(cases=0)
        costs, null = trial.costs[some], self._trial(NULL).costs[some]
        banded = some & ~np.isnan(trial.low[:, 0])
        several = len(set(cases.country[some])) > 1
        groups = (cases.country if several else cases.question)[some]
        return Score(
            cases=len(costs),
            mean_cost=costs.mean(),
            skill=skill_of(costs, null),
            coverage=trial.covered[banded].sum() / cases.points[banded].sum() if banded.any() else None,
            banded=banded.sum(),
            interval=interval_of(costs, null, groups),
            resampled="countries" if several else "questions",
            groups=len(set(groups)),
        )

    def combined(self, *methods: str) -> Score:
        """The score of making several methods' moves at once, which shows what one adds to another."""
        for method in methods:
            self._trial(method)
        moves = {NULL: self.moves[NULL], "sum": np.sum([self.moves[one] for one in methods], axis=0)}
        return Backtest(self.cases, moves, {}, self.budget, self.from_wave).score("sum")

    @cached_property
    def summary(self) -> dict[str, Score]:
        """The score of "null", "trend" and each model, pooled and shrunk."""
        return {method: self.score(method) for method in self.moves if method not in self._as_fitted}

    @cached_property
    def _as_fitted(self) -> dict[str, str]:
        return {model + AS_FITTED: model for model in self.fits}

    @cached_property
    def as_fitted(self) -> dict[str, Score]:
        """Each model's score when it is fitted to the series' own past, and its whole move is kept."""
        return {model: self.score(method) for method, model in self._as_fitted.items()}

    @cached_property
    def flexibility(self) -> dict[str, Flexibility]:
        """Each model's skill after seeing the right answers, and after seeing the wrong country's."""
        found, null = {}, self._trial(NULL).costs[self._counted]
        for model, costs in self.fits.items():
            fit, placebo, other = costs[self._counted[self.cases.scored]].T
            wrong = ~np.isnan(placebo)
            skills = {"fit": skill_of(fit, null), "placebo": skill_of(placebo[wrong], other[wrong])}
            found[model] = Flexibility(**skills, cases=len(fit), placebo_cases=wrong.sum())
        return found

    @cached_property
    def floor(self) -> Score:
        """The score of a forecaster who knew the population's shares, and missed by sampling noise alone."""
        noise, null = self.cases.noise[self._counted], self._trial(NULL).costs[self._counted]
        return Score(cases=len(noise), mean_cost=noise.mean(), skill=skill_of(noise, null))

    def forecasts(self, country: str, question: str, method: str = TREND) -> list[Forecast]:
        """A series' forecasts in the order of the waves. The last is of the wave to come."""
        cases, trial, null = self.cases, self._trial(method), self._trial(NULL)
        country = cases.catalogue.country_code(country)
        tallies, found = list(cases.catalogue.series(country, question).waves.values()), []
        for case, last, real in zip(
            cases.of_series(country, question), tallies, [*tallies[1:], None], strict=True
        ):
            shares, low, high = (
                one[case, : len(last.counts)] for one in (trial.shares, trial.low, trial.high)
            )
            ends = (None, None) if np.isnan(low[0]) else (low, high)
            costs = (float(trial.costs[case]), float(null.costs[case])) if real else (None, None)
            found.append(Forecast(last, real, shares, *ends, *costs))
        return found

    def next_wave(self, country: str, question: str) -> dict[str, Any]:
        """Each method's forecast of a series' wave to come, with its track record, as JSON values."""
        country, methods = self.cases.catalogue.country_code(country), {}
        series = self.cases.catalogue.series(country, question)
        for method, score in self.summary.items():
            coming = self.forecasts(country, question, method)[-1]
            parts = {"shares": coming.shares, "low": coming.low, "high": coming.high}
            methods[method] = {
                **{key: None if part is None else part.round(5).tolist() for key, part in parts.items()},
                **score.model_dump(mode="json", include={"skill", "interval", "coverage"}),
                "series_skill": self.score(method, country=country, question=question).skill,
            }
        about = {"country": country, "question": question, "from_wave": max(series.waves)}
        return about | {"answers": list(series.question.scale().answers), "methods": methods}

    @property
    def verdict(self) -> str:
        """One sentence on what the numbers show."""
        null, others = self.summary[NULL], {name: one for name, one in self.summary.items() if name != NULL}
        opening = f"Over {counted(null.cases, 'forecast')}"
        opening += "" if self.from_wave is None else f" from wave {self.from_wave} on"
        if not any(one.skill is not None for one in others.values()):
            return f"{opening}, assuming no change has a mean J of {null.mean_cost:.2f}."
        best = max(others, key=lambda name: others[name].skill or 0)
        skill, winners = (
            others[best].skill or 0,
            [name for name, one in others.items() if one.outcome == "better"],
        )
        gain = f"{label_of(best)}, removes {skill:.1%} of its error"
        if winners:
            who = listed([label_of(name) for name in winners], 3)
            beats = f"{who} clearly {'beats' if len(winners) == 1 else 'beat'} assuming no change"
            if winners == [best]:
                return f"{opening}, {beats}, and removes {skill:.1%} of its error."
            return f"{opening}, {beats}; the best method, {gain}."
        if skill < 0.0005:
            return f"{opening}, no method beats assuming no change."
        return (
            f"{opening}, no method clearly beats assuming no change; the best, {gain}, which is too little "
            "to rely on."
        )

    @property
    def miscalibrated(self) -> list[str]:
        """The methods whose bands hold under 75% or over 85% of the real shares."""
        scores = self.summary | {model + AS_FITTED: one for model, one in self.as_fitted.items()}
        return [method for method in self.moves if scores[method].miscalibrated]

    def to_frame(self) -> "DataFrame":
        """A row for each method, case and answer. The wave to come has no `wave`, `real` or `cost`."""
        import pandas as pd

        cases, frames = self.cases, []
        case, answer = np.nonzero(cases.on_scale & (self._counted | ~cases.scored)[:, None])
        waves = pd.array([*cases.waves, None], dtype="Int64")
        first = np.array([panel.question.first_answer for panel in cases.panels])[cases.panel[case]]
        for method in self.moves:
            trial = self._trial(method)
            columns = {
                "method": method,
                "country": cases.country[case],
                "question": cases.question[case],
                "from_wave": waves[cases.earlier[case]],
                "wave": waves[cases.column[case]],
                "answer": first + answer,
                "share": trial.shares[case, answer],
                "low": trial.low[case, answer],
                "high": trial.high[case, answer],
                "real": np.where(cases.scored[case], shares_of(cases.real)[case, answer], np.nan),
                "cost": trial.costs[case],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def report(self) -> dict[str, Any]:
        """The overall figures, as JSON values."""
        tables: dict[str, Any] = {
            "summary": self.summary,
            "as_fitted": self.as_fitted,
            "flexibility": self.flexibility,
        }
        return {
            **{
                key: {name: one.model_dump(mode="json") for name, one in table.items()}
                for key, table in tables.items()
            },
            "later": self.later and self.later.report(),
            "floor": self.floor.model_dump(mode="json", include={"mean_cost", "skill"}),
            "miscalibrated": self.miscalibrated,
            "budget": self.budget,
            "from_wave": self.from_wave,
            "verdict": self.verdict,
        }
