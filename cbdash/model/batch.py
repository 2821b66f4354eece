"""Many runs on one network, on all cores, with the same bits as one run at a time."""

import importlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.model import arguments, perception
from cbdash.model.arguments import Floats
from cbdash.model.averaging import stochastic_weights
from cbdash.model.influence import Influence, as_influence

_PIECE_EDGE_STEPS = 100_000_000
"""The work in one call of a kernel: some milliseconds, so that threads end together and Ctrl-C is heard."""

_loading = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of compiling would inherit locks that nobody releases.
    os.register_at_fork(
        before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
    )


def _kernels() -> ModuleType:
    with _loading:
        return importlib.import_module("cbdash.model.kernel")


def warm_up() -> None:
    """Compile both kernels, or load them from disk, so that the first batch need not wait."""
    _kernels()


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
    name: str, starts: Floats, network: Influence, traits: Floats, steps: int, threads: int | None, *rule: Any
) -> Floats:
    steps, threads = arguments.whole_number("steps", steps), thread_count(threads)
    kernels, finals = _kernels(), np.empty(starts.shape)
    kernel: Callable[..., None] = getattr(kernels, name)
    most = min(_PIECE_EDGE_STEPS // (len(network.sources) * max(steps, 1)), len(finals) // threads)
    size = max(most // kernels.LANES, 1) * kernels.LANES
    pieces = [slice(first, first + size) for first in range(0, len(finals), size)]

    def advance(runs: slice) -> None:
        kernel(starts[runs], traits[runs], finals[runs], steps, network.offsets, *rule)

    if threads == 1 or len(pieces) < 2:
        for piece in pieces:
            advance(piece)
    else:
        # A pool of its own for each call, because a shared pool's threads do not survive a fork.
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(advance, pieces))
    return finals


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
    """Run the Classification-Based model for traits of shape (m, n, 3), and return the finals, (m, n).

    Each row equals the last row of `simulate`, bit for bit. `opinions` is one start for all runs, or one
    for each. The other arguments are those of `simulate`; `threads` is by default one for each core.

    >>> conformist, stubborn = [[1, 0, 0]] * 2, [[0, 0, 1]] * 2
    >>> simulate_batch([-0.5, 0.5], [[1, 1], [1, 1]], [conformist, stubborn]).round(2).tolist()
    [[-0.1, 0.1], [-0.5, 0.5]]
    """
    starts, network, shares = _checked(opinions, weights, traits)
    rule = (
        (2 * network.sources + (network.signs < 0)).astype(np.uint32),
        arguments.parameter("lam", lam, network.size) / network.degrees,
        arguments.parameter("xi", xi, network.size),
        arguments.parameter("mu", mu, network.size),
        float(perception.SCALE),
        *(perception.boundary(level, np.array([5]))[0] - 1 for level in (1, 2)),
    )
    return _advance("classification", starts, network, shares, steps, threads, *rule)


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
    sources = network.sources.astype(np.uint32)
    return _advance("friedkin_johnsen", starts, network, shares, steps, threads, sources, averaging)
