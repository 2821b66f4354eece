"""One study on the page: its settings, pictures and claims."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from flask import Blueprint, Response, abort, request, send_file
from pydantic import ValidationError

from cbdash.exports.reports import study_csv, study_report
from cbdash.figures.facets import Plot
from cbdash.jobs import queue
from cbdash.jobs.job import Job
from cbdash.scenario.links import encode
from cbdash.scenario.settings import as_text
from cbdash.storage.records import message_of
from cbdash.studies import STUDIES, checking
from cbdash.studies.study import Study, labels_of
from cbdash.web import jobs, navigation, widgets
from cbdash.web.heavy import heavy
from cbdash.web.numerals import plain_number
from cbdash.web.terms import explained, term
from cbdash.web.visitors import palette, visitor
from cbdash.web.widgets import Component
from cbdash.wording import quoted, reason_of

routes = Blueprint("studies", __name__)

_LISTED = 60
_TERMS = {"steps": "step", "start": "shape"}
_DIMENSIONS = {
    "a": "Susceptibility a",
    "positive": "Share of trust",
    "edge": "Row",
    "share": "Share of the second trait",
}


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
            problem = error.errors()[0]
            key = str(problem["loc"][0])
            text, declared = kept.pop(key), STUDIES[kept["study"]].model_fields.get(key)
            if declared and declared.title:
                usual = labels_of(key, [declared.default])[0]
                problems.append(
                    f"{declared.title} cannot be {quoted(text)}: {reason_of(problem)}. "
                    f"The study uses {usual}."
                )
            else:
                problems.append(f"This study has no setting {quoted(key)}, so it was left out.")


def _control(study: Study, key: str) -> Component:
    declared, name, value = type(study).model_fields[key], {"setting": key}, as_text(getattr(study, key))
    if choices := get_args(declared.annotation):
        control = widgets.select(name, dict(zip(choices, labels_of(key, choices), strict=True)), value)
    else:
        control = widgets.typed(name, value, debounce=400, placeholder=as_text(declared.default))
    title = str(declared.title).replace("Weight of distant views", "Distant views")
    return widgets.field(term(_TERMS.get(key, key), title), control, declared.description)


def view(query: Mapping[str, str]) -> list[Component]:
    """A study for a link. Callbacks fill in the pictures and the claims."""
    study, problems = _salvaged(query)
    controls = [_control(study, key) for key in type(study).model_fields if key != "version"]
    reset = html.A("Back to the paper's settings", href=f"studies?study={study.name}", className="button")
    files = [
        html.A(label, id=f"study-{kind}", href="./", className="button")
        for kind, label in (("html", "Report (HTML)"), ("csv", "Runs (CSV)"))
    ]
    title = html.Div(
        [html.H1(study.title), html.Div([reset, *files], className="buttons")], className="spread"
    )
    return [
        html.Header([title, html.P(explained(study.look_for), className="verdict")]),
        widgets.warning(problems),
        html.Div(
            [
                html.Div(controls, className="form"),
                html.P(explained(f"{study.setup} Click a run to open it in Explore."), className="caption"),
            ],
            className="panel stack",
        ),
        html.Div(id="study-problems"),
        html.Div(html.Div(_results(study), className="stack"), id="study-result"),
        dcc.Store(id="study-query", data=_query(study)),
        dcc.Store(id="study-shape", data=study.shape),
    ]


def _results(study: Study) -> list[Component]:
    return [
        html.Div(
            [
                html.P("Only the first runs are drawn, because the rest were cancelled or could not start."),
                widgets.button("Compute the rest", "study-complete", "strong"),
            ],
            id="study-partial",
            className="warning spread",
            hidden=True,
        ),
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
            html.Div(_run_menus(study, {}), id="study-runs", className="form"),
            html.Div(id="study-open"),
            kind="stack",
        ),
    ]


def _run_menus(study: Study, chosen: Mapping[str, str]) -> list[Component]:
    """The way to any run without a pointer. Earlier choices stay, if the study still has them."""

    def control(name: str, values: Sequence[Any]) -> Component:
        place = chosen.get(name) or "0"
        if len(values) > _LISTED:
            return widgets.typed({"place": name}, place, debounce=300)
        return widgets.select(
            {"place": name}, dict(enumerate(study.labels(name))), min(int(place), len(values) - 1)
        )

    return [
        widgets.field(_DIMENSIONS.get(name, name.capitalize()), control(name, values))
        for name, values in study.dimensions().items()
    ]


def _run_link(study: Study, places: Sequence[str | None]) -> Component:
    index = [plain_number(place or 0, whole=True) for place in places]
    for (name, values), place in zip(study.dimensions().items(), index, strict=True):
        if not place.isdecimal() or int(place) >= len(values):
            return widgets.warning([f"The {name} should be a whole number from 0 to {len(values) - 1:,}."])
    try:
        href = navigation.explore_href(study.scenario_at(*map(int, index)))
    except ValueError as error:
        return widgets.warning([message_of(error)])
    return html.A("Open in Explore", href=href, className="button")


def _claims(study: Study) -> list[Component]:
    header = ["The paper says", "Our test, fixed beforehand", "Holds in", "Share"]
    if not checking.is_checked(study):
        return [
            widgets.table(
                header[:2],
                [[explained(claim.statement), explained(claim.test)] for claim in study.claims],
                "Claims",
                "wordy",
            )
        ]
    rows = [
        [
            explained(row["claim"]),
            explained(row["test"]),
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


def _completing(study: Study) -> tuple[list[Job], list[Job]]:
    """The visitor's jobs that compute the rest of a study: at these settings, and at others."""
    own = [job for job in queue.jobs_of(visitor()) if job.kind == "study" and not job.request["claims"]]
    same = [job for job in own if job.request["settings"] == checking.changed_settings(study)]
    return [job for job in same if job.active], [job for job in own if job not in same]


