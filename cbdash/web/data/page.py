"""The Data page's layout and callbacks."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, dcc, html

from cbdash.files import limits
from cbdash.fitting.result import FITS
from cbdash.scenario.limits import PAGE
from cbdash.scenario.links import to_link
from cbdash.scenario.settings import RECORD_STORES, from_settings
from cbdash.scenario.spec import PARTS
from cbdash.storage.home import MEGABYTE
from cbdash.storage.records import message_of
from cbdash.storage.stores import OPERATOR
from cbdash.survey.catalogue import SURVEYS
from cbdash.web import jobs, widgets
from cbdash.web.data import previews
from cbdash.web.survey.fits import fit_title
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component

_NONE = "none"
_FORMATS = {
    "opinions": (
        "Initial opinions",
        "A csv or xlsx with a column “opinion”, from −1 to 1. A column “agent” names the rows.",
        {"opinions.csv": "csv"},
    ),
    "traits": (
        "Traits",
        "A csv or xlsx with the columns “conformist”, “radical” and “stubborn”, which sum to 1, and "
        "optionally “agent”.",
        {"traits.csv": "csv"},
    ),
    "network": (
        "Network",
        "An edge list with “source”, “target” and “sign”, where the source influences the target; a matrix "
        "whose row influences its column; GraphML; or GML.",
        {
            "network-edges.csv": "edge list",
            "network-matrix.csv": "matrix",
            "network.graphml": "GraphML",
            "network.gml": "GML",
        },
    ),
}


def _examples(files: dict[str, str]) -> Component:
    links = [html.A(label, href=f"api/example/{name}") for name, label in files.items()]
    return html.P(["Made-up examples: ", *links], className="caption links")


def survey_upload() -> list[Component]:
    """The upload of a survey, which the Survey page offers too."""
    words = (
        "An official World Values Survey file of wave 5, 6 or 7 or the time series (csv, xlsx, dta, sav, "
        "or a zip of one), or your own survey as tallies or respondent rows, on a scale of up to 11 "
        f"points. Only tallies are kept. Up to {limits.SURVEY_BYTES // MEGABYTE:,} MB."
    )
    controls = [
        widgets.upload_button("Import a survey", "survey"),
        dbc.Checkbox(id="weighted", label="Apply survey weights"),
    ]
    examples = _examples({"survey-tallies.csv": "tallies", "survey-respondents.csv": "respondent rows"})
    return [html.P(words, className="caption"), examples, html.Div(controls, className="buttons")]


def _table_card(part: str) -> Component:
    title, words, examples = _FORMATS[part]
    upload = html.Div(widgets.upload_button(f"Upload {part if part != 'network' else 'a network'}", part))
    return widgets.card(
        title,
        html.P(words, className="caption"),
        _examples(examples),
        upload,
        html.Div(id=f"stored-{part}"),
        kind="stack",
    )


def layout(query: str) -> Component:
    """The page."""
    menus = [
        widgets.field(_FORMATS[part][0], widgets.select(f"chosen-{part}", {_NONE: "Generated"}, _NONE))
        for part in PARTS
    ]
    reverse = dbc.Checkbox(id="chosen-transpose", label="Transpose the network", value=False)
    intro = (
        "Your files are tied to this browser, and other visitors do not see them unless you send them a "
        f"link. Tables may have up to {limits.TABLE_BYTES // MEGABYTE} MB, {PAGE.agents:,} agents and "
        f"{PAGE.edges:,} edges."
    )
    saved = html.P(
        "A scenario saved from Explore holds its own data, and opens anywhere.", className="caption"
    )
    return html.Div(
        [
            html.Header([html.H1("Your data"), html.P(intro)]),
            html.Div([_table_card(part) for part in PARTS], className="columns three"),
            widgets.card(
                "Run them together",
                html.Div([*menus, reverse], className="form"),
                html.Div(id="together", className="stack"),
                kind="stack",
            ),
            widgets.card(
                "Surveys",
                *survey_upload(),
                jobs.job_list("import"),
                html.Div(id="stored-surveys", className="columns"),
                kind="stack",
            ),
            widgets.card(
                "Saved scenarios and fits",
                saved,
                html.Div(widgets.upload_button("Open a scenario file", "scenario")),
                html.Div(id="stored-fits"),
                kind="stack",
            ),
            dcc.Store(id="uploaded"),
        ],
        className="sheet",
    )


def _surveys() -> list[Component]:
    return [
        previews.survey_preview(survey, own=owner != OPERATOR)
        for owner in (visitor(), OPERATOR)
        for survey in reversed(SURVEYS.records(owner))
    ]


def _fits() -> list[Component]:
    return [
        html.Div(
            html.Header(
                [
                    html.A(fit_title(fit), href=f"survey?fit={fit.digest}"),
                    previews.remove_button("fits", fit.digest, "this fit"),
                ]
            ),
            className="entry",
        )
        for fit in reversed(FITS.records(visitor()))
    ]


def _register_part(app: Dash, part: str) -> None:
    shelf, menu = RECORD_STORES[f"{part}_file"], f"chosen-{part}"

    @app.callback(
        Output(f"stored-{part}", "children"),
        Output(menu, "options"),
        Output(menu, "value"),
        Input("uploaded", "data"),
        State(menu, "value"),
    )
    def show_files(change: dict[str, str] | None, chosen: str) -> Any:
        tables = shelf.records(visitor())[::-1]
        choices = {table.digest: table.filename for table in tables} | {_NONE: "Generated"}
        if change is None or change.get("kind") == part or chosen not in choices:
            chosen = next(iter(choices))
        return (
            [previews.table_preview(shelf.name, table) for table in tables],
            widgets.options(choices),
            chosen,
        )


def register(app: Dash) -> None:
    """Keep the lists in step with uploads, imports and removals."""
    for part in PARTS:
        _register_part(app, part)

    @app.callback(
        Output("stored-surveys", "children"),
        Output("stored-fits", "children"),
        Input("uploaded", "data"),
        Input(jobs.FINISHED, "data"),
    )
    def show_stored(*_: Any) -> Any:
        return _surveys(), _fits()

    @app.callback(
        Output("together", "children"),
        Input("chosen-transpose", "value"),
        *(Input(f"chosen-{part}", "value") for part in PARTS),
    )
    def show_together(transpose: bool, *digests: str) -> Any:
        settings = {
            f"{part}_file": digest for part, digest in zip(PARTS, digests, strict=True) if digest != _NONE
        }
        if not settings:
            return html.P("Upload a file above. Whatever you leave out is generated.", className="caption")
        try:
            scenario = from_settings(
                settings | ({"transpose": "1"} if transpose and "network_file" in settings else {})
            )
        except ValueError as error:
            return widgets.warning(
                [f"These files do not fit together: {message_of(error).partition(': ')[2]}."]
            )
        notes = [f"{scenario.agents:,} agents.", *(scenario.roster.notes if scenario.roster else ())]
        link = html.A("Open in Explore", href=f"./?{to_link(scenario)}", className="button strong")
        return html.Div([link, html.Span(" ".join(notes), className="caption")], className="buttons")
