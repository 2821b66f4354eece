"""A sweep on the page: its form and its phase maps."""

import io
from collections.abc import Mapping
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from flask import Blueprint, Response, request, send_file

from cbdash.chunks.chunk import is_stored
from cbdash.exports.tables import sweep_table, to_csv
from cbdash.figures.phase_maps import phase_map, spread_title
from cbdash.files.errors import counted
from cbdash.scenario.links import encode, to_link
from cbdash.scenario.settings import FIELDS, as_text
from cbdash.storage.records import message_of
from cbdash.sweeps.outcomes import MEASURES
from cbdash.sweeps.plan import Plan
from cbdash.sweeps.running import chunks_of, run_sweep
from cbdash.web import jobs, navigation, widgets
from cbdash.web.studies.sweep_query import (
    DEFAULTS,
    LIMITS,
    TRIANGLE,
    Query,
    menus_for,
    plan_of,
    settled,
    usual_values,
)
from cbdash.web.transitions import category_key
from cbdash.web.widgets import Component

routes = Blueprint("sweeps", __name__)

_AT_ONCE_RUNS = 600
_AT_ONCE_EDGE_STEPS = 60_000_000


def view(link: Mapping[str, str]) -> list[Component]:
    """The sweep for a link."""
    chosen = {f"{axis}_values": usual_values(link[axis]) for axis in "xy" if link.get(axis) in FIELDS}
    query = settled({key: link.get(key, chosen.get(key, usual)) for key, usual in DEFAULTS.items()})
    across, up = menus_for(query["base"])

    def box(key: str, label: str, kind: str = "", **more: Any) -> Component:
        return widgets.field(
            label,
            widgets.typed(f"sweep-{key}", query[key], debounce=500, inputmode="text", **more),
            kind=kind,
        )

    def menu(key: str, label: str, choices: Mapping[str, str]) -> Component:
        return widgets.field(label, widgets.select(f"sweep-{key}", choices, query[key]), kind="wide")

    form = [
        menu("x", "Across", across),
        box("x_values", "Its values"),
        menu("y", "Upward", up),
        box("y_values", "Its values"),
        box("seeds", "Seeds"),
        menu("measure", "Show", MEASURES),
        box("base", "Scenario: paste a link from Explore", "wide", placeholder="The nominal scenario"),
    ]
    hint = (
        "Write values as first:last:count, or as a list with commas; for the triangle, the steps along an "
        "edge."
    )
    go = [
        widgets.button("Run the sweep", "sweep-start", "strong"),
        html.A("Runs (CSV)", id="sweep-csv", href="./", className="button"),
        html.Span(id="sweep-size", className="caption", role="status"),
    ]
    cell = [
        widgets.field("Cell", widgets.select("sweep-cell", {0: "–"}, 0), kind="inline"),
        html.A("Open in Explore", id="sweep-open", href="./", className="button"),
    ]
    return [
        html.Header(
            [
                html.H1("Sweep"),
                html.P(
                    "Vary one or two settings, or the traits, and see where the outcome tips. A cell opens "
                    "in Explore.",
                    className="verdict",
                ),
            ]
        ),
        html.Div(
            [
                html.Div(form, className="form sweep"),
                html.P(hint, className="caption"),
                html.Div(go, className="buttons"),
            ],
            className="panel stack",
        ),
        html.Div(html.P("Running…", className="panel waiting"), id="sweep-maps"),
        html.Div(cell, className="buttons", id="sweep-cells", hidden=True),
        dcc.Store(id="sweep-query", data=query),
    ]


def _maps(plan: Plan, measure: str) -> Component:
    outcomes = run_sweep(plan, threads=1)
    figures = [phase_map(plan, outcomes, measure, spread=spread) for spread in (False, True)]
    summary = "mean" if measure != "category" else "shares" if len(plan.axes) == 1 else "commonest"
    titles = [
        f"{MEASURES[measure]}: {summary} of {counted(plan.seeds, 'seed')}",
        spread_title(measure),
    ]
    cards = [
        widgets.figure_card(
            title, widgets.sideways(widgets.graph({"sweep-map": at}, figure, 420), title, "narrow")
        )
        for at, (title, figure) in enumerate(zip(titles, figures, strict=True))
    ]
    return [
        html.Div(cards, className="columns"),
        html.P(category_key() if measure == "category" else "", className="caption"),
    ]


