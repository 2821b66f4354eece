"""Time one run of 50 steps on the paper's network 18, on one core, in cbdash and its peers.

The peers are for this benchmark only, so keep them out of the project's environment:

    pip install --target /some/folder mesa ndlib scikit-learn six
    python benchmarks/kernel.py --peers /some/folder

Without them their rows are left out. Each figure is the least CPU time of rounds that take turns, so a
busy machine slows all alike. The kernel's includes checking its arguments. For AVX2 on a newer processor,
set NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2.
"""

import argparse
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import peers

from cbdash.model.batch import friedkin_johnsen_batch, simulate_batch
from cbdash.model.engine import simulate
from cbdash.model.rules import MODELS
from cbdash.model.rules.averaging import susceptibility
from cbdash.scenario.building import society_of
from cbdash.scenario.network import PaperNetwork
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import SEARCH_SIZE, SearchTraits, search_block

ASSIGNMENT = 3

Entries = dict[str, tuple[Callable[[], np.ndarray], int]]
"""By name: something to call, and how many runs it makes."""


def entries() -> tuple[Entries, Entries]:
    """The entries for CB and for FJ, each checked against the engine or the formula."""
    traits = SearchTraits(assignment=ASSIGNMENT)
    society, _ = society_of(
        Scenario(opinions=SurveyOpinions(), network=PaperNetwork(number=18), traits=traits)
    )
    start, network, one = society.opinions, society.network, society.traits
    dense, search = network.matrix().toarray(), search_block(0, SEARCH_SIZE, network.size, society.seed)
    cb: Entries = {
        "dense NumPy loop": (lambda: peers.dense_numpy(start, dense, one), 1),
        "cbdash engine": (lambda: simulate(start, network, one)[-1], 1),
        "cbdash kernel": (lambda: simulate_batch(start, network, search, threads=1)[ASSIGNMENT], SEARCH_SIZE),
    }
    fj: Entries = {
        "cbdash engine": (lambda: MODELS["fj"].evolve(society, peers.STEPS)[-1], 1),
        "cbdash kernel": (
            lambda: friedkin_johnsen_batch(start, network, search, threads=1)[ASSIGNMENT],
            SEARCH_SIZE,
        ),
    }
    if find_spec("mesa"):
        cb = {"Mesa": (lambda: peers.with_mesa(start, dense, one), 1), **cb}
    for group in (cb, fj):
        for name, (run, _) in group.items():
            np.testing.assert_array_equal(run(), group["cbdash engine"][0](), name)
    if find_spec("ndlib"):
        inputs = (start, dense, susceptibility(one))
        np.testing.assert_allclose(peers.with_ndlib(*inputs), peers.evenly_weighted(*inputs), atol=1e-12)
        fj = {"NDlib": (lambda: peers.with_ndlib(*inputs), 1), **fj}
    return cb, fj


def compare(title: str, group: Entries, rounds: int) -> None:
    """Print each entry's time for a run, and its ratio to the kernel's."""
    best = dict.fromkeys(group, np.inf)
    for _ in range(rounds):
        for name, (run, runs) in group.items():
            began = time.thread_time()
            run()
            best[name] = min(best[name], (time.thread_time() - began) / runs)
    print(f"{title:<24}{'µs a run':>12}{'× the kernel':>16}")
    for name, seconds in best.items():
        print(f"  {name:<22}{seconds * 1e6:>12,.1f}{seconds / best['cbdash kernel']:>16,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peers", help="the folder that holds Mesa and NDlib")
    parser.add_argument("--rounds", type=int, default=30)
    options = parser.parse_args()
    if options.peers:
        sys.path.append(options.peers)
    for title, group in zip(("Classification-Based", "Friedkin-Johnsen"), entries(), strict=True):
        compare(title, group, options.rounds)


if __name__ == "__main__":
    main()
