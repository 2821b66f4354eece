"""Each model's prediction of a round, from the rounds before it and nothing else."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbdash.classroom.panels import Panel
from cbdash.draws import Stream, permutation, uniforms
from cbdash.model import engine
from cbdash.model.arguments import TRAIT_NAMES, Floats, Ints
from cbdash.model.influence import Influence
from cbdash.model.registry import Model
from cbdash.model.state import Society

SEEDS = 24
SHUFFLES = 6

_FITTING_SEEDS = 4
_FITTING_MOVES = 6
_STARTS = 16
_POLISH = 40
"""For each dimension of the search, how many settings are tried at random, and then by Nelder-Mead."""


@dataclass(frozen=True, eq=False)
class Transition:
    """The move from one round to the next, of the people who had answered by the first of the two."""

    step: int
    people: Ints
    """Their columns in the panel."""
    network: Influence
    initial: Floats
    """Their first answers."""
    before: Floats
    """Their latest answers."""
    after: Floats
    """Their answers in the next round; NaN where there is none."""

    @cached_property
    def answered(self) -> NDArray[np.bool_]:
        """Who can be scored."""
        return ~np.isnan(self.after)

    @cached_property
    def _digest(self) -> bytes:
        edges = self.network.sources, self.network.targets, self.network.signs
        arrays = np.array([self.step, len(self.people)]), self.initial, self.before, self.after, *edges
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Transition) and self._digest == other._digest


def _renumbered(network: Influence, places: Ints) -> Influence:
    """A network with each person in a new place. Those with the place −1 are left out."""
    sources, targets = places[network.sources], places[network.targets]
    kept = network.between_agents & (sources >= 0) & (targets >= 0)
    return Influence.from_edges(int((places >= 0).sum()), sources[kept], targets[kept], network.signs[kept])


def transitions(panel: Panel) -> list[Transition]:
    """The move out of each round. The last one's answers are yet to come."""
    opinions, everyone = panel.opinions, np.arange(panel.weights.size)
    initial = opinions[np.argmax(~np.isnan(opinions), axis=0), everyone]
    following = [*opinions[1:], np.full(len(everyone), np.nan)]
    moves: list[Transition] = []
    for step, (latest, after) in enumerate(zip(panel.latest(), following, strict=True)):
        known = ~np.isnan(latest)
        if moves and len(moves[-1].people) == known.sum():
            network = moves[-1].network
        else:
            network = _renumbered(panel.weights, np.where(known, np.cumsum(known) - 1, -1))
        moves.append(Transition(step, everyone[known], network, initial[known], latest[known], after[known]))
    return moves


@dataclass(frozen=True)
class Settings:
    """The parameters that differ from a model's defaults, and one mix of traits for everyone."""

    parameters: tuple[tuple[str, Any], ...] = ()
    traits: tuple[float, float, float] = (1 / 3, 1 / 3, 1 / 3)

    def in_words(self, model: Model) -> str:
        """The settings that the model reads, such as “confidence 0.42”."""
        traits = zip(TRAIT_NAMES, self.traits, strict=True) if "traits" in model.reads else ()
        values = [*self.parameters, *traits]
        return ", ".join(f"{name} {round(v, 2) if isinstance(v, float) else v}" for name, v in values)


def next_opinions(model: Model, settings: Settings, moves: Sequence[Transition], seed: int) -> list[Floats]:
    """One step of a model from the start of each move."""
    predicted, network = [], None
    for move in moves:
        if move.network is not network:
            network = move.network
            n = network.size
            traits = np.tile(settings.traits, (n, 1))
            society = Society(move.initial, network, traits, seed, dict(settings.parameters))
        predicted.append(engine.next_opinions(model, society, move.before, move.step))
    return predicted


def _mean_over_seeds(model: Model, settings: Settings, moves: Sequence[Transition], seeds: int) -> Floats:
    """The predictions for some moves, end to end. Two seeds that agree show that the model is not random."""
    runs = [np.concatenate(next_opinions(model, settings, moves, seed)) for seed in range(min(seeds, 2))]
    if np.array_equal(runs[0], runs[-1]):
        return runs[0]
    runs += [np.concatenate(next_opinions(model, settings, moves, seed)) for seed in range(2, seeds)]
    return np.mean(runs, axis=0)


def _axes(model: Model) -> dict[str, Callable[[float], Any]]:
    return {}


