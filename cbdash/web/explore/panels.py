"""Slower facts about a scenario. They load once the controls rest, and so never delay a redraw."""

from functools import lru_cache

from dash import html

from cbdash.model.categories import CATEGORIES, transition_table
from cbdash.model.measures import BINS
from cbdash.networks.metrics import NetworkMetrics, network_metrics
from cbdash.scenario.building import network_of
from cbdash.scenario.run import Run
from cbdash.scenario.spec import Scenario
from cbdash.web import widgets
from cbdash.web.transitions import transition_grid
from cbdash.web.widgets import Component

EXACT_METRICS = 400
SEEDS = 50
_SEED_WORK = 60_000_000
_FEWEST_SEEDS = 5


@lru_cache(maxsize=256)
def _metrics(wiring: Scenario) -> NetworkMetrics:
    return network_metrics(network_of(wiring), exact_up_to=EXACT_METRICS, sample=32)


def metrics_panel(scenario: Scenario) -> Component:
    """The network's six metrics."""
    fields = {"network", "agents"} | ({"seed"} if scenario.network.kind == "generated" else set())
    fields |= {part for part in ("opinions", "traits") if getattr(scenario, part).kind == "file"}
    found = _metrics(Scenario(**{name: getattr(scenario, name) for name in fields}))
    about, at_least = ("≈ ", "≥ ") if found.estimated else ("", "")
    rows = (
        ("Path length", found.average_path_length, about + "{:.2f}", "Mean length of the shortest paths"),
        ("Diameter", found.diameter, at_least + "{}", "The longest shortest path"),
        ("Clustering", found.clustering, about + "{:.2f}", "How often an agent's neighbours hear each other"),
        ("Positive", found.positive_edges, "{:,}", "Positive edges, self-loops included"),
        ("Negative", found.negative_edges, "{:,}", "Negative edges"),
        ("Balance", found.balance_index, "{:.2g}", "1 if the signs split the agents into at most two camps"),
    )
    items = [
        html.Div([html.Dt(name), html.Dd("–" if value is None else form.format(value))], title=hint)
        for name, value, form, hint in rows
    ]
    note = f"Paths and clustering are estimated above {EXACT_METRICS} agents, and balance is left out."
    return [
        html.Dl(items),
        html.P("≈ Estimated", title=note, className="caption") if found.estimated else None,
    ]


def seeds_panel(scenario: Scenario) -> Component:
    """The outcomes of the same scenario under other seeds."""
    count = min(SEEDS, _SEED_WORK // ((scenario.edges + 2000) * (scenario.steps + 20)))
    if scenario.bins != BINS:
        return html.P("Categories belong to ten bins, and this survey has another scale.")
    if count < _FEWEST_SEEDS:
        return html.P("This run is too large to repeat here. A sweep on the Studies page can do it.")
    runs = (Run.of(scenario.replace(seed=(scenario.seed + step) % 2**32)) for step in range(count))
    table = transition_table((run.categories[0], run.categories[-1]) for run in runs if run.categories)
    bars = [
        [name.capitalize(), widgets.share_bar(total / count), total]
        for name, total in zip(CATEGORIES, table.sum(axis=0), strict=True)
    ]
    title = f"Outcomes of {count} seeds, {scenario.seed} to {scenario.seed + count - 1}"
    heading = html.Div([html.H2(title), widgets.table_button(title)], className="buttons")
    shares = widgets.table(["Final category", "Share", "Seeds"], bars, "Outcomes", "shares")
    return [html.Div([heading, shares]), transition_grid(table, "Transitions over the seeds")]
