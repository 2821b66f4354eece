"""The Survey page's layout."""

from typing import Any

from dash import dcc, html

from cbdash.fitting.methods import METHODS
from cbdash.fitting.result import FitResult
from cbdash.scenario.links import decode
from cbdash.web import jobs, widgets
from cbdash.web.data.page import survey_upload
from cbdash.web.survey import fits, new_fit
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component

SELECTORS = ("fit", "country", "question", "method")

# The menus that say what each figure shows, for the title of its saved image.
_ABOUT = dict.fromkeys(("pair", "triangle", "ensemble"), ("country", "question")) | dict.fromkeys(
    ("map", "traits"), ("fit", "method")
)


def selection(result: FitResult, wanted: dict[str, Any]) -> tuple[dict[str, str], list[dict[str, str]]]:
    """The nearest country, question and method that exist, and the choices for each."""

    def pick(key: str, choices: dict[str, str], usual: str) -> str:
        return next(value for value in (wanted.get(key), usual, *choices) if value in choices)

    country = pick("country", result.countries, "USA")
    questions = {pair.question.code: pair.question.label for pair in result.pairs if pair.country == country}
    question = pick("question", questions, "E035")
    made = result.pair((country, question)).predictions
    methods = {name: method.label for name, method in METHODS.items() if name in made}
    chosen = {
        "fit": wanted["fit"],
        "country": country,
        "question": question,
        "method": pick("method", methods, "cb_free"),
    }
    return chosen, [result.countries, questions, methods]


def _slot(name: str) -> Component:
    return html.Div(id=f"survey-{name}", className="stack")


def _figure(
    title: str, name: str, height: int, *below: Component, tools: Any = (), wide: bool = False
) -> Component:
    drawing = widgets.graph(f"survey-{name}", height=height)
    words = html.P(id=f"survey-{name}-words", className="caption")
    body = widgets.sideways(drawing, title) if wide else html.Div(drawing, id=f"survey-{name}-frame")
    return widgets.card(
        title,
        words,
        body,
        *below,
        tools=[*tools, *widgets.image_buttons(title)],
        kind="stack",
        data_about=" ".join(f"survey-{key}" for key in _ABOUT[name]),
    )


def _table(title: str, name: str, *below: Component) -> Component:
    return widgets.card(title, _slot(name), *below, tools=[widgets.table_button(title)], kind="stack")


def layout(query: str) -> Component:
    """The page for a link."""
    wanted, problems = {"fit": fits.DEFAULT, **decode(query)}, []
    try:
        result = fits.load_fit(wanted["fit"])
    except ValueError as error:
        wanted["fit"], result, problems = fits.DEFAULT, fits.load_fit(fits.DEFAULT), [str(error)]
    chosen, choices = selection(result, wanted)
    problems += [
        f"This fit has no {key} “{wanted[key][:60]}”."
        for key in SELECTORS
        if wanted.get(key, chosen[key]) != chosen[key]
    ]
    menus = zip(
        ("Waves and fit", "Country", "Question", "Method"),
        SELECTORS,
        [fits.fit_choices(visitor(), chosen["fit"]), *choices],
        strict=True,
    )
    selectors = [
        widgets.field(label, widgets.select(f"survey-{key}", entries, chosen[key]))
        for label, key, entries in menus
    ]
    explore = html.A("Open in Explore", id="survey-open", href="./", className="button strong")
    refine = html.Div(
        [
            widgets.button("Refine the best fit", "survey-refine"),
            html.Span(id="survey-refined", className="caption", role="status"),
        ],
        className="buttons",
    )
    everything = html.A("All pairs (CSV)", id="survey-csv", href="./", className="button tiny")
    vary = html.Div(widgets.button("Fit all six variations", "survey-vary"))
    checks = [
        _table("Cross-validation", "validation"),
        _table("Halving and doubling λ, ξ and μ", "variations", vary),
    ]
    rows = [
        [
            _figure("This pair", "pair", 300, _slot("facts"), tools=[explore]),
            _figure("How many societies fit it?", "triangle", 330, refine),
        ],
        [_table("The models side by side", "summary")],
        [
            _table("Is a good fit a forecast?", "forecasts"),
            _figure("This pair's ensemble forecast", "ensemble", 270),
        ],
        [_figure("Cost of every pair", "map", 700, tools=[everything], wide=True)],
        [_table("Transitions between categories", "transitions", _slot("cell"))],
        [_figure("The fitted societies", "traits", 440), html.Div(checks, className="stack")],
    ]
    new = [
        widgets.card("A new fit", *new_fit.form(wanted.get("import")), kind="stack", id="new-fit"),
        widgets.card(
            "More data", *survey_upload(), html.A("List and remove imports", href="data"), kind="stack"
        ),
    ]
    title = html.Div(
        [
            html.H1("What does a fit to survey answers prove?"),
            widgets.action("New fit or import", "scroll", data_target="new-fit"),
        ],
        className="spread",
    )
    return html.Div(
        [
            html.Header([title, html.P(id="survey-verdict", className="verdict")]),
            widgets.warning(problems),
            html.Div(selectors, className="panel selectors"),
            *(html.Div(row, className="columns" if len(row) > 1 else "") for row in rows),
            html.Div(new, className="columns"),
            html.P(id="survey-sources", className="caption"),
            jobs.job_list("fit", "vary", "import"),
            dcc.Store(id="survey-choice", data=chosen),
            dcc.Store(id="survey-overall", data={key: chosen[key] for key in ("fit", "method")}),
        ],
        className="sheet",
    )