@lru_cache(maxsize=512)
def _fit(
    model: Model, moves: tuple[Transition, ...], start: tuple[float, ...]
) -> tuple[Settings, tuple[float, ...]]:
    """The settings with the least absolute error on some moves, and their place in the unit cube."""
    from scipy.optimize import minimize

    axes = _axes(model)
    dimensions = len(axes) + 2 * ("traits" in model.reads)
    if not moves or not dimensions:
        return Settings(), ()

    def settings_at(place: Floats) -> Settings:
        parameters = tuple(
            (name, axis(float(at))) for (name, axis), at in zip(axes.items(), place, strict=False)
        )
        if len(place) == len(axes):
            return Settings(parameters)
        conformist, radical = place[-2:].tolist()
        return Settings(
            parameters, (conformist, (1 - conformist) * radical, (1 - conformist) * (1 - radical))
        )

    after = np.concatenate([move.after for move in moves])
    starts = uniforms(0, Stream.SEARCH, np.arange(_STARTS * dimensions)[:, None], np.arange(dimensions))
    probes = [_mean_over_seeds(model, settings_at(starts[0]), moves, seeds) for seeds in (1, 2)]
    seeds = 1 if np.array_equal(*probes) else _FITTING_SEEDS

    def error(place: Floats) -> float:
        return float(np.nanmean(np.abs(_mean_over_seeds(model, settings_at(place), moves, seeds) - after)))

    best = min([*([np.array(start)] if start else []), *starts], key=error)
    simplex = np.vstack([best, best + np.diag(np.where(best < 0.5, 0.2, -0.2))])
    options = {"initial_simplex": simplex, "maxfev": _POLISH * dimensions, "xatol": 1e-3, "fatol": 1e-5}
    best = minimize(error, best, method="Nelder-Mead", bounds=[(0, 1)] * dimensions, options=options).x
    return settings_at(best), tuple(best.tolist())


def _lessons(earlier: Sequence[Transition]) -> tuple[Transition, ...]:
    """The earlier moves to fit on. A long panel is refitted whenever it has doubled, on an even spread."""
    seen = [move for move in earlier if move.answered.any()]
    if len(seen) <= _FITTING_MOVES:
        return tuple(seen)
    used = _FITTING_MOVES * 2 ** int(np.log2(len(seen) / _FITTING_MOVES))
    return tuple(seen[: used : used // _FITTING_MOVES])


@dataclass(frozen=True, eq=False)
class Forecast:
    """A model's prediction of one move."""

    settings: Settings
    opinions: Floats
    shuffled: Floats
    """A row for each shuffle of people's places in the network: what the same settings predict there."""


@lru_cache(maxsize=512)
def _forecast(model: Model, settings: Settings, move: Transition) -> Forecast:
    size = len(move.people)
    if not size:
        return Forecast(settings, move.before, move.before[None])
    shuffles = [_renumbered(move.network, permutation(at, Stream.PLACEMENT, size)) for at in range(SHUFFLES)]
    real, *shuffled = (
        _mean_over_seeds(model, settings, [replace(move, network=network)], SEEDS)
        for network in (move.network, *shuffles)
    )
    return Forecast(settings, real, np.array(shuffled))


def forecasts(model: Model, moves: Sequence[Transition]) -> list[Forecast]:
    """A model's prediction of each move, with settings fitted on the moves before it."""
    made, place = [], tuple[float, ...]()
    lessons, settings = tuple[Transition, ...](), Settings()
    for at, move in enumerate(moves):
        if (earlier := _lessons(moves[:at])) != lessons:
            lessons, (settings, place) = earlier, _fit(model, earlier, place)
        made.append(_forecast(model, settings, replace(move, after=np.full(len(move.after), np.nan))))
    return made


def pull_to_mean(moves: Sequence[Transition]) -> list[Floats]:
    """A prediction that needs no network: everyone closes one share of their gap to the mean of all.

    The share is the one that would have done best in the moves before.
    """
    shares = np.linspace(0, 1, 101)
    errors, predicted = np.zeros(len(shares)), []
    for move in moves:
        gap = move.before.sum() / max(len(move.before), 1) - move.before
        predicted.append(move.before + shares[errors.argmin()] * gap)
        errors += [np.nansum(np.abs(move.before + share * gap - move.after)) for share in shares]
    return predicted
