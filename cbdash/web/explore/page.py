"""The Explore page's layout and callbacks."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Dash, Input, Output, dcc, html

from cbdash.exports.formats import DOWNLOADS
from cbdash.figures.of_run import TITLES
from cbdash.scenario.limits import PAGE
from cbdash.scenario.links import decode, salvage_link, to_link
from cbdash.web import widgets
from cbdash.web.explore import controls, panels
from cbdash.web.explore.stage import audience, opening, stage
from cbdash.web.explore.view import checked
from cbdash.web.widgets import Component, action


def _tools(many_seeds: bool) -> list[Component]:
    saves = [action(download.label, "export", "item", data_name=name) for name, download in DOWNLOADS.items()]
    items = [
        action("Copy the link", "copy-link", "item"),
        action("Copy as Python", "copy-python", "item"),
        action("Sweep this scenario…", "sweep", "item"),
        *saves,
    ]
    return [
        dbc.Switch(id="many-seeds", label="Many seeds", value=many_seeds, className="desk-only"),
        action("Why?", "why", "desk-only", title="Click any agent, or this, to see why it moved"),
        action("Pin", "pin", title="Keep this run, to compare the next one with it", id="pin"),
        action("Reset", "edit", data_control="reset", title="Back to the paper's nominal scenario"),
        html.Details(
            [html.Summary("Share", className="button"), html.Div(items)], className="menu desk-only"
        ),
        action("Next figure", "next", "presenter-only"),
        action("Present", "present", id="present"),
    ]


def layout(query: str) -> Component:
    """The page for a link, with whatever is wrong in it named."""
    scenario, problems = salvage_link(query, PAGE)
    shown = decode(query)
    pin = shown.get("pin")
    if pin is not None:
        pinned, pin_problems = salvage_link(pin, PAGE)
        pin, problems = to_link(pinned), problems + [f"Pinned run: {problem}" for problem in pin_problems]
    panel, store = opening(scenario, problems, pin=pin, ownsAddress=True, manySeeds="seeds" in shown)
    seeds = html.Section(
        id="seeds", className="panel", hidden=True, **widgets.attributes(aria_label="Many seeds")
    )
    return html.Div(
        [
            html.H1("Explore", className="visually-hidden"),
            panel.sidebar(audience("changes the figure")),
            stage(TITLES, _tools("seeds" in shown), [seeds]),
            store,
            dcc.Store(id="settled-network"),
            dcc.Store(id="settled-seeds"),
        ],
        id="explorer",
        className="explore",
    )


def register(app: Dash) -> None:
    """Connect the controls to the page's script, and the slower panels to the server."""
    for name in (*controls.NAMES, "many-seeds"):
        app.clientside_callback(
            ClientsideFunction("cbdash", "moved"), Input(name, "value"), prevent_initial_call=True
        )

    @app.callback(Output("metrics", "children"), Input("settled-network", "data"), prevent_initial_call=True)
    def show_metrics(settled: dict[str, str]) -> Any:
        found = panels.metrics_panel(checked(settled["link"]))
        return html.Div(found, **widgets.attributes(data_key=settled["key"]))

    @app.callback(Output("seeds", "children"), Input("settled-seeds", "data"), prevent_initial_call=True)
    def show_seeds(settled: dict[str, str]) -> Any:
        found = panels.seeds_panel(checked(settled["link"]))
        return html.Div(found, **widgets.attributes(data_key=settled["key"]))
