"""One visitor's redraws while others do their worst: python -m benchmarks.crowds [CASE ...]

The server is `cbdash serve` at its defaults, on the loopback address. The watched visitor moves a slider
ten times a second, over several connections so as to meet every worker. As on the page, one request is in
flight at a time, and the next carries the latest move. Each move is timed until a redraw includes it.
Memory is the peak of all workers together, above what they held when the case began.
"""

import argparse
import http.client
import io
import itertools
import os
import secrets
import socket
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import orjson

from cbdash.jobs import queue
from cbdash.model.batch import warm_up
from cbdash.web.explore.message import USUAL_FIGURES
from tools.harness import Server, serving, until

BIG = "agents=20000&degree=24&steps=100"
PLOTLY = "/_dash-component-suites/plotly/package_data/plotly.min.js"
PAUSE = 0.1
SLOW_SECONDS = 5


class Visitor:
    """A cookie and a connection."""

    def __init__(self, port: int, cookie: str | None = None) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        self.headers = {
            "Cookie": f"cbdash_visitor={cookie or secrets.token_hex(16)}",
            "Content-Type": "application/json",
            "Accept-Encoding": "gzip",
        }

    def ask(self, method: str, path: str, body: bytes | None = None) -> int:
        """The answer's status, once all of it has arrived."""
        with suppress(ConnectionError):  # A refusal can come before the body is sent.
            self.connection.request(method, path, body, self.headers)
        response = self.connection.getresponse()
        while response.read(2**20):
            pass
        return response.status

    def redraw(self, link: str, **more: object) -> int:
        return self.ask(
            "POST",
            "/api/view",
            orjson.dumps({"link": link, "figures": USUAL_FIGURES, **more}),
        )


def together(tasks: Iterable[Callable[[], object]]) -> str:
    """Run some visitors at once, and say how they fared."""

    def timed(task: Callable[[], object]) -> tuple[object, float]:
        began = time.monotonic()
        return task(), time.monotonic() - began

    with ThreadPoolExecutor(64) as pool:
        ended = list(pool.map(timed, tasks))
    return ", ".join(
        f"{count} × {status} within {max(seconds for one, seconds in ended if one == status):.1f} s"
        for status, count in Counter(status for status, _ in ended).items()
    )


def nobody(port: int) -> str:
    time.sleep(3)
    return "nobody else"


