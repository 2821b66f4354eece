"""What is measured: histograms, the cost J between them, and the table of measures of one row of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cbdash.model.arguments import Floats, Ints, opinion_vector, whole_number
from cbdash.model.plugins import Entry, ModelError, Table, failure, words_of
from cbdash.model.state import BINS, State

CLUSTER_GAP = 0.05
"""The least distance between two clusters."""
IDENTIFICATION = 1.6
"""Esteban and Ray's α: the greatest that their axioms allow, and the least like a measure of inequality."""


def agreement(opinions: Floats) -> tuple[Floats, Floats]:
    """θ₊ and θ₋: the sums of the positive and of the negative opinions, along the last axis."""
    return np.maximum(opinions, 0).sum(axis=-1), np.minimum(opinions, 0).sum(axis=-1)


def midpoints(bins: int = BINS) -> Floats:
    """The opinion that stands for each answer of a scale: −0.9 … 0.9 for ten."""
    return np.arange(1 - bins, bins, 2) / bins


def histogram(opinions: Floats, bins: int = BINS) -> Ints:
    """Counts in equal bins on [-1, 1], along the last axis. Within 1e-9 of an edge counts as above it."""
    rows = opinions.reshape(-1, opinions.shape[-1])
    index = np.minimum(((rows + (1 + 1e-9)) * (bins / 2)).astype(np.intp), bins - 1)
    index += bins * np.arange(len(rows))[:, None]
    return np.bincount(index.ravel(), minlength=bins * len(rows)).reshape(*opinions.shape[:-1], bins)


def apportion(shares: Sequence[float], agents: int) -> Ints:
    """Whole counts that sum to `agents`, by largest remainder. Ties go to the lower index."""
    exact = [Fraction(str(share)) for share in shares]
    total = sum(exact)
    quotas = [divmod(share * agents, total) for share in exact]
    counts = np.array([whole for whole, _ in quotas], np.int64)
    by_remainder = sorted(range(len(quotas)), key=lambda index: -quotas[index][1])
    counts[by_remainder[: agents - counts.sum()]] += 1
    return counts


def moves(first: NDArray, second: NDArray) -> Ints:
    """How many one-bin moves of an agent turn one histogram into the other. J is this times a bin's width."""
    return np.abs(np.cumsum(np.subtract(first, second, dtype=np.int64), axis=-1)).sum(axis=-1)


def cost_of(bin_moves: Any, bins: int = BINS) -> Any:
    """J for a number of one-bin moves, or for an array of them."""
    return 2.0 * bin_moves / bins


