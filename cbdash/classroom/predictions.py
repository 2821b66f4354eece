"""What a model with given settings predicts for a round, from the rounds before it and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cbdash.classroom.transitions import Transition
from cbdash.model.arguments import TRAIT_NAMES, Floats
from cbdash.model.engine import next_opinions
from cbdash.model.registry import Model
from cbdash.model.state import Society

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
