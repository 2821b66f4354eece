"""The search for the settings with which a model would have predicted a panel's earlier moves best."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from cbdash.classroom.predictions import Settings, Transition, average, over_seeds
from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import Floats
from cbdash.model.parameters import choices_of, slider_in
from cbdash.model.plugins import ModelError, fingerprint_of
from cbdash.model.registry import Model

_SEEDS = 4
_FITTING_MOVES = 6
_STARTS = 16
_POLISH = 15
"""For each side of the search, how many points are tried at random, and then in each run of Nelder-Mead."""
_RUNS = 4
_SLOPE = 0.1
"""The weight of the error before rounding, which gives the search a slope between the steps of a scale."""

_MOST_FITS = 2000
_fits: dict[tuple[Any, ...], Settings] = {}
"""A room's earlier rounds never change, so their fits are remembered, under digests of the answers."""


def _value_at(parameter: FieldInfo, share: float) -> Any:
    """The value at some share of the way along a parameter's slider, or through its choices."""
    if choices := choices_of(parameter):
        return choices[min(int(share * len(choices)), len(choices) - 1)]
    low, high, _ = slider_in(parameter)
    value = float(min(low + share * (high - low), high))
    return round(value) if parameter.annotation is int else value


def _settings_at(model: Model, place: Floats, defaults: bool = False) -> Settings:
    """The settings at a point of the unit cube. Its last two sides are the traits, if they matter."""
    shares = zip(model.parameters.items(), place.tolist(), strict=False)
    parameters = {} if defaults else {name: _value_at(one, share) for (name, one), share in shares}
    if "traits" not in model.inputs:
        return Settings(parameters)
    conformist, radical = place[-2:].tolist()
    return Settings(parameters, (conformist, (1 - conformist) * radical, (1 - conformist) * (1 - radical)))


def _least(error: Callable[[Settings], float], at: Callable[[Floats], Settings], sides: int) -> Settings:
    """The settings `at` a point of the unit cube with a small error.

    Nelder-Mead runs from the best few of some random points, and once more from the best that it found. It
    seldom crosses from one choice or whole number to another, so the few differ in those where they can.
    """
    from scipy.optimize import minimize

    def error_at(place: Floats) -> float:
        return error(at(place))

    def polished(start: Floats, reach: float, tries: int) -> Floats:
        simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, reach, -reach))])
        options = {"initial_simplex": simplex, "maxfev": tries * sides, "xatol": 1e-3, "fatol": 1e-5}
        return minimize(error_at, start, method="Nelder-Mead", bounds=[(0, 1)] * sides, options=options).x

    points = uniforms(0, Stream.SEARCH, np.arange(_STARTS * sides)[:, None], np.arange(sides))
    ranked = sorted(points, key=error_at)
    kinds = [[one for one in at(point).parameters.values() if type(one) is not float] for point in ranked]
    order = sorted(range(len(ranked)), key=lambda rank: kinds[rank] in kinds[:rank])
    found = [polished(ranked[rank], 0.2, _POLISH) for rank in order[: min(_RUNS, 2 * sides - 1)]]
    return at(polished(min(found, key=error_at), 0.05, 2 * _POLISH))


def _search(model: Model, moves: Sequence[Transition], earlier: Settings) -> Settings:
    """The settings with the least absolute error on some moves. The earlier ones stay unless beaten."""
    trait_sides = 2 * ("traits" in model.inputs)
    if not (sides := len(model.parameters) + trait_sides):
        return earlier
    before, after = np.concatenate([(move.before, move.after) for move in moves], axis=1)
    whole = replace(moves[0], before=before)

    def runs_of(settings: Settings, seeds: int) -> Floats:
        try:
            return over_seeds(model, settings, moves, seeds)
        except ModelError:  # A model may fail in a corner of its range. Any real opinion is nearer than this.
            return np.full((1, len(after)), 100.0)

    probes = (_settings_at(model, np.full(sides, share)) for share in (0.3, 0.7))
    seeds = _SEEDS if any(len(runs_of(probe, 2)) > 1 for probe in probes) else 1

    def error(settings: Settings) -> float:
        opinions = average(runs_of(settings, seeds), bool(whole.points))
        return float(
            np.nanmean(np.abs(whole.as_answers(opinions) - after) + _SLOPE * np.abs(opinions - after))
        )

    # The default parameters are tried too, since a search of many sides seldom finds them.
    plain = Settings()
    if 0 < trait_sides < sides:
        plain = _least(error, partial(_settings_at, model, defaults=True), trait_sides)
    return min([earlier, plain, _least(error, partial(_settings_at, model), sides)], key=error)


def _training(earlier: Sequence[Transition]) -> list[Transition]:
    """The earlier moves to fit on. A long panel is refitted whenever it has doubled, on an even spread."""
    seen = [move for move in earlier if move.answered.any()]
    if len(seen) <= _FITTING_MOVES:
        return seen
    used = _FITTING_MOVES * 2 ** int(np.log2(len(seen) / _FITTING_MOVES))
    return seen[: used : used // _FITTING_MOVES]


def fits(model: Model, moves: Sequence[Transition]) -> list[Settings]:
    """The settings with which a model predicts each move. Each is fitted on the moves before it."""
    known_as = model.name if model.built_in else (model.name, fingerprint_of(model), repr(model.parameters))
    fitted, settings = [], Settings()
    for at in range(len(moves)):
        if training := _training(moves[:at]):
            key = known_as, *(move.digest for move in training)
            settings = _fits.get(key) or _search(model, training, settings)
            if len(_fits) >= _MOST_FITS:
                _fits.clear()
            _fits[key] = settings
        fitted.append(settings)
    return fitted
