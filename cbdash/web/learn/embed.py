"""A run inside another site's page, at `/?embed=1`, and the page that writes its iframe code."""

import json

from dash import html

from cbdash.scenario.links import decode, to_link
from cbdash.scenario.settings import records_of
from cbdash.web.explore.view import checked
from cbdash.web.learn import chosen
from cbdash.web.widgets import Component, attributes, warning


def wanted(query: str) -> bool:
    """Whether an address asks for a page without navigation."""
    return decode(query).get("embed") == "1"


def _listed(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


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
    figures, controls = (_listed(decode(query).get(key, "")) for key in ("figures", "controls"))
    stage, knobs = chosen.run_view(chosen.links_at(query), figures, controls, [away])
    parts = [
        html.H1("A run of cbdash", className="visually-hidden"),
        stage,
        html.Div(knobs, className="panel knobs") if knobs else None,
    ]
    return html.Div(parts, id="explorer", className="embedded frameless chosen-figures")


def builder(address: str) -> Component:
    """Choose figures, controls and a size, see the result, and copy its code."""
    runs = {key: checked(link) for key, link in chosen.links_at(address).items()}
    data = {"pin": None, "offer": chosen.offer(runs["scenario"])} | {
        key: to_link(run) for key, run in runs.items()
    }
    problems = []
    if any(map(records_of, runs.values())):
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
