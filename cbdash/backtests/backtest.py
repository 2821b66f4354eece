"""Running a backtest, or finding that it was run before."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import lru_cache
from os import PathLike

import numpy as np

from cbdash.backtests.cases import Cases, Forecaster, no_change
from cbdash.backtests.models import ModelRuns, starts_of
from cbdash.backtests.result import AS_FITTED, NULL, TREND, Backtest
from cbdash.backtests.shipped import shipped_results
from cbdash.backtests.trend import trend
from cbdash.chunks import run_chunks
from cbdash.chunks.chunk import load, save
from cbdash.chunks.progress import Listener
from cbdash.fitting.candidates import BUDGET, Search, checked_budget
from cbdash.fitting.fit import file_catalogue
from cbdash.model.arguments import one_or_more
from cbdash.model.registry import MODELS
from cbdash.storage.records import Record
from cbdash.survey.catalogue import Catalogue, official_catalogue
from cbdash.survey.tallies import MOST_POINTS
from cbdash.wording import quoted

FORECASTERS: dict[str, Forecaster] = {NULL: no_change, TREND: trend}
"""The methods that need no runs. Every other method is a registered model."""

_HUNDREDTHS = 100
_QUICK = 10_000
"""Up to this many questions times waves squared, the trend takes a second or two, and is not stored."""


class _Stored(Record):
    """All that decides one method's part of a backtest."""

    answers: str
    method: str
    budget: int


def method_names(given: Iterable[str] = ()) -> list[str]:
    """Null and the given methods in the usual order; by default all."""
    if TREND in MODELS:
        raise ValueError(
            "a model named “trend” cannot be told from the statistical trend; give it another name"
        )
    known = list(dict.fromkeys([*FORECASTERS, *MODELS]))
    wanted = {str(name).strip().lower().removesuffix(AS_FITTED): name for name in given}
    for name, text in wanted.items():
        if name not in known:
            raise ValueError(f"there is no method {quoted(text)}; choose from {', '.join(known)}")
    return [name for name in known if name in wanted or name == NULL or not wanted]


@lru_cache(maxsize=8)
def cases_of(catalogue: Catalogue) -> Cases:
    """A catalogue's cases, if it has any."""
    cases = Cases(catalogue)
    if not cases.scored.any():
        raise ValueError("a backtest needs a question that one country answered in two waves or more")
    return cases


@lru_cache(maxsize=16)
def _plain_result(cases: Cases, method: str) -> np.ndarray:
    return cases.forecast(FORECASTERS[method])


def _made_before(cases: Cases, method: str, budget: int) -> np.ndarray | None:
    shipped = shipped_results().get((cases.digest, budget), {})
    if method in shipped and (method not in MODELS or MODELS[method].built_in):
        return shipped[method]
    if method == NULL or (method in FORECASTERS and len(cases.panels) * len(cases.waves) ** 2 <= _QUICK):
        return _plain_result(cases, method)
    return load(_Stored(answers=cases.digest, method=method, budget=budget))


def _packed(cases: Cases, runs: ModelRuns) -> np.ndarray:
    """Both ways' moves and the fits' costs side by side, as small whole numbers. No cost is −1."""
    costs = np.full((len(cases.scored), 3), -1, np.int16)
    costs[cases.scored] = np.nan_to_num(np.rint(runs.fits() * _HUNDREDTHS), nan=-1)
    return np.hstack([cases.forecast(runs.pooled), cases.forecast(runs.as_fitted), costs])


def _unpacked(cases: Cases, results: Mapping[str, np.ndarray], budget: int) -> Backtest:
    moves, fits, cuts = {}, {}, MOST_POINTS - 1
    for name, result in results.items():
        moves[name] = result[:, :cuts]
        if result.shape[1] > cuts:
            moves[name + AS_FITTED], costs = result[:, cuts : 2 * cuts], result[cases.scored, 2 * cuts :]
            fits[name] = np.where(costs < 0, np.nan, costs / _HUNDREDTHS)
    return Backtest(cases, moves, fits, budget)


