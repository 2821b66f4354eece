"""One study on the page: its settings, pictures and claims."""

import io
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html
from flask import Blueprint, Response, abort, request, send_file
from pydantic import ValidationError

from cbdash.exports.studies import study_csv, study_report
from cbdash.figures.facets import Plot
from cbdash.jobs import queue
from cbdash.scenario.links import encode
from cbdash.scenario.settings import as_text
from cbdash.storage.records import message_of
from cbdash.studies import checking
from cbdash.studies.study import Study
from cbdash.web import jobs, navigation, widgets
from cbdash.web.numerals import plain_number
from cbdash.web.visitors import palette, visitor
from cbdash.web.widgets import Component

routes = Blueprint("studies", __name__)

_LISTED = 60


def _query(study: Study) -> dict[str, str]:
    return {"study": study.name} | {
        key: as_text(value) for key, value in checking.changed_settings(study).items()
    }


def _study(query: Mapping[str, str]) -> Study:
    return checking.study_of(
        query.get("study", ""), {key: text for key, text in query.items() if key != "study"}
    )


def _salvaged(query: Mapping[str, str]) -> tuple[Study, list[str]]:
    """The study without its bad settings, and a sentence on each."""
    kept, problems = dict(query), list[str]()
    while True:
        try:
            return _study(kept), problems
        except ValidationError as error:
            problems.append(f"{message_of(error)}. That setting was left out.")
            del kept[str(error.errors()[0]["loc"][0])]


def _control(study: Study, key: str) -> Component:
    declared, name, value = type(study).model_fields[key], {"setting": key}, as_text(getattr(study, key))
    choices = {choice: choice.capitalize().replace("-", " ") for choice in get_args(declared.annotation)}
    control = widgets.select(name, choices, value) if choices else widgets.typed(name, value, debounce=400)
    return widgets.field(
        str(declared.title).replace("Weight of distant views", "Distant views"), control, declared.description
    )


def view(query: Mapping[str, str]) -> list[Component]:
    """A study for a link. Callbacks fill in the pictures and the claims."""
    study, problems = _salvaged(query)
    controls = [_control(study, key) for key in type(study).model_fields if key != "version"]
    reset = html.A("The paper's settings", href=f"studies?study={study.name}", className="button")
    files = [
        html.A(label, id=f"study-{kind}", href="./", className="button")
        for kind, label in (("html", "Report (HTML)"), ("csv", "Runs (CSV)"))
    ]
    title = html.Div(
        [html.H1(study.title), html.Div([reset, *files], className="buttons")], className="spread"
    )
    return [
        html.Header([title, html.P(study.look_for, className="verdict")]),
        widgets.warning(problems),
        html.Div(
            [
                html.Div(controls, className="form"),
                html.P(f"{study.setup} Click a run to open it in Explore.", className="caption"),
            ],
            className="panel stack",
        ),
        html.Div(id="study-problems"),
        html.Div(html.P("Running…", className="panel waiting"), id="study-plots", className="stack"),
        widgets.card(
            f"The paper's claims, over {checking.SEEDS} seeds",
            html.Div(id="study-claims", className="stack"),
            html.Div(
                widgets.button("Check them at these settings", "study-check", "strong"),
                id="study-unchecked",
                hidden=True,
            ),
            tools=[widgets.table_button("Claims")],
            kind="stack",
        ),
        widgets.card(
            "Open a run",
            html.Div(id="study-runs", className="form"),
            html.Div(html.A("Open in Explore", id="study-open", href="./", className="button")),
            kind="stack",
        ),
        dcc.Store(id="study-query", data=_query(study)),
    ]


def _run_menus(study: Study) -> list[Component]:
    """The way to any run without a pointer."""
    return [
        widgets.field(
            name.capitalize(),
            widgets.select({"place": name}, dict(enumerate(map(str, values))), 0)
            if len(values) <= _LISTED
            else widgets.typed({"place": name}, "0", debounce=300),
        )
        for name, values in study.dimensions().items()
    ]


def _claims(study: Study) -> list[Component]:
    header = ["The paper says", "Our test, fixed beforehand", "Holds in", "Share"]
    if not checking.is_checked(study):
        return [
            widgets.table(
                header[:2], [[claim.statement, claim.test] for claim in study.claims], "Claims", "wordy"
            )
        ]
    rows = [
        [
            row["claim"],
            row["test"],
            html.Span(
                f"{row['holds']} of {row['seeds']} seeds",
                className="nowrap " + ("good" if 2 * row["holds"] > row["seeds"] else "bad"),
            ),
            widgets.share_bar(row["holds"] / row["seeds"]),
        ]
        for row in checking.claim_rows(study, checking.verdicts(study))
    ]
    note = (
        "We do not have the paper's own draws. A claim that fails here is a finding about our starts and "
        "networks too."
    )
    return [widgets.table(header, rows, "Claims", "wordy"), html.P(note, className="caption")]


