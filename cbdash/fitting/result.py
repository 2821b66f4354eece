"""A finished fit. It stores each pair's predictions, and derives every table from them."""

from functools import cached_property
from typing import Any

from pydantic import Field

from cbdash.fitting import paper_tables, summaries
from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import method_of
from cbdash.fitting.noise import Noise
from cbdash.fitting.pairs import Pair
from cbdash.fitting.predictions import Prediction, scenario_of
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.summaries import verdict_of
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import Record, shorten
from cbdash.storage.stores import RecordStore
from cbdash.survey.tallies import Question

PairKey = Pair | tuple[str, str]
"""A pair, or the codes of its country and question."""


class FitResult(Record):
    """It holds the answers that it used, so it opens even after their import is removed."""

    spec: FitSpec
    pairs: tuple[PairFit, ...] = Field(min_length=1, repr=False)

    @cached_property
    def by_key(self) -> dict[tuple[str, str], PairFit]:
        """The pairs by the codes of their country and question."""
        return {pair.key: pair for pair in self.pairs}

    @cached_property
    def countries(self) -> dict[str, str]:
        """Each country's name by its code."""
        return {pair.country: pair.country_name for pair in self.pairs}

    @cached_property
    def questions(self) -> dict[str, Question]:
        """Each question by its code, in the order of the country that has the most."""
        asked = [[pair.question for pair in self.pairs if pair.country == code] for code in self.countries]
        return {one.code: one for some in sorted(asked, key=len, reverse=True) for one in some}

    @cached_property
    def summary(self) -> dict[str, summaries.Summary]:
        """Each method's score, beside Null's on the same pairs."""
        return summaries.summarise(self.pairs)

    @cached_property
    def noise(self) -> Noise:
        """The sampling noise, averaged over the pairs."""
        return summaries.mean_noise(self.pairs)

    @cached_property
    def forecasts(self) -> dict[str, summaries.Forecast]:
        """The predictions made without their target, each against Null."""
        return summaries.forecasts_of(self.pairs, self.spec.seed)

    @property
    def verdict(self) -> str:
        """One sentence on what the numbers show."""
        return verdict_of(self.summary, self.forecasts)

    def pair(self, pair: PairKey) -> PairFit:
        """One of the fitted pairs."""
        if isinstance(pair, str):
            raise ValueError(f'pair must be a country and a question, such as ("USA", "E035"), not {pair!r}')
        country, question = pair.key if isinstance(pair, Pair) else pair
        if (country, question) not in self.by_key:
            raise ValueError(f"this fit has no question “{shorten(question)}” for “{shorten(country)}”")
        return self.by_key[country, question]

    def prediction(self, pair: PairKey, method: str, *, onward: bool = False) -> Prediction:
        """A method's prediction for a pair, or with `onward` its forecast of the following wave."""
        fit, label = self.pair(pair), method_of(method).label
        made = fit.forecasts if onward else fit.predictions
        if method not in made:
            what = "forecast" if onward else "prediction"
            raise ValueError(f"{label} has no {what} for {fit.country_name}, {fit.question.code}")
        return made[method]

    def scenario(self, pair: PairKey, method: str, *, onward: bool = False) -> Scenario:
        """The run behind a prediction. That of a placebo is still shown beside the real later wave."""
        prediction = self.prediction(pair, method, onward=onward)
        return scenario_of(self.spec, self.pair(pair), method, prediction, onward=onward)

    def transitions(self, method: str = paper_tables.REAL) -> paper_tables.Transitions:
        """The transition table of a method, or the real one."""
        return paper_tables.transitions_of(self.pairs, method)

    def cross_validation(self, model: str = "cb") -> list[paper_tables.CrossValidation]:
        """The cross-validation table of "cb" or "fj"."""
        return paper_tables.cross_validation_of(self.pairs, model)

    def rows(self) -> list[dict[str, Any]]:
        """A tidy row for each pair and method."""
        return list(paper_tables.tidy_rows(self.pairs))

    def report(self) -> dict[str, Any]:
        """The overall figures, as JSON values."""
        return {
            "spec": self.spec.model_dump(mode="json"),
            "summary": {name: one.model_dump(mode="json") for name, one in self.summary.items()},
            "noise": self.noise.model_dump(mode="json"),
            "forecasts": {name: one.model_dump(mode="json") for name, one in self.forecasts.items()},
            "verdict": self.verdict,
        }


FITS = RecordStore("fits", FitResult)
