"""The speed of one large run and of sweeps, and the cost of a million agents: python -m benchmarks.engine

One run is timed beside Seldon's DeGroot, which is no dependency of cbdash. Without it, its row is left out:

    pip install --no-deps --target /some/folder pyseldonlib
    python -m benchmarks.engine --peers /some/folder

Runs and sweeps are also timed beside an earlier commit, which Git unpacks, and must give its bits. The
contestants take turns, and each figure is the best of its rounds.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]

_ONE_RUN = """
import hashlib, time, dataclasses, cbdash
result = cbdash.run("?rewiring=1&agents=10000&degree=20&steps=200&model={model}")
def once():
    society, began = dataclasses.replace(result.society), time.thread_time()  # Its set-up is timed too.
    result.model.evolve(society, 200)
    return time.thread_time() - began
edge_steps = len(result.society.network.sources) * 200
answer = min(once() for _ in range(4)) / edge_steps * 1e9, hashlib.sha256(result.opinions).hexdigest()
"""

# Seldon writes its network before it starts, so its steps are the difference between two lengths of run.
_SELDON = """
import tempfile, time, pyseldonlib
def once(steps):
    quiet = dict(n_output_agents=None, n_output_network=None, print_progress=False, output_initial=False)
    settings = pyseldonlib.Other_Settings(number_of_agents=10000, connections_per_agent=20, **quiet)
    model = pyseldonlib.DeGroot_Model(steps, convergence_tol=0, rng_seed=1, other_settings=settings)
    with tempfile.TemporaryDirectory() as folder:
        began = time.thread_time()
        model._simulation.run(folder)
        return time.thread_time() - began, model.Network.n_edges()
(short, edges), (long, _) = (min(once(steps) for _ in range(4)) for steps in (1, 201))
answer = (long - short) / (edges * 200) * 1e9, ""
"""

_SWEEP = """
import hashlib, time, cbdash
from cbdash.model.batch import warm_up
warm_up()
cbdash.sweep("{link}&seed=99", {{"steps": [1]}}, seeds=1)  # The imports.
began = time.perf_counter()
table = cbdash.sweep("{link}", {vary}, seeds=5)
answer = time.perf_counter() - began, hashlib.sha256(table.to_csv().encode()).hexdigest()
"""
SWEEPS = {
    "CB over λ and μ, network 18": ("?network=18", {"lam": "0.05:1:20", "mu": "0.5:10:20"}),
    "CB over μ and trust, small world": (
        "?network=small-world",
        {"mu": "0.5:10:20", "positive": "0.05:1:20"},
    ),
    "Hegselmann-Krause over ε": ("?model=hk", {"confidence": "0.0025:1:400"}),
}

_LARGE = """
import resource, sys, time
began = time.perf_counter()
import cbdash
cbdash.run(agents={agents}, network={{"kind": "generated", "degree": 20}}, history={history})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
answer = time.perf_counter() - began, peak
"""


def answer_of(code: str, folder: Path) -> Any:
    """The `answer` of some code, run in a fresh process that imports from `folder` and has nothing stored."""
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {
            "PYTHONPATH": str(folder),
            "CBDASH_HOME": home,
            "OPENBLAS_NUM_THREADS": "1",
        }
        saving = f"{code}\nimport json; open('answer', 'w').write(json.dumps(answer))"
        subprocess.run(
            [sys.executable, "-c", saving], cwd=home, env=environment, check=True, stdout=subprocess.DEVNULL
        )
        return json.loads(Path(home, "answer").read_text())


def best_of(contestants: dict[str, tuple[str, Path]], rounds: int) -> dict[str, tuple[float, str]]:
    """Each contestant's least time, and the digest of its result."""
    answers = [{name: answer_of(*work) for name, work in contestants.items()} for _ in range(rounds)]
    return {name: min(found[name] for found in answers) for name in contestants}


def one_run(earlier: Path, peers: Path | None, rounds: int) -> None:
    """Print the time for an edge and step, with 10,000 agents who each hear about 20 others."""
    contestants = {"Seldon": (_SELDON, peers)} if peers else {}
    for model in ("degroot", "cb"):
        code = _ONE_RUN.format(model=model)
        contestants |= {model: (code, ROOT), f"earlier {model}": (code, earlier)}
    best = best_of(contestants, rounds)
    assert all(best[model][1] == best[f"earlier {model}"][1] for model in ("degroot", "cb")), "other bits"
    for name, (time, _) in best.items():
        print(f"{name:16}{time:6.2f} ns" + (f", {time / best['Seldon'][0]:.2f} of Seldon's" if peers else ""))


def sweeps(earlier: Path, rounds: int) -> None:
    """Print the time of 400 cells at 5 seeds."""
    for name, (link, vary) in SWEEPS.items():
        code = _SWEEP.format(link=link, vary=vary)
        (now, bits), (before, same) = best_of({"now": (code, ROOT), "then": (code, earlier)}, rounds).values()
        assert bits == same, f"{name}: other bits"
        print(f"{name:34}{now:6.3f} s against {before:.2f} s: {before / now:.1f} times as fast")


def large_runs() -> None:
    """Print time and peak memory, imports and building included."""
    for agents, history in ((100, True), (100_000, True), (1_000_000, False)):
        seconds, peak = answer_of(_LARGE.format(agents=agents, history=history), ROOT)
        print(f"{agents:>9,} agents × 20, 50 steps, history={history}: {seconds:.1f} s, {peak:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["run", "sweeps", "large"], help="run, sweeps or large")
    parser.add_argument("--peers", type=Path, help="the folder that holds pyseldonlib")
    parser.add_argument("--against", default="3ba461c", help="the earlier commit")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", options.against, "cbdash", "data"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier)
        if "run" in options.parts:
            one_run(Path(earlier), options.peers, options.rounds)
        if "sweeps" in options.parts:
            sweeps(Path(earlier), options.rounds)
    if "large" in options.parts:
        large_runs()


if __name__ == "__main__":
    main()
