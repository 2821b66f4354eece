"""The files that a run can be saved as, on the page and on the command line."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from cbdash.exports import tables
from cbdash.exports.animation import gif
from cbdash.exports.graphml import graphml_pieces
from cbdash.exports.reports import run_report
from cbdash.scenario.run import Run
from cbdash.scenario.saving import scenario_json


@dataclass(frozen=True)
class Download:
    """A menu entry, and the function from a run and a palette to the file's content."""

    label: str
    write: Callable[[Run, str], bytes]
    seconds: float = 0.0
    """Roughly what it costs even for a small run."""
    stream: Callable[[Run], Iterator[bytes]] | None = None
    """Makes a file that can be large without holding all of it."""

    def pieces(self, run: Run, palette: str) -> Iterator[bytes]:
        """The file's content, in order."""
        return self.stream(run) if self.stream else iter([self.write(run, palette)])


def _streamed(label: str, stream: Callable[[Run], Iterator[bytes]]) -> Download:
    return Download(label, lambda run, _: b"".join(stream(run)), stream=stream)


def _trajectories(run: Run) -> Iterator[bytes]:
    """The bytes that `to_csv` makes of `trajectory_table`, a step at a time and ten times as fast."""

    def cell(name: str) -> bytes:
        csv.writer(line := io.StringIO()).writerow(["", tables._inert(name), ""])
        return line.getvalue().removesuffix("\r\n").encode()

    cells = [cell(name) for name in run.names]
    yield "step,agent,opinion\r\n".encode("utf-8" if all(map(bytes.isascii, cells)) else "utf-8-sig")
    for step, row in enumerate(np.ascontiguousarray(run.opinions)):
        values = orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
        for agent in np.flatnonzero((np.abs(row) < 1e-4) & (row != 0)):  # Python writes these as powers.
            values[agent] = repr(float(row[agent])).encode()
        start = b"%d" % step
        yield start + (b"\r\n" + start).join(map(bytes.__add__, cells, values)) + b"\r\n"


def _csv(label: str, table: Callable[[Run], Any]) -> Download:
    return Download(f"{label} (CSV)", lambda run, _: tables.to_csv(table(run)))


DOWNLOADS = {
    "scenario.json": Download("Scenario, with its data (JSON)", lambda run, _: scenario_json(run.scenario)),
    "report.html": Download("Report that plays offline (HTML)", run_report, seconds=0.3),
    "run.gif": Download("Animation for slides (GIF)", gif, seconds=1),
    "trajectories.csv": _streamed("Trajectories (CSV)", _trajectories),
    "agents.csv": _csv("Agents and their traits", tables.agent_table),
    "measures.csv": _csv("Measures at each step", tables.measure_table),
    "metrics.csv": _csv("Network metrics", tables.metric_table),
    "network.graphml": _streamed("Network (GraphML)", graphml_pieces),
}
