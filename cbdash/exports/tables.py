"""Results as tidy tables, and tables as CSV."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from cbdash.model.arguments import TRAIT_NAMES, Floats
from cbdash.model.outcomes import OUTCOMES, outcomes_of_counts
from cbdash.networks.metrics import network_metrics
from cbdash.scenario.run import Run
from cbdash.sweeps.endings import named_columns
from cbdash.sweeps.plan import Plan

if TYPE_CHECKING:
    from pandas import DataFrame


def frame(columns: Any) -> "DataFrame":
    """A DataFrame. Importing pandas takes a while, and the explorer never needs it."""
    import pandas

    return pandas.DataFrame(columns)


def _inert(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if risky else value


def to_csv(table: "DataFrame") -> bytes:
    """UTF-8, with a byte-order mark where Excel needs one to read the text right."""
    safe = table.rename(columns=_inert)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_inert)
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def trajectory_table(run: Run) -> "DataFrame":
    """A row for each step and agent."""
    rows, agents = run.opinions.shape
    names = np.tile(np.array(run.names, object), rows)
    return frame(
        {"step": np.repeat(np.arange(rows), agents), "agent": names, "opinion": run.opinions.ravel()}
    )


def agent_table(run: Run) -> "DataFrame":
    """A row for each agent. The file can be opened again as initial opinions and as traits."""
    traits = dict(zip(TRAIT_NAMES, run.society.traits.T, strict=True))
    return frame(
        {"agent": run.names, "opinion": run.initial, **traits, "group": run.groups + 1, "final": run.final}
    )


def measure_table(run: Run) -> "DataFrame":
    """A row for each step: every measure, the category and the outcome, and the count of each answer."""
    columns: dict[str, Any] = {"step": range(len(run.histograms))}
    columns |= dict(zip(("theta_plus", "theta_minus"), run.agreement, strict=True))
    if run.categories:
        columns["category"] = [str(category) for category in run.categories]
    if run.costs is not None:
        columns["cost"] = run.costs
    columns |= {
        f"n{answer}": counts for answer, counts in zip(run.scale.answers, run.histograms.T, strict=True)
    }
    columns["outcome"] = [str(OUTCOMES[int(index)]) for index in outcomes_of_counts(run.histograms)]
    return frame(columns | {name: run.measure(name) for name in run.measure_names})


def metric_table(run: Run) -> "DataFrame":
    """The network's metrics, in one row."""
    return frame([asdict(network_metrics(run.society.network))])


OF_RUN = {
    "trajectories": trajectory_table,
    "agents": agent_table,
    "measures": measure_table,
    "metrics": metric_table,
}


def sweep_table(plan: Plan, outcomes: Floats) -> "DataFrame":
    """A row for each cell and seed."""
    return frame(plan.columns() | named_columns(outcomes.reshape(plan.runs, -1), plan.measured))
