"""The figures of a run with their transport bar, as Explore and the lessons show them."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from dash import html

from cbdash.figures.of_run import TITLES
from cbdash.scenario.links import to_link
from cbdash.scenario.spec import Scenario
from cbdash.web import visitors, widgets
from cbdash.web.explore.controls import Controls
from cbdash.web.explore.readings import menus, readings
from cbdash.web.widgets import Component, attributes


def opening(scenario: Scenario, problems: Sequence[str] = (), **state: Any) -> tuple[Controls, Component]:
    """A scenario's controls, and the element whose arrival starts the page's script."""
    shown, choices = readings(scenario, visitors.palette()), menus(scenario, visitors.visitor())
    data = {
        "link": to_link(scenario),
        "readings": shown,
        "menus": choices,
        "problems": list(problems),
        **state,
    }
    return Controls(shown, choices), html.Div(
        id="opening", hidden=True, **attributes(data_json=json.dumps(data))
    )


def _figure(name: str, below: Component = None) -> Component:
    """The script fills in the legend, and lays a canvas for the moving marks over the plot."""
    legend = html.Div(id=f"{name}-legend", className="legend")
    plot = html.Div(widgets.graph(name), className="plot", role="img", **attributes(aria_label=TITLES[name]))
    body = html.Div([plot, below], className="plot-row")
    tools = widgets.image_buttons(TITLES[name])
    return widgets.card(TITLES[name], legend, body, tools=tools, kind=f"figure {name}", data_figure=name)


def stage(
    names: Iterable[str], tools: Sequence[Component] = (), drawers: Sequence[Component] = ()
) -> Component:
    """The transport bar, messages, the named figures, and the inspector."""
    metrics = html.Div(id="metrics", className="metrics")
    figures = [_figure(name, metrics if name == "graph" else None) for name in names]
    return html.Div(
        [
            html.Div(
                [html.Div(id="transport"), html.Div(list(tools), className="buttons")], className="toolbar"
            ),
            html.Div(id="problems", className="warning", role="alert"),
            html.Div(id="comparison"),
            html.Div(figures, className="figures"),
            html.Section(
                id="inspector", className="panel", hidden=True, **attributes(aria_label="Why an agent moved")
            ),
            *drawers,
            html.P(id="citation", className="caption"),
        ],
        className="stage",
    )


def audience(next_does: str) -> Component:
    """Presenter mode's QR code and keys."""
    keys = html.P(f"Space plays, ← → step, N {next_does}, Esc exits.", className="caption")
    return html.Div([html.Div(id="qr"), keys], className="presenter-only audience")