def _complete(study: Study) -> None:
    """Compute the rest of a study, in place of the rest at the visitor's earlier settings."""
    for job in _completing(study)[1]:
        queue.remove(job.owner, job.id)
    _start(study, f"{study.title}: all runs", claims=False)


def _card(number: int, plot: Plot) -> Component:
    drawing = widgets.graph({"study-plot": number}, plot.figure, plot.height)
    return widgets.figure_card(
        plot.title, widgets.sideways(drawing, plot.title), plot.caption and explained(plot.caption)
    )


@routes.get("/api/study.<kind>")
def download(kind: str) -> Response:
    """A study's report or table."""
    study = _study(request.args)
    if kind not in ("html", "csv"):
        abort(404)
    if not study.complete:
        raise ValueError(
            "The study is still running. Save it when its picture is whole."
            if _completing(study)[0]
            else "Only the first runs of this study are computed. Press “Compute the rest” on its page."
        )
    held = checking.verdicts(study) if checking.is_checked(study) else None
    content = heavy(
        ("study file", kind, _query(study), palette(), held is None),
        lambda: study_report(study, held, palette()) if kind == "html" else study_csv(study),
    )
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{study.name}.{kind}")


def register(app: Dash) -> None:
    """Connect the settings, pictures and claims."""

    @app.callback(
        Output("study-query", "data"),
        Output("study-problems", "children"),
        Input({"setting": ALL}, "value"),
        State("study-query", "data"),
        running=[(Output("study-result", "className"), "redrawing", "drawn")],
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
        Output("study-partial", "hidden"),
        *(Output(f"study-{kind}", "hidden") for kind in ("html", "csv")),
        Input("study-query", "data"),
        Input(jobs.FINISHED, "data"),
        running=[(Output("study-plots", "className"), "stack redrawing", "stack")],
    )
    def draw(query: dict[str, str], _: Any) -> Any:
        study, problems = _study(query), []
        whole = study.complete  # Asked first: runs that arrive during the drawing must still cause a redraw.
        try:
            plots = heavy(("study", query, palette(), whole), lambda: study.plots(palette()))
        except ValueError as error:
            return widgets.warning([message_of(error)]), True, True, True
        try:
            if not whole and ctx.triggered_id != jobs.FINISHED:
                _complete(study)
        except ValueError as error:
            problems.append(message_of(error))
        cards = [widgets.warning(problems), *(_card(at, plot) for at, plot in enumerate(plots))]
        return cards, whole or bool(_completing(study)[0]) or study.complete, not whole, not whole

    @app.callback(
        Input("study-complete", "n_clicks"), State("study-query", "data"), prevent_initial_call=True
    )
    def complete(_: int, query: dict[str, str]) -> None:
        _complete(_study(query))
        set_props("study-partial", {"hidden": True})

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
        Output("study-shape", "data"),
        Output("study-html", "href"),
        Output("study-csv", "href"),
        Input("study-query", "data"),
        State({"place": ALL}, "value"),
        State("study-shape", "data"),
    )
    def show_links(query: dict[str, str], places: list[str], shape: list[int]) -> Any:
        study = _study(query)
        chosen = dict(zip(study.dimensions(), places, strict=False))
        # New menus would undo a choice that is made while this answer is on its way.
        menus = no_update if list(study.shape) == shape else _run_menus(study, chosen)
        return menus, study.shape, *(f"api/study.{kind}?{encode(query)}" for kind in ("html", "csv"))

    @app.callback(
        Output("study-open", "children"), Input({"place": ALL}, "value"), Input("study-query", "data")
    )
    def link_run(places: list[str | None], query: dict[str, str]) -> Component:
        return _run_link(_study(query), places)

    @app.callback(
        Input({"study-plot": ALL}, "clickData"), State("study-query", "data"), prevent_initial_call=True
    )
    def open_run(_: Any, query: dict[str, str]) -> None:
        navigation.open_in_explore(_study(query).scenario(navigation.clicked(ctx.triggered[0]["value"])))

    @app.callback(Input("study-check", "n_clicks"), State("study-query", "data"), prevent_initial_call=True)
    def check(_: int, query: dict[str, str]) -> None:
        study = _study(query)
        _start(study, f"{study.title}: claims over {checking.SEEDS} seeds", claims=True)
