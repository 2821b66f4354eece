"""A run inside another site's page, at `/?embed=1`, and the page that writes its iframe code."""

import json

from dash import html

from cbdash.scenario.links import decode, from_link
from cbdash.scenario.settings import records_of
from cbdash.web.learn import chosen
from cbdash.web.widgets import Component, attributes, warning


def wanted(query: str) -> bool:
    """Whether an address asks for a page without navigation."""
    return decode(query).get("embed") == "1"


def layout(query: str) -> Component:
    """A run with the figures and controls that its address names, and nothing else."""
    away = html.A(
        "cbdash ↗",
        id="open-in-explore",
        href="./",
        target="_blank",
        title="Open this run in a full window",
        className="button tiny",
    )
    figures, controls = (chosen.names_at(query, key) for key in ("figures", "controls"))
    stage, knobs = chosen.run_view(
        chosen.links_at(query), figures, controls, [away], view=chosen.view_at(query)
    )
    parts = [
        html.H1("A run of cbdash", className="visually-hidden"),
        stage,
        html.Div(knobs, className="panel knobs") if knobs else None,
    ]
    return html.Div(parts, id="explorer", className="embedded frameless chosen-figures")


def builder(address: str) -> Component:
    """Choose figures, controls and a size, see the result, and copy its code."""
    shown = chosen.shown_at(address)
    runs = [from_link(shown[key]) for key in ("scenario", "pin") if shown[key] is not None]
    data = shown | {"offer": chosen.offer(runs[0])}
    problems = []
    if any(records_of(run).keys() - {"events_file"} for run in runs):
        problems.append("This run uses stored data of yours. Whoever sees the page can open that data.")
    return html.Div(
        [
            html.Header(
                [
                    html.H1("Embed this run in a page"),
                    html.P(
                        "Choose what your readers see and can change. Then paste the code into your page."
                    ),
                ]
            ),
            warning(problems),
            html.Div(id="embed-builder", **attributes(data_json=json.dumps(data))),
        ],
        className="sheet",
    )