def _start(study: Study, title: str, *, claims: bool) -> None:
    work = {"study": study.name, "settings": checking.changed_settings(study), "claims": claims}
    jobs.start_from_callback("study", title, work | {"href": f"studies?{encode(_query(study))}"})


def _complete(study: Study) -> None:
    """Compute the rest of a study, in place of the rest at the visitor's earlier settings."""
    for job in queue.jobs_of(visitor()):
        if (
            job.kind == "study"
            and not job.request["claims"]
            and job.request["settings"] != checking.changed_settings(study)
        ):
            queue.remove(job.owner, job.id)
    _start(study, f"{study.title}: all runs", claims=False)


def _card(number: int, plot: Plot) -> Component:
    drawing = widgets.graph({"study-plot": number}, plot.figure, plot.height)
    return widgets.figure_card(plot.title, widgets.sideways(drawing, plot.title), plot.caption)


@routes.get("/api/study.<kind>")
def download(kind: str) -> Response:
    """A study's report or table."""
    study = _study(request.args)
    if kind not in ("html", "csv"):
        abort(404)
    if not study.complete:
        raise ValueError("The study is still running. Save it when its picture is whole.")
    held = checking.verdicts(study) if checking.is_checked(study) else None
    content = study_report(study, held, palette()) if kind == "html" else study_csv(study)
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{study.name}.{kind}")


def register(app: Dash) -> None:
    """Connect the settings, pictures and claims."""

    @app.callback(
        Output("study-query", "data"),
        Output("study-problems", "children"),
        Input({"setting": ALL}, "value"),
        State("study-query", "data"),
        prevent_initial_call=True,
    )
    def change(_: Any, query: dict[str, str]) -> Any:
        boxes, usual = {one["id"]["setting"]: one.get("value") for one in ctx.inputs_list[0]}, _study(query)
        typed = {
            key: plain_number(text, whole=isinstance(getattr(usual, key, None), int))
            for key, text in boxes.items()
        }
        study, problems = _salvaged(
            {"study": query["study"]} | {key: text for key, text in typed.items() if text}
        )
        navigation.write_query(_query(study))
        return _query(study), widgets.warning(problems)

    @app.callback(
        Output("study-plots", "children"),
        Input("study-query", "data"),
        Input(jobs.FINISHED, "data"),
        running=[(Output("study-plots", "className"), "stack stale", "stack")],
    )
    def draw(query: dict[str, str], _: Any) -> Any:
        study, problems = _study(query), []
        whole = study.complete  # Asked first: runs that arrive during the drawing must still cause a redraw.
        try:
            plots = study.plots(palette())
        except ValueError as error:
            return widgets.warning([message_of(error)])
        try:
            if not whole and ctx.triggered_id != jobs.FINISHED:
                _complete(study)
        except ValueError as error:
            problems.append(f"Only the first runs are shown. {error}")
        return [widgets.warning(problems), *(_card(at, plot) for at, plot in enumerate(plots))]

    @app.callback(
        Output("study-claims", "children"),
        Output("study-unchecked", "hidden"),
        Input("study-query", "data"),
        Input(jobs.FINISHED, "data"),
    )
    def show_claims(query: dict[str, str], _: Any) -> Any:
        return _claims(_study(query)), checking.is_checked(_study(query))

    @app.callback(
        Output("study-runs", "children"),
        Output("study-html", "href"),
        Output("study-csv", "href"),
        Input("study-query", "data"),
    )
    def show_links(query: dict[str, str]) -> Any:
        return _run_menus(_study(query)), *(f"api/study.{kind}?{encode(query)}" for kind in ("html", "csv"))

    @app.callback(
        Output("study-open", "href"),
        Input({"place": ALL}, "value"),
        State("study-query", "data"),
        prevent_initial_call=True,
    )
    def link_run(places: list[str], query: dict[str, str]) -> str:
        study = _study(query)
        for (name, values), place in zip(study.dimensions().items(), places, strict=True):
            if not str(place or 0).isdecimal() or int(place or 0) >= len(values):
                raise ValueError(f"The {name} should be a whole number from 0 to {len(values) - 1}.")
        return navigation.explore_href(
            study.scenario(int(np.ravel_multi_index([int(place or 0) for place in places], study.shape)))
        )

    @app.callback(
        Input({"study-plot": ALL}, "clickData"), State("study-query", "data"), prevent_initial_call=True
    )
    def open_run(_: Any, query: dict[str, str]) -> None:
        navigation.open_in_explore(_study(query).scenario(navigation.clicked(ctx.triggered[0]["value"])))

    @app.callback(Input("study-check", "n_clicks"), State("study-query", "data"), prevent_initial_call=True)
    def check(_: int, query: dict[str, str]) -> None:
        study = _study(query)
        _start(study, f"{study.title}: claims over {checking.SEEDS} seeds", claims=True)
