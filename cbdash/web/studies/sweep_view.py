"""A sweep on the page: its form, and running it at once or as a job."""

from collections.abc import Mapping
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from flask import Blueprint, Response, request, send_file

from cbdash.chunks.chunk import is_stored
from cbdash.exports.tables import sweep_table, to_csv
from cbdash.jobs import queue
from cbdash.jobs.job import Job
from cbdash.model.registry import MODELS
from cbdash.scenario.links import encode, to_link
from cbdash.scenario.settings import title_of
from cbdash.sweeps.plan import Plan
from cbdash.sweeps.sweep import chunks_of, finish_if_quick, run_sweep
from cbdash.web import jobs, navigation, widgets
from cbdash.web.heavy import heavy, heavy_file
from cbdash.web.studies import sweep_result
from cbdash.web.studies.sweep_query import (
    DEFAULTS,
    LIMITS,
    NOTHING,
    TRIANGLE,
    Query,
    in_words,
    menus_for,
    model_of,
    plan_of,
    query_of,
    scenario_of,
    settled,
    usual_values,
    with_model,
)
from cbdash.web.terms import explained, term
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component
from cbdash.wording import counted

routes = Blueprint("sweeps", __name__)

_MENUS = ("x", "y", "measure")
_SECONDS_TO_DRAW_A_RUN = 5e-5
_IN_BACKGROUND = "This sweep is running in the background. You can leave, and find it below when you return."


def view(link: Mapping[str, str]) -> list[Component]:
    """The sweep for a link."""
    query, notes = query_of(link)
    menus = menus_for(query)

    def box(key: str, label: Any, **more: Any) -> Component:
        typed = widgets.typed(f"sweep-{key}", query[key], debounce=500, inputmode="text", **more)
        return widgets.field(label, typed, kind=f"sweep-{key}")

    def menu(key: str, label: Any) -> Component:
        return widgets.field(
            label, widgets.select(f"sweep-{key}", menus[key], query[key]), kind=f"sweep-{key}"
        )

    models = {name: model.label for name, model in MODELS.items()}
    form = [
        widgets.field("Model", widgets.select("sweep-model", models, model_of(query)), kind="sweep-model"),
        box("base", [term("scenario"), ": paste a link from Explore"], placeholder="The paper's scenario"),
        menu("measure", term("measure", "Show")),
        menu("x", "Vary across"),
        box("x_values", "Values across"),
        menu("y", "Vary upward"),
        box("y_values", "Values upward"),
        box("seeds", term("seed", "Seeds")),
    ]
    foot = [
        html.Div(
            [
                html.P(id="sweep-scenario"),
                html.P([html.Span(id="sweep-hint"), " ", html.Span(id="sweep-size", role="status")]),
            ],
            className="caption",
        ),
        html.A("Runs (CSV)", id="sweep-csv", href="./", className="button", hidden=True),
    ]
    purpose = "Run one scenario for many values of one or two settings, and see where its outcome tips."
    waiting = [
        html.P(id="sweep-status", role="status"),
        widgets.button("Run the sweep", "sweep-start", "strong"),
    ]
    result = [
        html.Div(waiting, id="sweep-large", className="panel large-sweep", hidden=True),
        html.Div(html.P("Running…", className="panel waiting"), id="sweep-maps", className="stack"),
    ]
    return [
        html.Header(
            [html.H1("Sweep"), html.P(explained(purpose), className="verdict")], className="sweep-head"
        ),
        html.Div(
            [
                html.Div(form, id="sweep-form", className=_form_kind(query)),
                html.Div(foot, className="sweep-foot"),
            ],
            className="panel stack",
        ),
        html.Div(widgets.warning(notes), id="sweep-notes"),
        html.Div(result, id="sweep-result"),
        html.Div(id="sweep-earlier"),
        dcc.Store(id="sweep-query", data=query),
        dcc.Store(id="sweep-typed", data={}),
        dcc.Store(id="sweep-chosen", data={}),
    ]


def _form_kind(query: Query) -> str:
    """The form's classes, which hide the boxes that do not apply."""
    return "sweep-form" + (" of-traits" if query["x"] == TRIANGLE else " of-one" * (query["y"] == NOTHING))


def _cell_in(menus: list[dict[str, Any]]) -> dict[str, str]:
    return {menu["id"]["sweep-cell"]: menu["value"] for menu in menus}


