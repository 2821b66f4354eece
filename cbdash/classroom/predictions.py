"""Each model's prediction of a round, from the rounds before it and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from cbdash.classroom.transitions import Transition
from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import TRAIT_NAMES, Floats
from cbdash.model.engine import next_opinions
from cbdash.model.parameters import choices_of
from cbdash.model.plugins import ModelError, fingerprint_of
from cbdash.model.registry import Model
from cbdash.model.state import Society

SEEDS = 24
"""A random model predicts its average over this many seeds."""

_FITTING_SEEDS = 4
_FITTING_MOVES = 6
_STARTS = 16
_POLISH = 40
"""For each dimension of the search, how many settings are tried at random, and then by Nelder-Mead."""

_SLOPE = 0.1

_MOST_FITS = 2000
_fits: dict[tuple[Any, ...], "Settings"] = {}
"""A room's earlier rounds never change, so their fits are remembered, under digests of the answers."""


@dataclass(frozen=True)
class Settings:
    """The parameters that differ from a model's defaults, and one mix of traits for everyone."""

    parameters: dict[str, Any] = field(default_factory=dict)
    traits: tuple[float, float, float] = (1 / 3, 1 / 3, 1 / 3)

    def in_words(self, model: Model) -> str:
        """The settings that the model reads, such as “confidence 0.42”."""
        values = {name: self.parameters.get(name, one.default) for name, one in model.parameters.items()}
        if "traits" in model.inputs and model.susceptibility:
            values["susceptibility"] = float(model.susceptibility(np.array([self.traits]))[0])
        elif "traits" in model.inputs:
            values |= dict(zip(TRAIT_NAMES, self.traits, strict=True))
        return ", ".join(f"{name} {round(v, 2) if isinstance(v, float) else v}" for name, v in values.items())


def one_step(model: Model, settings: Settings, moves: Sequence[Transition], seed: int) -> Floats:
    """One step of a model from the start of each move, end to end."""
    predicted, society = [], None
    for move in moves:
        if society is None or society.network is not move.network:
            traits = np.tile(settings.traits, (move.network.size, 1))
            society = Society(move.initial, move.network, traits, seed, settings.parameters)
        predicted.append(next_opinions(model, society, move.before, move.step))
    return np.concatenate(predicted)


def _expected(model: Model, settings: Settings, moves: Sequence[Transition], seeds: int) -> Floats:
    """The average of `one_step` over seeds. A model that gives the same for three of them is not random.

    On a scale with steps the average is the median, since the mean may be an answer that no seed gives.
    """
    runs = [one_step(model, settings, moves, seed) for seed in range(min(seeds, 3))]
    if all(np.array_equal(runs[0], run) for run in runs[1:]):
        return runs[0]
    runs += [one_step(model, settings, moves, seed) for seed in range(3, seeds)]
    return np.median(runs, axis=0) if moves[0].points else np.mean(runs, axis=0)


def _value_at(parameter: FieldInfo, share: float) -> Any:
    """The value at some share of the way along a parameter's slider, or through its choices."""
    if choices := choices_of(parameter):
        return choices[min(int(share * len(choices)), len(choices) - 1)]
    extra: Any = parameter.json_schema_extra
    low, high, _ = extra["slider"]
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


def _search(model: Model, moves: Sequence[Transition], earlier: Settings) -> Settings:
    """The settings with the least absolute error on some moves. The earlier ones stay unless beaten."""
    from scipy.optimize import minimize

    before, after = np.concatenate([(move.before, move.after) for move in moves], axis=1)
    whole, trait_sides = replace(moves[0], before=before), 2 * ("traits" in model.inputs)
    seeds = _FITTING_SEEDS

    def error(settings: Settings) -> float:
        try:
            opinions = _expected(model, settings, moves, seeds)
        except ModelError:  # A model may fail in a corner of its range. No real error is this large.
            return 3.0
        # The error of the unrounded opinions gives the search a slope between the steps of a scale.
        errors = np.abs(whole.as_answers(opinions) - after) + _SLOPE * np.abs(opinions - after)
        return float(np.nanmean(errors))

    def is_random(settings: Settings) -> bool:
        try:
            return not np.array_equal(*(one_step(model, settings, moves, seed) for seed in (0, 1)))
        except ModelError:
            return False

    def best_in(sides: int, defaults: bool) -> Settings:
        def error_at(place: Floats) -> float:
            return error(_settings_at(model, place, defaults))

        starts = uniforms(0, Stream.SEARCH, np.arange(_STARTS * sides)[:, None], np.arange(sides))
        start = min(starts, key=error_at)
        simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, 0.2, -0.2))])
        options = {"initial_simplex": simplex, "maxfev": _POLISH * sides, "xatol": 1e-3, "fatol": 1e-5}
        found = minimize(error_at, start, method="Nelder-Mead", bounds=[(0, 1)] * sides, options=options)
        return _settings_at(model, found.x, defaults)

    if not (sides := len(model.parameters) + trait_sides):
        return earlier
    if not any(is_random(_settings_at(model, np.full(sides, share))) for share in (0.3, 0.7)):
        seeds = 1
    # The defaults are tried too: a search of many sides seldom finds them, and they are often meant.
    found = [best_in(trait_sides, True)] if 0 < trait_sides < sides else [Settings()]
    return min([earlier, *found, best_in(sides, False)], key=error)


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


def forecasts(model: Model, fitted: Sequence[Settings], moves: Sequence[Transition]) -> list[Floats]:
    """A model's prediction of each move, with the settings for that move."""
    return [
        move.as_answers(_expected(model, settings, [move], SEEDS)) if len(move.people) else move.before
        for settings, move in zip(fitted, moves, strict=True)
    ]


def pull_to_mean(moves: Sequence[Transition]) -> list[Floats]:
    """A prediction that needs no network: everyone closes one share of their gap to the mean of all.

    The share is the one that would have done best in the moves before.
    """
    shares = np.linspace(0, 1, 101)
    errors, predicted = np.zeros(len(shares)), []
    for move in moves:
        gap = move.before.sum() / max(len(move.before), 1) - move.before
        predicted.append(move.as_answers(move.before + shares[errors.argmin()] * gap))
        errors += [np.nansum(np.abs(move.as_answers(move.before + one * gap) - move.after)) for one in shares]
    return predicted
