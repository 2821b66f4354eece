"""Thirty visitors each change a control twice a second, alone and beside a fit: python -m benchmarks.load

The visitors run on the same machine as the server. A request is timed from when it was due, so a server
that falls behind is charged for the wait. Every answer is checked against the engine afterwards.
"""

import argparse
import http.client
import os
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import orjson

import cbdash
from cbdash.jobs import queue
from cbdash.web.explore.message import USUAL_FIGURES
from tools.harness import Server, serving, until

VISITORS = 30
PAUSE = 0.5

Answer = tuple[float, str, Any]


def _change(rng: random.Random) -> tuple[str, Any]:
    low, high = sorted(rng.sample(range(101), 2))
    numbers = {
        "lam": rng.randint(5, 150) / 100,
        "xi": rng.randint(5, 60) / 10,
        "mu": rng.randint(5, 150) / 10,
    }
    others = {"seed": rng.randint(0, 100), "positive": rng.randint(0, 100) / 100}
    return rng.choice(
        [
            *numbers.items(),
            *others.items(),
            ("traits", f"{low / 100},{(high - low) / 100},{(100 - high) / 100}"),
        ]
    )


def visit(port: int, number: int, began: float, seconds: float) -> list[Answer]:
    """One visitor's waits, with what they asked for and the final opinions they got."""
    rng, connection = random.Random(number), http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    state: dict[str, Any] = {"link": "country=USA" if number % 2 else "", "have": {}}
    headers = {"Content-Type": "application/json", "Cookie": f"cbdash_visitor={number:032x}"}
    asked, answers, final = state["link"], [], None
    for due in np.arange(began + rng.random() * PAUSE, began + seconds, PAUSE):
        time.sleep(max(due - time.monotonic(), 0))
        control, value = _change(rng)
        sent = state | {"edits": [[control, value]], "figures": USUAL_FIGURES}
        connection.request("POST", "/api/view", orjson.dumps(sent), headers)
        body = connection.getresponse().read()
        waited, view = time.monotonic() - due, orjson.loads(body)
        asked = "&".join(
            [part for part in asked.split("&") if not part.startswith(f"{control}=")] + [f"{control}={value}"]
        )
        final = view.get("parts", {}).get("opinions", [final])[-1]  # An unchanged part is not sent again.
        answers.append((waited, asked, final))
        state = {"link": view.get("link", ""), "have": view.get("keys", {})}
    return answers


def measure(server: Server, seconds: float, title: str) -> tuple[float, list[Answer]]:
    began, memory = time.monotonic() + 0.2, []
    with ThreadPoolExecutor(VISITORS) as pool:
        visits = [pool.submit(visit, server.port, number, began, seconds) for number in range(VISITORS)]
        for _ in range(4):
            time.sleep(seconds / 4)
            memory.append(round(sum(worker.memory_info().rss for worker in server.workers()) / 2**20))
        answers = [answer for one in visits for answer in one.result()]
    middle, high, worst = np.percentile([1000 * waited for waited, _, _ in answers], [50, 95, 100])
    print(
        f"{title}: {len(answers):,} requests; median {middle:.0f} ms, 95th percentile {high:.0f} ms, worst "
        f"{worst:.0f} ms"
    )
    print(f"  the workers' memory at each quarter: {memory} MiB")
    return high, answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as home, serving(Path(home)) as server:
        os.environ["CBDASH_HOME"] = home
        time.sleep(5)
        alone, first = measure(server, seconds, "Alone")
        queue.submit("someone", "fit", "A long fit", {"spec": {"seed": 1, "size": 10_584}})
        until(lambda: queue.jobs_of()[0].fraction)
        beside, second = measure(server, seconds, "Beside a fit")
        (job,) = queue.jobs_of()
        print(
            f"  the fit is {job.state}, at {job.fraction:.0%}; the 95th percentile is {beside / alone:.1f} "
            "× that alone"
        )
    wrong = sum(
        final != (1000 * cbdash.run(link).final).round().tolist() for _, link, final in first + second
    )
    print(f"Errors or wrong answers: {wrong} of {len(first + second):,}")


if __name__ == "__main__":
    main()
