"""Sampling noise: how far apart two surveys of one unchanged population are."""

from typing import Any

import numpy as np

from cbdash.draws import Stream
from cbdash.fitting.pairs import Pair
from cbdash.model import measures
from cbdash.model.arguments import Floats, Ints
from cbdash.networks.paper import AGENTS
from cbdash.storage.records import Frozen, digest_of
from cbdash.survey.tallies import Tally

DRAWS = 1000
_MOST_RESPONDENTS = 10**12


class Noise(Frozen):
    """J between two samples: its mean, its 95th percentile, and the share of draws with J < 7."""

    mean_cost: float
    high_cost: float
    accepted_share: float | None


def generator(seed: int, *purpose: Any) -> np.random.Generator:
    """Random numbers for one purpose, whatever else is in the fit."""
    return np.random.default_rng([seed, Stream.SAMPLE, int(digest_of(*purpose), 16)])


def poll(rng: np.random.Generator, shares: Floats, like: Tally) -> Ints:
    """Survey each row of shares with as many respondents as a tally has, and apportion it to the agents."""
    respondents = min(like.respondents, _MOST_RESPONDENTS)
    whole, remainder = np.divmod(rng.multinomial(respondents, shares) * AGENTS, respondents)
    rank = np.argsort(np.argsort(-remainder, axis=1, kind="stable"), axis=1)
    return whole + (rank < AGENTS - whole.sum(axis=1, keepdims=True))


def sampling_noise(pair: Pair, seed: int) -> Noise:
    """Draw both surveys again, at their own sizes, from their pooled answers."""
    rng, waves = generator(seed, "noise", pair.key), (pair.earlier, pair.later)
    pooled = np.sum([np.divide(wave.counts, sum(wave.counts)) * wave.respondents for wave in waves], axis=0)
    shares = np.tile(pooled / pooled.sum(), (DRAWS, 1))
    moves = measures.moves(*(poll(rng, shares, wave) for wave in waves))
    costs = measures.cost_of(moves, pair.question.points)
    return Noise(
        mean_cost=round(costs.mean(), 4),
        high_cost=round(np.quantile(costs, 0.95), 4),
        accepted_share=measures.accepted(moves).mean() if pair.ten_point else None,
    )