def _hint(query: Query) -> str:
    if query["x"] == TRIANGLE:
        return "The value across is the number of steps along each edge of the triangle."
    return "Write values as a list, or as first:last:count, such as 1:4:7."


def _described(query: Query) -> list[Component]:
    """What is varied, in words that explain themselves, and the way to change the rest."""
    keys = [query[axis] for axis in ("x" if query["x"] == TRIANGLE else "xy") if query[axis] != NOTHING]
    varied = [part for key in keys for part in (" and ", term(key, title_of(key)))][1:]
    try:
        href = f"./?{to_link(scenario_of(query))}"
    except ValueError:
        return []
    return [
        "It varies ",
        *varied,
        ". ",
        html.A("Change the scenario or its events in Explore", href=href),
        ".",
    ]


def _size(plan: Plan) -> str:
    cells = counted(plan.runs // plan.seeds, "cell")
    return f"{cells} × {counted(plan.seeds, 'seed')} = {counted(plan.runs, 'run')}"


def _subject(plan: Plan) -> str:
    """What a sweep varies, in which model."""
    keys = [key for key, _ in plan.axes]
    varied = " and ".join(map(title_of, keys)) or "The trait triangle"
    return varied if "model" in keys else f"{varied}, {MODELS[plan.scenario.model].label} model"


def _work(plan: Plan) -> dict[str, Any]:
    """All that decides a sweep's runs."""
    axes = [[key, list(values)] for key, values in plan.axes]
    grid = {"vary": axes, "triangle": plan.triangle, "seeds": plan.seeds}
    return {"link": to_link(plan.scenario), **grid, "measures": list(plan.measures)}


def _drawing(plan: Plan) -> float:
    """Roughly how many seconds it takes to read a stored sweep and draw it."""
    return plan.runs * _SECONDS_TO_DRAW_A_RUN


def _is_ready(plan: Plan) -> bool:
    """Whether a sweep's runs are stored, after making them now if that is quick."""
    if is_stored(chunks_of(plan, LIMITS)):
        return True
    return not _is_running(plan) and heavy(None, lambda: finish_if_quick(plan, LIMITS))


def _own_sweeps() -> list[Job]:
    return [job for job in queue.jobs_of(visitor()) if job.kind == "sweep" and job.state != "failed"]


def _is_running(plan: Plan) -> bool:
    return any(job.active and _work(plan).items() <= job.request.items() for job in _own_sweeps())


def _earlier() -> Component:
    """The visitor's background sweeps, newest first."""
    rows = [
        html.Li([html.A(job.title, href=job.request["href"]), " (running)" if job.active else ""])
        for job in reversed(_own_sweeps())
    ]
    return (
        widgets.card("Your background sweeps of the last week", html.Ul(rows, className="own-sweeps"))
        if rows
        else None
    )


def _changed(shown: Query, before: Query, typed: dict[str, str]) -> Query:
    """The query after a menu has changed. `typed` holds the values that each setting had when it was left."""
    query = dict(shown)
    for axis, other in ("xy", "yx"):
        if shown[axis] != before[axis]:
            query[f"{axis}_values"] = typed.get(shown[axis], usual_values(shown[axis], shown))
            if shown[axis] == shown[other]:  # The two change places, if the other menu has that choice.
                query[other] = before[axis] if before[axis] in menus_for(shown)[other] else query[other]
                query[other] = NOTHING if query["x"] == query["y"] and other == "y" else query[other]
                query[f"{other}_values"] = typed.get(query[other], "")
    return query


@routes.get("/api/sweep.csv")
def download() -> Response:
    """A finished sweep's runs."""
    plan = plan_of(DEFAULTS | request.args.to_dict())
    if not _is_ready(plan):
        raise ValueError("Run the sweep first.")
    table = heavy_file(
        ("sweep", _work(plan)),
        lambda file: file.write(to_csv(sweep_table(plan, run_sweep(plan, threads=1)))),
        _drawing(plan),
    )
    return send_file(table, as_attachment=True, download_name="sweep.csv")


def register(app: Dash) -> None:
    """Connect the form and the maps."""

    @app.callback(
        Output("sweep-query", "data"),
        Output("sweep-typed", "data"),
        Output("sweep-notes", "children"),
        Output("sweep-model", "value"),
        *(Output(f"sweep-{key}", "value") for key in DEFAULTS),
        *(Output(f"sweep-{key}", "options") for key in _MENUS),
        inputs={
            "boxes": {key: Input(f"sweep-{key}", "value") for key in DEFAULTS},
            "model": Input("sweep-model", "value"),
            "before": State("sweep-query", "data"),
            "typed": State("sweep-typed", "data"),
        },
        running=[(Output("sweep-result", "className"), "redrawing", "drawn")],
        prevent_initial_call=True,
    )
    def change(boxes: Mapping[str, str | None], model: str, before: Query, typed: dict[str, str]) -> Any:
        shown = {key: boxes[key] or "" for key in DEFAULTS}
        typed |= {before[axis]: shown[f"{axis}_values"] for axis in "xy"}
        query = _changed(shown, before, typed)
        if "sweep-model.value" in ctx.triggered_prop_ids:
            # The menus go over to the new model's parameters, which needs no warning.
            query = settled(with_model(query, model))[0]
        query, notes = settled(query)
        navigation.write_query({"study": "sweep", **query})
        values = (no_update if query[key] == shown[key] else query[key] for key in DEFAULTS)
        menus = menus_for(query)
        options = (widgets.options(menus[key]) for key in _MENUS)
        return query, typed, widgets.warning(notes), model_of(query), *values, *options

    @app.callback(
        Output("sweep-scenario", "children"),
        Output("sweep-hint", "children"),
        Output("sweep-form", "className"),
        Output("sweep-csv", "href"),
        Input("sweep-query", "data"),
    )
    def fit_form(query: Query) -> Any:
        return _described(query), _hint(query), _form_kind(query), f"api/sweep.csv?{encode(query)}"

    @app.callback(
        Output("sweep-maps", "children"),
        Output("sweep-size", "children"),
        Output("sweep-status", "children"),
        *(Output(name, "hidden") for name in ("sweep-large", "sweep-start", "sweep-csv")),
        Input("sweep-query", "data"),
        Input(jobs.FINISHED, "data"),
        State("sweep-chosen", "data"),
        State({"sweep-cell": ALL}, "value"),
        running=[(Output("sweep-maps", "className"), "stack redrawing", "stack")],
    )
    def draw(query: Query, _: Any, chosen: dict[str, str], __: Any) -> Any:
        chosen |= _cell_in(ctx.states_list[1])
        set_props("sweep-chosen", {"data": chosen})  # It outlasts a sweep that has no menus.
        try:
            plan, measure = plan_of(query), query["measure"]
            size = f"{_size(plan)}."
            if not _is_ready(plan):
                running = _is_running(plan)
                status = _IN_BACKGROUND if running else "This sweep is large, so it runs in the background."
                return None, size, status, False, running, True
            maps = heavy(
                ("sweep maps", _work(plan), measure),
                lambda: sweep_result.maps(sweep_result.cells_of(plan, measure)),
                _drawing(plan),
            )
            return [*maps, sweep_result.cell_menus(plan, chosen)], size, "", True, True, False
        except ValueError as error:
            return widgets.warning([in_words(error)]), "", "", True, True, True

    @app.callback(Input("sweep-start", "n_clicks"), State("sweep-query", "data"), prevent_initial_call=True)
    def start(_: int, query: Query) -> None:
        plan = plan_of(query)
        work = _work(plan) | {"href": f"studies?study=sweep&{encode(query)}"}
        jobs.start_from_callback("sweep", f"{_subject(plan)}: {_size(plan)}", work)
        set_props("sweep-status", {"children": _IN_BACKGROUND})
        set_props("sweep-start", {"hidden": True})

    @app.callback(
        Output("sweep-earlier", "children"), Input(jobs.FINISHED, "data"), Input("sweep-start", "hidden")
    )
    def list_earlier(*_: Any) -> Component:
        return _earlier()

    @app.callback(
        Input({"sweep-map": ALL}, "clickData"), State("sweep-query", "data"), prevent_initial_call=True
    )
    def open_run(_: Any, query: Query) -> None:
        run = navigation.clicked(ctx.triggered[0]["value"])
        navigation.open_in_explore(sweep_result.run_of(plan_of(query), run))

    @app.callback(
        Output("sweep-open", "children"),
        Input({"sweep-cell": ALL}, "value"),
        State("sweep-query", "data"),
    )
    def link_cell(_: Any, query: Query) -> Any:
        chosen, plan = _cell_in(ctx.inputs_list[0]), plan_of(query)
        if not is_stored(chunks_of(plan, LIMITS)):
            return None
        return heavy(
            None,
            lambda: sweep_result.cell_links(sweep_result.cells_of(plan, query["measure"]), chosen),
            _drawing(plan) / 10,
        )