def compute_models(
    cases: Cases,
    models: Iterable[str],
    budget: int = BUDGET,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> dict[str, np.ndarray]:
    """Each model's result, from its chunks. The last three arguments are those of `run_chunks`."""
    starts, found = starts_of(cases), {}
    searches = [Search(name, [start for own in starts for start in own.values()], budget) for name in models]
    chunks = [chunk for search in searches for chunk in search.chunks]
    with closing(run_chunks(chunks, scheduler=scheduler, threads=threads, progress=progress)) as results:
        for search in searches:
            found[search.model] = _packed(cases, ModelRuns(cases, starts, search.read(results)))
            save(_Stored(answers=cases.digest, method=search.model, budget=budget), found[search.model])
    return found


@lru_cache(maxsize=8)
def _ready(cases: Cases, names: tuple[str, ...]) -> Backtest:
    results = {name: _made_before(cases, name, BUDGET) for name in names}
    return _unpacked(cases, {name: one for name, one in results.items() if one is not None}, BUDGET)


def ready_backtest(catalogue: Catalogue) -> Backtest:
    """The backtest of the methods that need no more runs. It is kept, with the figures derived from it."""
    cases = cases_of(catalogue)
    names = (name for name in method_names() if _made_before(cases, name, BUDGET) is not None)
    return _ready(cases, tuple(names))


def run_backtest(
    catalogue: Catalogue,
    methods: Iterable[str] = (),
    budget: int = BUDGET,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Backtest:
    """Backtest some methods. What ships or was made before is read, and what was interrupted resumes."""
    cases, names, budget = cases_of(catalogue), method_names(methods), checked_budget(budget)
    results = {name: made for name in names if (made := _made_before(cases, name, budget)) is not None}
    if TREND in names and TREND not in results:
        results[TREND] = _plain_result(cases, TREND)
        save(_Stored(answers=cases.digest, method=TREND, budget=budget), results[TREND])
    if missing := [name for name in names if name not in results]:
        results |= compute_models(
            cases, missing, budget, scheduler=scheduler, threads=threads, progress=progress
        )
    return _unpacked(cases, {name: results[name] for name in names}, budget)


def backtest(
    survey: str | None = None,
    *,
    counts: str | PathLike[str] | None = None,
    methods: str | Iterable[str] = (),
    forecasters: Mapping[str, Forecaster] | None = None,
    budget: int = BUDGET,
    from_wave: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Backtest:
    """Forecast each wave of a survey from the earlier ones alone, and score that against no change.

    Parameters
    ----------
    survey : {"wvs", "ess"}, optional
        The bundled survey, with any of its official files that were imported. By default "wvs".
    counts : path, optional
        A survey file to use in place of a bundled survey.
    methods : str or iterable of str, optional
        "trend" and the names of registered models; by default all. "null" is always among them.
    forecasters : mapping, optional
        More methods by name: functions as `cbdash.backtests.cases.Forecaster` describes.
    budget : int, optional
        The runs that each model gets for each tally.
    from_wave : int, optional
        Score only this wave and the later ones. The earlier ones still inform the forecasts.
    scheduler, threads, progress : optional
        A Dask scheduler's address; the number of threads here; a function that is told the progress.

    Returns
    -------
    Backtest
        With `summary`, `verdict`, `forecasts(country, question, method)` and `to_frame()`.

    Examples
    --------
    >>> backtest("ess", methods="trend").summary["null"].cases
    2287

    References
    ----------
    L. J. Tashman, "Out-of-sample tests of forecasting accuracy: an analysis and review", International
    Journal of Forecasting 16 (2000), 437–450.
    """
    if counts and survey:
        raise ValueError("give a survey or a file of counts, not both: surveys never mix")
    catalogue = file_catalogue(counts) if counts else official_catalogue(survey=survey or "wvs")
    cases, own = cases_of(catalogue), dict(forecasters or {})
    last = cases.waves[cases.column[cases.scored].max()]
    if from_wave is not None and from_wave > last:
        raise ValueError(
            f"from_wave must be at most {last}, the last wave that can be scored, not {from_wave}"
        )
    if taken := [name for name in own if name.removesuffix(AS_FITTED) in method_names()]:
        raise ValueError(f"the name {quoted(taken[0])} is taken; give your forecaster another")
    names = one_or_more(methods)
    made = run_backtest(catalogue, names, budget, scheduler=scheduler, threads=threads, progress=progress)
    moves = made.moves | {name: cases.forecast(forecaster) for name, forecaster in own.items()}
    return Backtest(cases, moves, made.fits, made.budget, from_wave)
