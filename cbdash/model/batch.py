"""The way to the compiled kernels: many runs on one network, on all cores, with the same bits as the loop."""

import importlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.model import arguments, perception
from cbdash.model.arguments import Floats
from cbdash.model.influence import Influence, as_influence, stochastic_weights

_PIECE_EDGE_STEPS = 100_000_000
"""The work in one call of a kernel: some milliseconds, so that threads end together and Ctrl-C is heard."""

_COMPILED_EDGES = 30_000

_loading = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of compiling would inherit locks that nobody releases.
    os.register_at_fork(
        before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
    )


def _kernels(name: str = "kernel") -> ModuleType:
    with _loading:
        return importlib.import_module(f"cbdash.model.{name}")


def warm_up() -> None:
    """Compile the kernels, or load them from disk, so that the first batch or large run need not wait."""
    _kernels()
    _kernels("kernel_steps")


def step_kernels(network: Influence) -> Any:
    """The compiled steps, if they are loaded or the network is worth loading Numba for; else None."""
    loaded = sys.modules.get("cbdash.model.kernel_steps")
    if hasattr(loaded, "classification"):  # Its last name: another thread may still be compiling it.
        return loaded
    return _kernels("kernel_steps") if len(network.sources) >= _COMPILED_EDGES else None


def suits_lanes(network: Influence, runs: int) -> bool:
    """A kernel always advances a full set of lanes. For a few runs that wins only within the cache."""
    return network.size <= (20_000 if runs >= 8 else 200)


def stacked(arrays: list[Floats]) -> Floats:
    """One array with a row for each run. In a sweep over parameters, they are all the same one."""
    same = all(array is arrays[0] for array in arrays)
    return np.broadcast_to(arrays[0], (len(arrays), *arrays[0].shape)) if same else np.array(arrays)


def thread_count(threads: int | None = None) -> int:
    """The number asked for, or one for each core that this process may use."""
    if threads is not None:
        return arguments.whole_number("threads", threads, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _checked(opinions: ArrayLike, weights: Any, traits: ArrayLike) -> tuple[Floats, Influence, Floats]:
    """A start for each run, the network and the traits."""
    starts = arguments.numbers("opinions", opinions)
    if starts.ndim != 2:
        arguments.opinion_vector(starts)
    elif starts.size and np.abs(starts).max() > 1:
        run = int(np.abs(starts).max(axis=1).argmax())
        arguments.opinion_vector(starts[run], f"opinions[{run}]")
    agents = starts.shape[-1]
    network = as_influence(weights, agents)
    shares = np.ascontiguousarray(arguments.trait_array(traits, agents, batch=True))
    if starts.ndim == 2 and len(starts) != len(shares):
        raise ValueError(f"opinions has starts for {len(starts)} runs, but traits has {len(shares)} runs")
    return np.broadcast_to(starts, shares.shape[:2]), network, shares


def _advance(
    call: Callable[[Any, slice, Floats], None], shape: tuple[int, ...], edge_steps: int, threads: int | None
) -> Floats:
    """The finals that `call(kernels, runs, their finals)` fills, piece by piece."""
    threads, kernels, finals = thread_count(threads), _kernels(), np.empty(shape)
    most = min(_PIECE_EDGE_STEPS // max(edge_steps, 1), len(finals) // threads)
    size = max(most // kernels.LANES, 1) * kernels.LANES
    pieces = [slice(first, first + size) for first in range(0, len(finals), size)]

    def advance(runs: slice) -> None:
        call(kernels, runs, finals[runs])

    if threads == 1 or len(pieces) < 2:
        for piece in pieces:
            advance(piece)
    else:
        # A pool of its own for each call, because a shared pool's threads do not survive a fork.
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(advance, pieces))
    return finals


def classification_finals(
    starts: Floats,
    network: Influence,
    traits: Floats,
    lam: Floats,
    xi: Floats,
    mu: Floats,
    steps: int,
    threads: int | None,
) -> Floats:
    """`simulate_batch` on checked arrays. The parameters all have one row, or all have a row for each run."""
    heard = (2 * network.sources + (network.signs < 0)).astype(np.uint32)
    tables = (lam / network.degrees, xi, mu)

    def call(kernels: Any, runs: slice, finals: Floats) -> None:
        rule = (*(table[runs] if len(table) > 1 else table for table in tables), *perception.FIVE_CLASSES)
        kernels.classification(starts[runs], traits[runs], finals, steps, network.offsets, heard, *rule)

    return _advance(call, starts.shape, len(heard) * steps, threads)


def close_means(starts: Floats, network: Influence, reaches: Floats, steps: int) -> Floats:
    """The finals of Hegselmann-Krause, for a start and a confidence for each run."""
    edges = (network.offsets, network.sources.astype(np.uint32))

    def call(kernels: Any, runs: slice, finals: Floats) -> None:
        kernels.hegselmann_krause(starts[runs], reaches[runs], finals, steps, *edges)

    return _advance(call, starts.shape, len(network.sources) * steps, 1)


def simulate_batch(
    opinions: ArrayLike,
    weights: Any,
    traits: ArrayLike,
    *,
    steps: int = 50,
    lam: ArrayLike = 0.4,
    xi: ArrayLike = 2.0,
    mu: ArrayLike = 5.0,
    threads: int | None = None,
) -> Floats:
    """Run the Classification-Based model many times on one network, on all cores.

    Parameters
    ----------
    opinions : array of shape (n,) or (m, n)
        One start for all runs, or one for each.
    weights, steps, lam, xi, mu
        As for `simulate`.
    traits : array of shape (m, n, 3)
        The traits of each run.
    threads : int, optional
        By default one for each core.

    Returns
    -------
    array of shape (m, n)
        The final opinions. Each row equals the last row of `simulate`, bit for bit.

    Examples
    --------
    >>> conformist, stubborn = [[1, 0, 0]] * 2, [[0, 0, 1]] * 2
    >>> simulate_batch([-0.5, 0.5], [[1, 1], [1, 1]], [conformist, stubborn]).round(2).tolist()
    [[-0.1, 0.1], [-0.5, 0.5]]
    """
    starts, network, shares = _checked(opinions, weights, traits)
    lams, xis, mus = (
        arguments.parameter(name, value, network.size)[None]
        for name, value in (("lam", lam), ("xi", xi), ("mu", mu))
    )
    return classification_finals(
        starts, network, shares, lams, xis, mus, arguments.whole_number("steps", steps), threads
    )


def friedkin_johnsen_batch(
    opinions: ArrayLike,
    weights: Any,
    traits: ArrayLike,
    *,
    steps: int = 50,
    seed: int = 0,
    threads: int | None = None,
) -> Floats:
    """The same for Friedkin-Johnsen, which ignores the signs. `seed` draws the weights of the edges.

    A run's start is also its anchor, so a run cannot be continued from its finals.
    """
    starts, network, shares = _checked(opinions, weights, traits)
    averaging = stochastic_weights(network, arguments.whole_number("seed", seed))
    edges = (
        arguments.whole_number("steps", steps),
        network.offsets,
        network.sources.astype(np.uint32),
        averaging,
    )

    def call(kernels: Any, runs: slice, finals: Floats) -> None:
        kernels.friedkin_johnsen(starts[runs], shares[runs], finals, *edges)

    return _advance(call, starts.shape, len(averaging) * steps, threads)
