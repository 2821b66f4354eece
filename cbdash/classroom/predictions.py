"""A panel's moves from round to round, and what a model predicts for each from the earlier rounds alone."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbdash.classroom.panels import Panel
from cbdash.draws import Stream, permutation
from cbdash.model.arguments import TRAIT_NAMES, Floats, Ints
from cbdash.model.engine import next_opinions
from cbdash.model.influence import Influence
from cbdash.model.measures import midpoints
from cbdash.model.registry import Model
from cbdash.model.state import Society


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
    points: int | None
    """How many answers the scale has, if it has steps."""

    @cached_property
    def answered(self) -> NDArray[np.bool_]:
        """Who can be scored."""
        return ~np.isnan(self.after)

    @cached_property
    def digest(self) -> bytes:
        """Equal for equal moves."""
        edges = self.network.sources, self.network.targets, self.network.signs
        sizes = np.array([self.step, len(self.people), self.points or 0])
        arrays = sizes, self.initial, self.before, self.after, *edges
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()

    def as_answers(self, opinions: Floats) -> Floats:
        """The nearest answers that the scale allows. Halfway between two, a person takes the smaller move."""
        if not self.points:
            return opinions
        places = (opinions + 1e-9 * np.sign(self.before - opinions) + 1) / 2 * self.points
        return midpoints(self.points)[np.clip(places, 0, self.points - 1).astype(np.int64)]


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
            network = panel.weights.among(known)
        answers = initial[known], latest[known], after[known]
        moves.append(Transition(step, everyone[known], network, *answers, panel.points))
    return moves


def shuffled(panel: Panel, seed: int) -> Panel:
    """The same answers, with the places in the network dealt out again among those who joined together."""
    joined = np.isnan(panel.latest()).sum(axis=0)
    places = np.empty(len(joined), np.int64)
    chance = permutation(seed, Stream.PLACEMENT, len(joined))
    places[np.argsort(joined, kind="stable")] = np.lexsort((chance, joined))
    return replace(panel, weights=panel.weights.renumbered(places))


SEEDS = 24
"""A random model predicts its average over this many seeds."""

_LASTING = 0.9
"""A model's chance lasts if at least this share of its moves are the same at another step."""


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


def over_seeds(model: Model, settings: Settings, moves: Sequence[Transition], seeds: int = SEEDS) -> Floats:
    """A row of `one_step` for each seed; or one row, if three seeds show that the model is not random."""
    runs = [one_step(model, settings, moves, seed) for seed in range(min(seeds, 3))]
    if all(np.array_equal(runs[0], run) for run in runs[1:]):
        return runs[0][None]
    return np.array(runs + [one_step(model, settings, moves, seed) for seed in range(3, seeds)])


def average(runs: Floats, stepped: bool, weights: Floats | None = None) -> Floats:
    """The mean over seeds. On a scale with steps it is the median, as no seed may give the mean's answer."""
    if not stepped:
        return np.average(runs, axis=0, weights=weights)
    if weights is None:
        return np.median(runs, axis=0)
    order = np.argsort(runs, axis=0)
    reached = np.cumsum(np.take_along_axis(weights, order, axis=0), axis=0)
    middle = (reached < reached[-1] / 2).sum(axis=0)
    return np.take_along_axis(runs, order, axis=0)[middle, np.arange(runs.shape[1])]


def _trust_in_seeds(model: Model, settings: Settings, last: Transition, move: Transition) -> Floats | None:
    """For each person, how well each seed predicted their last move; None if that says nothing of the next.

    Some chance lasts, such as the weight that DeGroot gives each neighbour. A person's last move tells which
    seeds have it about right. Otherwise no change would beat such a model on its own runs as they settle.
    """
    if not last.answered.any():
        return None
    now, later = (one_step(model, settings, [replace(last, step=step)], 0) for step in (0, 1))
    if np.mean(now == later) < _LASTING:
        return None
    runs = over_seeds(model, settings, [last])
    misses = np.nan_to_num(np.abs(runs - last.after))
    missed, spread = (np.nanmean(np.abs(runs.mean(axis=0) - rows)) + 1e-9 for rows in (last.after, runs))
    # The less of the error that the seeds' spread can explain, the more evenly they are trusted.
    width = 0.7 * missed * (missed / spread) ** 2
    trust = np.ones((SEEDS, len(move.people)))
    trust[:, np.searchsorted(move.people, last.people)] = np.exp((misses.min(axis=0) - misses) / width)
    return trust


def forecast(model: Model, settings: Settings, moves: Sequence[Transition], at: int) -> Floats:
    """A model's prediction of the answers that end one of a panel's moves."""
    move = moves[at]
    if not len(move.people):
        return move.before
    runs = over_seeds(model, settings, [move])
    trust = _trust_in_seeds(model, settings, moves[at - 1], move) if at and len(runs) > 1 else None
    return move.as_answers(average(runs, bool(move.points), trust))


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