def accepted(bin_moves: Any, agents: int = 100) -> Any:
    """Whether J < 0.07·n, decided in integers. The limit belongs to ten bins."""
    return bin_moves < -(-35 * agents // 100)


def cost(a: ArrayLike, b: ArrayLike, *, bins: int = BINS) -> float:
    """The paper's cost J: how far apart two sets of opinions are.

    Both are moved to their bins' midpoints and sorted, and the absolute differences are summed.

    Parameters
    ----------
    a, b : arrays of shape (n,)
        Opinions in [-1, 1].
    bins : int
        The number of answers on the scale.

    Returns
    -------
    float
        0 for equal histograms. The paper accepts a fit of 100 agents below 7.

    Examples
    --------
    >>> cost([-0.9, 0.5], [0.7, -0.9])
    0.2
    """
    first, second = opinion_vector(a, "a"), opinion_vector(b, "b")
    bins = whole_number("bins", bins, 2)
    if len(first) != len(second):
        raise ValueError(f"a and b must be equally long, not {len(first)} and {len(second)}")
    return float(cost_of(moves(histogram(first, bins), histogram(second, bins)), bins))


@dataclass(frozen=True, eq=False)
class Measure(Entry):
    """One number for a row of a run. `register_measure` describes the fields."""

    stacks: bool = False

    def of(self, state: State) -> Any:
        """Its value; or, if it stacks and the state holds several rows, one for each."""
        what = f"The measure “{self.name}”"
        try:
            result = self.function(state)
            value = np.asarray(result)
        except (Exception, SystemExit) as error:
            raise failure(what, state.step, error) from error
        if value.dtype.kind not in "fiub" or value.shape != state.opinions.shape[:-1]:
            given = f"the shape {value.shape}" if value.shape else type(result).__name__
            raise ModelError(f"{what} failed at step {state.step}: it returned {given}, and not one number")
        return value.astype(np.float64)[()]


MEASURES: Table[Measure] = Table("measure", __name__)

_COLUMNS = ("step", "seed", "category", "outcome")


def register_measure(
    function: Callable[[State], Any] | None = None,
    /,
    *,
    name: str | None = None,
    label: str | None = None,
    stacks: bool = False,
) -> Any:
    """Make a function a measure, which can be drawn over time, mapped in sweeps and exported.

    Use it as a decorator, with or without arguments. Registering a name again replaces a plugin, but never
    a built-in measure.

    Parameters
    ----------
    function : callable
        Takes a `State`, which holds people only, and returns one number, or NaN where it has no value. The
        first paragraph of its docstring is shown on the page.
    name, label : str, optional
        Its name in tables, by default the function's, and its name in menus.
    stacks : bool
        Whether it also takes a state whose `opinions` are several rows, and returns a number for each. That
        is faster, but it may then read only `opinions`, `bins` and `target`.

    Returns
    -------
    The function, unchanged.

    Examples
    --------
    >>> import cbdash
    >>> @cbdash.register_measure
    ... def in_favour(state):
    ...     '''The share of agents above zero.'''
    ...     return (state.opinions > 0).mean()
    >>> float(cbdash.run().measure("in_favour")[0])
    0.65
    """

    def register(function: Callable[[State], Any]) -> Callable[[State], Any]:
        measure = Measure(**words_of(function, name, label), stacks=stacks)
        if measure.name in _COLUMNS:
            raise ValueError(
                f"“{measure.name}” is a column of every table, so your measure needs another name"
            )
        MEASURES.add(measure)
        return function

    return register if function is None else register(function)


@register_measure(label="Mean opinion", stacks=True)
def mean(state: State) -> Floats:
    """The average of all opinions."""
    return state.opinions.mean(axis=-1)


@register_measure(label="Variance of opinions", stacks=True)
def variance(state: State) -> Floats:
    """The mean squared distance from the average: 0 when all agree, and 1 for equal camps at both ends."""
    return state.opinions.var(axis=-1)


@register_measure(label="θ₊, sum of agreeing opinions", stacks=True)
def theta_plus(state: State) -> Floats:
    """The sum of the opinions above zero."""
    return np.maximum(state.opinions, 0).sum(axis=-1)


@register_measure(label="θ₋, sum of disagreeing opinions", stacks=True)
def theta_minus(state: State) -> Floats:
    """The sum of the opinions below zero."""
    return np.minimum(state.opinions, 0).sum(axis=-1)


@register_measure(stacks=True)
def bimodality(state: State) -> Floats:
    """How two-peaked the opinions are: 1 for two points, 5/9 for an even spread, and 1/3 for a bell.

    Sarle's coefficient, (skewness² + 1) / kurtosis, not corrected for the sample. It is 0 when all agree.
    """
    away = state.opinions - state.opinions.mean(axis=-1, keepdims=True)
    squares = away * away
    second, third, fourth = (power.mean(axis=-1) for power in (squares, squares * away, squares * squares))
    return np.divide(third**2 + second**3, second * fourth, out=np.zeros(second.shape), where=second > 1e-12)


@register_measure(label="Esteban-Ray polarisation", stacks=True)
def esteban_ray(state: State) -> Floats:
    """How far large groups stand apart: 0 when all give one answer, and 1 for equal camps at both ends.

    Esteban and Ray (1994): Σᵢ Σⱼ pᵢ^(1 + α)·pⱼ·|yᵢ − yⱼ| over the bins' shares p and midpoints y, divided by
    its greatest value.
    """
    shares, points = histogram(state.opinions, state.bins) / state.opinions.shape[-1], midpoints(state.bins)
    distances = (shares[..., None, :] * np.abs(points[:, None] - points)).sum(axis=-1)
    greatest = 0.5 ** (1 + IDENTIFICATION) * (points[-1] - points[0])
    return (shares ** (1 + IDENTIFICATION) * distances).sum(axis=-1) / greatest


@register_measure(label="Disagreement across ties")
def disagreement(state: State) -> float:
    """The mean squared gap between an agent's opinion and that of someone it listens to.

    Musco, Musco and Tsourakakis (2018), divided by the number of edges. Signs and self-loops are left out.
    """
    network, opinions, total = state.network, state.opinions, 0.0
    for first in range(0, len(network.sources), 2**16):  # In pieces, which need little memory.
        edges = slice(first, first + 2**16)
        total += np.square(opinions[network.sources[edges]] - opinions[network.targets[edges]]).sum()
    return total / max(len(network.sources) - network.size, 1)


@register_measure(label="Number of clusters", stacks=True)
def clusters(state: State) -> Ints:
    """How many groups there are, where a gap of more than 0.05 between opinions starts another.

    As Hegselmann and Krause (2002) count the groups that remain; one agent alone is a group.
    """
    return 1 + (np.diff(np.sort(state.opinions)) > CLUSTER_GAP + 1e-9).sum(axis=-1)


@register_measure(name="cost", label="Distance J", stacks=True)
def cost_to_target(state: State) -> Floats:
    """How far the opinions are from the survey's later wave. Without one, it has no value."""
    if state.target is None:
        return np.full(state.opinions.shape[:-1], np.nan)
    return cost_of(moves(histogram(state.opinions, state.bins), state.target), state.bins)
