"""Correlations between the network and the agents on it. Both only reorder what was drawn."""

import numpy as np

from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import Floats, Ints
from cbdash.model.influence import Influence

_SMOOTHING_ROUNDS = 40


def _ranks(values: Floats) -> Ints:
    return np.argsort(np.argsort(values, kind="stable"), kind="stable")


def _reorder(values: Floats, wanted: Floats, strength: float) -> Ints:
    """Whose value each agent gets: its own at strength 0, and values in the order of `wanted` at 1."""
    blend = (1 - strength) * _ranks(values) + strength * _ranks(wanted)
    return np.argsort(values, kind="stable")[_ranks(blend)]


def alike_order(opinions: Floats, network: Influence, strength: float, seed: int) -> Ints:
    """An order of the opinions that follows a random field, smoothed along the edges whatever their sign."""
    field = uniforms(seed, Stream.LIKENESS, np.arange(network.size))
    for _ in range(_SMOOTHING_ROUNDS):
        field = field + network.total(field[network.sources]) / network.degrees
        field = (field - field.min()) / (np.ptp(field) or 1.0)
    return _reorder(opinions, field, strength)


def influential_order(trait: Floats, network: Influence, strength: float) -> Ints:
    """An order of the traits in which agents with more listeners have more of one trait."""
    listeners = np.bincount(network.sources, minlength=network.size)
    return _reorder(trait, listeners + _ranks(trait) / len(trait), strength)
