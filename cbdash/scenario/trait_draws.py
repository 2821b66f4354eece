"""Drawing agents' traits around a mean, and the paper's search set of such draws."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from cbdash.draws import Stream, permutation, uniforms
from cbdash.model.arguments import Floats, Ints

SPREAD = 0.1
"""The default spread: a Dirichlet concentration of 10."""
SIDE = 47
SEARCH_SIZE = 3528
"""The paper's number of assignments: 1176 means, each in three rotations."""

_GRID = 1_000_000


def scatter(means: Floats, spread: float, draws: Floats) -> Floats:
    """Dirichlet(mean / spread) for each agent, from its three fixed uniforms.

    The inverse gamma CDF moves an agent only a little when the mean moves a little, and keeps a trait of 0
    at 0. Traits are rounded to millionths, so that the last bits of SciPy's function cannot change a run.
    """
    means = np.broadcast_to(means, draws.shape)
    shares = means
    if spread > 1e-9:
        shares = np.where(means > 1e-12, gammaincinv(np.maximum(means, 1e-12) / spread, draws), 0.0)
    whole = np.rint(shares / (shares[..., :1] + shares[..., 1:2] + shares[..., 2:]) * _GRID)
    largest = np.arange(3) == whole.argmax(axis=-1)[..., None]
    return (whole + largest * (_GRID - whole.sum(axis=-1, keepdims=True))) / _GRID


def triangle_points(side: int) -> Ints:
    """All whole (a, b, c) with a + b + c = side, the all-stubborn corner first."""
    return np.array([(a, b, side - a - b) for a in range(side + 1) for b in range(side + 1 - a)])


@cache
def _search_points() -> Ints:
    """The Null corner first, so that it wins ties; the rest shuffled, so that any prefix is well spread."""
    points = triangle_points(SIDE)
    return points[np.concatenate([[0], 1 + permutation(0, Stream.SEARCH, len(points) - 1)])]


def _rotation(indices: Ints) -> Ints:
    return (np.arange(3) - indices[:, None]) % 3


def search_means(indices: ArrayLike) -> Floats:
    """The mean that each assignment is drawn around. Past 3528 the means repeat, with new draws."""
    index = np.asarray(indices)
    return np.take_along_axis(_search_points()[index % SEARCH_SIZE // 3], _rotation(index), axis=1) / SIDE


def search_traits(indices: ArrayLike, agents: int, seed: int, centres: Floats | None = None) -> Floats:
    """Assignments of the search set, with shape (m, n, 3); or the same draws moved to other `centres`."""
    index = np.asarray(indices)
    keys = ((index // 3)[:, None, None], np.arange(agents)[:, None], _rotation(index)[:, None, :])
    means = search_means(index) if centres is None else centres
    return scatter(means[:, None, :], SPREAD, uniforms(seed, Stream.SEARCH, *keys))


@lru_cache(maxsize=2)
def search_block(first: int, stop: int, agents: int, seed: int) -> Floats:
    """The assignments first … stop − 1, kept for the next start and network."""
    return search_traits(np.arange(first, stop), agents, seed)