@routes.get("/api/sweep.csv")
def download() -> Response:
    """A finished sweep's runs."""
    plan = plan_of(DEFAULTS | request.args.to_dict())
    if not is_stored(chunks_of(plan, LIMITS)):
        raise ValueError("Run the sweep first.")
    return send_file(
        io.BytesIO(to_csv(sweep_table(plan, run_sweep(plan)))), as_attachment=True, download_name="sweep.csv"
    )


def register(app: Dash) -> None:
    """Connect the form and the maps."""

    @app.callback(
        Output("sweep-query", "data"),
        *(Output(f"sweep-{key}", "value") for key in DEFAULTS),
        *(Output(f"sweep-{axis}", "options") for axis in "xy"),
        *(Input(f"sweep-{key}", "value") for key in DEFAULTS),
        prevent_initial_call=True,
    )
    def change(*values: str | None) -> Any:
        shown = {key: value or "" for key, value in zip(DEFAULTS, values, strict=True)}
        query = settled(shown)
        query |= {
            f"{axis}_values": usual_values(query[axis])
            for axis in "xy"
            if ctx.triggered_id == f"sweep-{axis}"
        }
        navigation.write_query({"study": "sweep", **query})
        changed = (no_update if query[key] == shown[key] else query[key] for key in DEFAULTS)
        return query, *changed, *map(widgets.options, menus_for(query["base"]))

    @app.callback(
        Output("sweep-maps", "children"),
        Output("sweep-size", "children"),
        *(Output(name, "hidden") for name in ("sweep-start", "sweep-csv", "sweep-cells")),
        Output("sweep-csv", "href"),
        Output("sweep-cell", "options"),
        *(Output(name, "disabled") for name in ("sweep-y", "sweep-y_values")),
        Input("sweep-query", "data"),
        Input(jobs.FINISHED, "data"),
        running=[(Output("sweep-maps", "className"), "stale", "fresh")],
    )
    def draw(query: Query, _: Any) -> Any:
        flat = [query["x"] == TRIANGLE] * 2
        try:
            plan = plan_of(query)
            size = f"{plan.runs // plan.seeds:,} cells × {counted(plan.seeds, 'seed')} = {plan.runs:,} runs."
            quick = plan.check(LIMITS) * plan.runs <= _AT_ONCE_EDGE_STEPS and plan.runs <= _AT_ONCE_RUNS
            if not quick and not is_stored(chunks_of(plan, LIMITS)):
                waiting = html.P(
                    "This sweep runs in the background. Press “Run the sweep”.", className="panel waiting"
                )
                return waiting, size, False, True, True, "./", [], *flat
            cells = {
                at: ", ".join(f"{key} {as_text(value)}" for key, value in cell.items())
                for at, cell in enumerate(plan.cells[:2500])
            }
            return (
                _maps(plan, query["measure"]),
                size,
                True,
                False,
                False,
                f"api/sweep.csv?{encode(query)}",
                widgets.options(cells),
                *flat,
            )
        except ValueError as error:
            return widgets.warning([message_of(error)]), "", True, True, True, "./", [], *flat

    @app.callback(Input("sweep-start", "n_clicks"), State("sweep-query", "data"), prevent_initial_call=True)
    def start(_: int, query: Query) -> None:
        plan = plan_of(query)
        work = {
            "link": to_link(plan.scenario),
            "vary": plan.axes,
            "triangle": plan.triangle,
            "seeds": plan.seeds,
        }
        jobs.start_from_callback(
            "sweep", f"Sweep of {plan.runs:,} runs", work | {"href": f"studies?study=sweep&{encode(query)}"}
        )

    @app.callback(
        Input({"sweep-map": ALL}, "clickData"), State("sweep-query", "data"), prevent_initial_call=True
    )
    def open_cell(_: Any, query: Query) -> None:
        cell = navigation.clicked(ctx.triggered[0]["value"])
        navigation.open_in_explore(plan_of(query).scenario_of(cell))

    @app.callback(
        Output("sweep-open", "href"),
        Input("sweep-cell", "value"),
        Input("sweep-cell", "options"),
        State("sweep-query", "data"),
        prevent_initial_call=True,
    )
    def link_cell(cell: str, choices: list[Any], query: Query) -> str:
        return (
            navigation.explore_href(plan_of(query).scenario_of(int(cell) % len(choices))) if choices else "./"
        )