def downloads(port: int) -> str:
    def fetch() -> str:
        with socket.socket() as line:
            line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 20_000)
            line.connect(("127.0.0.1", port))
            line.sendall(f"GET {PLOTLY} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            for _ in range(10 * SLOW_SECONDS):
                if not line.recv(20_000):
                    return "cut off"
                time.sleep(0.1)
        return "flowing"

    return f"30 fetch Plotly at 200 kB/s: {together([fetch] * 30)}"


def uploads(port: int) -> str:
    def send() -> str:
        with closing(Visitor(port).connection) as line:
            line.putrequest("PUT", "/api/upload/survey?name=slow.csv")
            line.putheader("Content-Length", str(50_000_000))
            line.endheaders()
            for _ in range(10 * SLOW_SECONDS):
                line.send(bytes(25_000))
                time.sleep(0.1)
        return "flowing"

    return f"20 upload at 250 kB/s: {together([send] * 20)}"


def equal_runs(port: int) -> str:
    return f"30 open BIG: {together([lambda: Visitor(port).redraw(BIG)] * 30)}"


def different_runs(port: int) -> str:
    tasks = [lambda seed=seed: Visitor(port).redraw(f"{BIG}&seed={100 + seed}") for seed in range(30)]
    return f"30 open BIG with a seed each: {together(tasks)}"


def abandoned_runs(port: int) -> str:
    leavers = [Visitor(port) for _ in range(30)]
    for seed, one in enumerate(leavers):
        body = orjson.dumps({"link": f"{BIG}&seed={200 + seed}", "figures": USUAL_FIGURES})
        one.connection.request("POST", "/api/view", body, one.headers)
    time.sleep(0.3)
    for one in leavers:
        one.connection.close()
    time.sleep(0.2)
    stayer = together([lambda: Visitor(port).redraw(f"{BIG}&seed=9")])
    return f"30 open BIG and leave, then one stays: {stayer}"


def _export(port: int, name: str) -> str:
    path = f"/api/export/{name}?{urlencode({'link': BIG})}"
    return f"3 clicks on BIG's {name}: {together([lambda: Visitor(port).ask('GET', path)] * 3)}"


def graphml(port: int) -> str:
    return _export(port, "network.graphml")


def csv(port: int) -> str:
    return _export(port, "trajectories.csv")


def gif(port: int) -> str:
    return _export(port, "run.gif")


def _zipped(name: str, text: str) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return packed.getvalue()


@cache
def unfit_files() -> dict[str, tuple[str, bytes]]:
    edges = "".join(f"{edge // 100},{edge % 19_997},1\n" for edge in range(1_900_000))
    nested = "<graphml>" + "<graph><node id='a'>" * 1_000_000
    keys = ",".join(f'"k{number}":1' for number in range(60_000))
    return {
        "edges.csv": ("network", f"source,target,sign\n{edges}".encode()),
        "matrix.zip": ("network", _zipped("matrix.csv", (",".join("1" * 2000) + "\n") * 2000)),
        "nested.zip": ("network", _zipped("nested.graphml", nested)),
        "repeated.json": ("scenario", f'{{{keys},"k59999":1}}'.encode()),
        "huge.csv": ("network", bytes(150 * 2**20)),
    }


def refusals(port: int) -> str:
    def send(name: str, kind: str, content: bytes) -> str:
        return together([lambda: Visitor(port).ask("PUT", f"/api/upload/{kind}?name={name}", content)])

    return "; ".join(f"{name}: {send(name, *file)}" for name, file in unfit_files().items())


def why(port: int) -> str:
    def drag(one: Visitor) -> int:
        return max(one.redraw(f"steps=2000&lam={0.3 + move / 100}", agent=3) for move in range(10))

    return f"10 redraws of 2,000 steps with Why?: {together([lambda: drag(Visitor(port))])}"


def wide_sweep(port: int) -> str:
    link = "agents=20000&degree=4&steps=1"
    query = urlencode({"base": link, "x": "lam", "x_values": "0.4", "y": "none", "seeds": 300})
    at_once = together([lambda: Visitor(port).ask("GET", f"/api/sweep.csv?{query}")])
    work = {"link": link, "vary": [["lam", [0.4]]], "triangle": None, "seeds": 300, "href": ""}
    job = queue.submit("sweeper", "sweep", "Wide", work)
    until(lambda: queue.jobs_of("sweeper")[0].state != "queued")
    time.sleep(3)
    (job,) = queue.jobs_of("sweeper")
    queue.remove(job.owner, job.id)
    return f"300 seeds of 20,000 agents within a request: {at_once}; as a job: {job.state} {job.message}"


def jobs(port: int) -> str:
    long = {"link": "agents=2000", "vary": [["lam", np.linspace(0.1, 1, 50).tolist()]], "triangle": None}
    queue.submit("hog", "sweep", "Long", long | {"seeds": 2000, "href": ""})
    for seed in range(3):  # With the sweep, as many jobs as a visitor may have.
        queue.submit("hog", "fit", "Large", {"spec": {"seed": seed + 1, "size": 10_584}})
    until(lambda: sum(job.state == "running" for job in queue.jobs_of("hog")) == 2)
    for number in range(31):
        clouds = {"study": "outcome-clouds", "settings": {}, "claims": False, "href": ""}
        queue.submit(f"student{number}", "study", "Outcome clouds", clouds)
    queue.submit("small", "fit", "Small", {"spec": {"countries": ["USA"], "questions": ["E035"], "size": 30}})
    tallies = b"country,wave,question,n1,n2,n3,n4,n5\nA,1,q,1,2,3,4,5\nA,2,q,5,4,3,2,1\n"
    Visitor(port).ask("PUT", "/api/upload/survey?name=t.csv", tallies)

    def awaited(kind: str) -> str:
        def others() -> list[str]:
            return [job.state for job in queue.jobs_of() if job.kind == kind and job.owner != "hog"]

        deadline = time.monotonic() + 60
        while {"queued", "running"} & {*others()} and time.monotonic() < deadline:
            time.sleep(0.5)
        return f"{kind} " + ", ".join(f"{state} ({count})" for state, count in Counter(others()).items())

    report = together([lambda kind=kind: awaited(kind) for kind in ("import", "fit", "study")])
    for job in queue.jobs_of():
        queue.remove(job.owner, job.id)
    return f"behind one visitor's long sweep and three large fits: {report.replace('1 × ', '')}"


CASES = {
    case.__name__: case
    for case in (
        *(nobody, downloads, uploads, equal_runs, different_runs, abandoned_runs),
        *(graphml, csv, gif, refusals, why, wide_sweep, jobs),
    )
}


def watch(server: Server, case: Callable[[int], str]) -> None:
    """Run a case beside the watched visitor, and print how both fared."""
    workers, cookie = server.workers(), secrets.token_hex(16)
    lines = [Visitor(server.port, cookie) for _ in range(6)]
    for line in lines:
        line.redraw("")
    waits, memory = list[float](), [sum(worker.memory_info().rss for worker in workers)]

    with ThreadPoolExecutor(1) as crowd:
        others, began = crowd.submit(case, server.port), time.monotonic()
        for line in itertools.cycle(lines):
            time.sleep(max(began + len(waits) * PAUSE - time.monotonic(), 0))
            moves = range(len(waits), max(int((time.monotonic() - began) / PAUSE), len(waits)) + 1)
            status = line.redraw("", edits=[["lam", 0.05 + moves[-1] % 140 / 100]])
            drawn = time.monotonic() if status == 200 else np.inf
            waits += [1000 * (drawn - began - move * PAUSE) for move in moves]
            memory.append(sum(worker.memory_info().rss for worker in workers))
            if others.done():
                break
    middle, high = np.percentile(waits, [50, 95], method="higher")
    print(
        f"{case.__name__}: {len(waits)} moves, median {middle:.0f} ms, 95th percentile {high:.0f} ms; "
        f"memory +{(max(memory) - memory[0]) / 2**20:.0f} MiB\n    {others.result()}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    cases = [CASES[name] for name in parser.parse_args().cases or CASES]
    if refusals in cases:
        unfit_files()
    warm_up()  # So that the server finds its kernels compiled, as it does after its first start.
    with tempfile.TemporaryDirectory() as home, serving(Path(home)) as server:
        os.environ["CBDASH_HOME"] = home
        time.sleep(3)  # The server starts a job runner as it starts.
        for case in cases:
            watch(server, case)


if __name__ == "__main__":
    main()
