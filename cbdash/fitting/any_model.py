"""Fitting any registered model to pairs, each on the same budget and with the placebo beside it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from cbdash.chunks import run_chunks
from cbdash.chunks.progress import Listener
from cbdash.fitting.candidates import BUDGET, Counts, Search, model_name
from cbdash.fitting.fit import fit_data
from cbdash.fitting.pairs import Leg, Pair, scaled
from cbdash.fitting.predictions import Prediction, predict_null
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.summaries import Score, Summary
from cbdash.model.arguments import one_or_more
from cbdash.model.measures import moves
from cbdash.model.registry import MODELS
from cbdash.scenario.links import keep_records, to_link
from cbdash.scenario.settings import Settings, from_settings
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import Frozen
from cbdash.storage.stores import OPERATOR

if TYPE_CHECKING:
    from pandas import DataFrame


class Best(Prediction):
    """The candidate that ended closest to a target. Ties go to the first."""

    settings: Settings


class ModelFit(Frozen):
    """One model's best run for a pair, and for the wrong target if another country gives one."""

    pair: Pair
    model: str
    runs: int
    best: Best
    placebo: Best | None

    def scenario(self, *, placebo: bool = False) -> Scenario:
        """The run that made the fit, or its placebo."""
        chosen = self.placebo if placebo else self.best
        if chosen is None:
            raise ValueError("no other country answered this question, so it has no placebo")
        return from_settings(chosen.settings).replace(opinions=self.pair.opinions())

    def row(self) -> dict[str, Any]:
        """Its figures, as JSON values."""
        pair, wrong, scenario = self.pair, self.pair.placebo_leg, self.scenario()
        keep_records(scenario, OPERATOR)  # The link of a user's own answers names them by their digest.
        return {
            "model": self.model,
            "country": pair.country,
            "question": pair.question.code,
            "runs": self.runs,
            "cost": self.best.cost,
            "null_cost": predict_null(pair.leg).cost,
            "placebo_country": wrong and wrong.target.country,
            "placebo_cost": self.placebo and self.placebo.cost,
            "null_placebo_cost": wrong and predict_null(wrong).cost,
            "link": f"?{to_link(scenario)}",
        }


def _fit(search: Search, finals: Mapping[Counts, np.ndarray], pair: Pair) -> ModelFit:
    ends = finals[_start(pair)]

    def best(leg: Leg) -> Best:
        winner = int(moves(ends, scaled(leg.target)).argmin())
        return Best.of(ends[winner], leg, settings=search.candidates[winner])

    placebo = best(pair.placebo_leg) if pair.placebo_leg else None
    return ModelFit(
        pair=pair.bare(), model=search.model, runs=len(ends), best=best(pair.leg), placebo=placebo
    )


def _start(pair: Pair) -> Counts:
    return tuple(pair.earlier_counts.tolist())


def fit_pair(pair: Pair, model: str, budget: int = BUDGET) -> ModelFit:
    """Fit one model to one pair on this thread, and store nothing."""
    search = Search(model, [_start(pair)], budget)
    return _fit(search, search.read(chunk.compute() for chunk in search.chunks), pair)


def moving_models() -> list[str]:
    """Every registered model but Null, which has nothing to fit."""
    return [name for name in MODELS if name != "null"]


def fit_pairs(
    pairs: Sequence[Pair],
    models: Iterable[str] = (),
    *,
    budget: int = BUDGET,
    seed: int = 0,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> list[ModelFit]:
    """Fit some models, by default all that move, to each pair. The last three go to `run_chunks`."""
    names = dict.fromkeys(map(model_name, models)) or moving_models()
    starts = [_start(pair) for pair in pairs]
    searches, fits = [Search(name, starts, budget, seed) for name in names], []
    chunks = [chunk for search in searches for chunk in search.chunks]
    with closing(run_chunks(chunks, scheduler=scheduler, threads=threads, progress=progress)) as results:
        for search in searches:
            finals = search.read(results)
            fits += [_fit(search, finals, pair) for pair in pairs]
    return fits


def summarise_fits(fits: Sequence[ModelFit]) -> dict[str, Summary]:
    """Each model's score and its placebo's, as `NAME` and `NAME_placebo`, beside Null's on those targets."""
    scored: dict[str, list[tuple[Prediction, Leg]]] = {}
    for fit in fits:
        scored.setdefault(fit.model, []).append((fit.best, fit.pair.leg))
        if fit.placebo and fit.pair.placebo_leg:
            scored.setdefault(f"{fit.model}_placebo", []).append((fit.placebo, fit.pair.placebo_leg))
    return {
        name: Summary.of([own for own, _ in some], null=Score.of([predict_null(leg) for _, leg in some]))
        for name, some in scored.items()
    }


def fit_models(
    countries: str | Iterable[str] = (),
    *,
    questions: str | Iterable[str] = (),
    models: str | Iterable[str] = (),
    survey: str = "wvs",
    waves: tuple[int, int] = (5, 6),
    counts: str | PathLike[str] | None = None,
    budget: int = BUDGET,
    seed: int = 0,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> "DataFrame":
    """Fit any registered models to two waves, each on the same budget and with its placebo.

    Parameters
    ----------
    countries, questions : str or iterable of str, optional
        Countries by code or name, and questions by code. The defaults are those of `fit`.
    models : str or iterable of str, optional
        The names of registered models; by default all but Null.
    survey, waves : optional
        "wvs" or "ess", and the earlier and the later wave.
    counts : path, optional
        A survey file to use in place of the bundled and imported answers.
    budget, seed : int, optional
        The runs that each model gets for each pair, and the seed that picks them.
    scheduler, threads, progress : optional
        A Dask scheduler's address; the number of threads here; a function that is told the progress.

    Returns
    -------
    DataFrame
        A row for each model and pair. `cost` is J of the best run and `null_cost` that of no change;
        `placebo_cost` and `null_placebo_cost` are the same for the wrong target. `link` replays the run.

    Examples
    --------
    >>> table = fit_models("USA", questions="E035", models=["cb", "voter"])
    >>> table["model"].tolist(), table["null_cost"].tolist()
    (['cb', 'voter'], [13.4, 13.4])
    """
    import pandas as pd

    countries, questions, models = map(one_or_more, (countries, questions, models))
    given = {"survey": survey, "countries": countries, "questions": questions, "waves": waves, "seed": seed}
    spec, catalogue = fit_data(FitSpec.model_validate(given), counts)
    where: dict[str, Any] = {"scheduler": scheduler, "threads": threads, "progress": progress}
    fits = fit_pairs(spec.pairs(catalogue), models, budget=budget, seed=spec.seed, **where)
    return pd.DataFrame([fit.row() for fit in fits])
