"""The files that a run can be saved as, on the page and on the command line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cbdash.exports import tables
from cbdash.exports.animation import gif
from cbdash.exports.graphml import graphml
from cbdash.exports.reports import run_report
from cbdash.scenario.run import Run
from cbdash.scenario.saving import scenario_json


@dataclass(frozen=True)
class Download:
    """A menu entry, and the function from a run and a palette to the file's content."""

    label: str
    write: Callable[[Run, str], bytes]


def _csv(label: str, table: Callable[[Run], Any]) -> Download:
    return Download(f"{label} (CSV)", lambda run, _: tables.to_csv(table(run)))


DOWNLOADS = {
    "scenario.json": Download("Scenario, with its data (JSON)", lambda run, _: scenario_json(run.scenario)),
    "report.html": Download("Report that plays offline (HTML)", run_report),
    "run.gif": Download("Animation for slides (GIF)", gif),
    "trajectories.csv": _csv("Trajectories", tables.trajectory_table),
    "agents.csv": _csv("Agents and their traits", tables.agent_table),
    "measures.csv": _csv("Measures at each step", tables.measure_table),
    "metrics.csv": _csv("Network metrics", tables.metric_table),
    "network.graphml": Download("Network (GraphML)", lambda run, _: graphml(run)),
}
