"""Starting a fit from the page."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, html

from cbdash.fitting.spec import FitSpec
from cbdash.storage.records import message_of
from cbdash.survey.catalogue import SURVEYS, Catalogue, catalogue_for
from cbdash.web import jobs, widgets
from cbdash.web.numerals import plain_number
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component
from cbdash.wording import counted

MOST_WORK = 250_000_000
"""Runs of 50 steps in one job: about twice the paper's whole table."""

_NUMBERS = ("lam", "xi", "mu", "steps", "size", "seed")
_FIELDS = ("countries", "questions", "earlier", "later", *_NUMBERS)


def check_work(work: int) -> None:
    """Refuse a job that is too large for a shared server."""
    if work > MOST_WORK:
        raise ValueError(
            f"That is {work:,} runs of 50 steps; the page's limit is {MOST_WORK:,}. The command line has "
            "none."
        )


def _choices(catalogue: Catalogue, ticked: list[str]) -> tuple[list[Any], ...]:
    """The countries, those that are ticked first; the questions; and the waves, twice."""
    series = [
        (country, one) for country in catalogue.countries for one in catalogue.questions(country).values()
    ]
    imported = {country for country, one in series if one.imported}
    countries = {
        code: name + (" (imported)" if code in imported else "") for code, name in catalogue.countries.items()
    }
    questions = {
        one.question.code: one.question.label
        for _, one in sorted(series, key=lambda item: catalogue.question_order[item[1].question.code])
    }
    waves = widgets.options(
        {wave: f"Wave {wave}" for wave in sorted({wave for _, one in series for wave in one.waves})}
    )
    return (
        sorted(widgets.options(countries), key=lambda entry: entry["value"] not in ticked),
        widgets.options(questions),
        waves,
        waves,
    )


def _suggestion(digest: str | None) -> tuple[list[str], list[int]]:
    """The countries and waves to offer first: those of an import, if the link names one that exists."""
    try:
        tallies = SURVEYS.get(digest or "").tallies
    except ValueError:
        return ["USA"], [5, 6]
    countries, waves = sorted({tally.country for tally in tallies}), sorted({tally.wave for tally in tallies})
    if tallies[0].official and (len(waves) < 2 or {5, 6} <= set(waves)):
        waves = [6, 7] if waves == [7] else [5, 6]
    return countries if len(countries) < 4 else [], [*waves, *waves][:2]


def form(imported: str | None) -> list[Component]:
    """The settings of a new fit."""
    chosen, ends = _suggestion(imported)
    countries, questions, waves, _ = _choices(catalogue_for(visitor()), chosen)
    many = [
        ("Countries (none: the paper's and your own)", dbc.Checklist(countries, chosen, id="fit-countries")),
        ("Questions (none: all)", dbc.Checklist(questions, [], id="fit-questions")),
    ]
    wave_names = {entry["value"]: entry["label"] for entry in waves}
    ticks = [html.Fieldset([html.Legend(label), control], className="ticks") for label, control in many]
    fields = [
        widgets.field(label, widgets.select(f"fit-{name}", wave_names, wave))
        for label, name, wave in zip(("From", "To"), ("earlier", "later"), ends, strict=True)
    ]
    for name in _NUMBERS:
        declared = FitSpec.model_fields[name]
        title = "Steps, or “years”" if name == "steps" else str(declared.title)
        fields.append(
            widgets.field(
                title,
                widgets.typed(f"fit-{name}", f"{declared.default:g}", debounce=300),
                declared.description,
            )
        )
    go = [
        widgets.button("Start the fit", "fit-start", "strong"),
        html.Span(id="fit-size-note", className="caption", role="status"),
    ]
    return [
        html.Div(ticks, className="columns"),
        html.Div(fields, className="form four"),
        html.Div(go, className="buttons"),
    ]


def _planned(countries: Any, questions: Any, earlier: str, later: str, *numbers: Any) -> tuple[FitSpec, str]:
    given = {
        name: plain_number(text, whole=name in ("steps", "size", "seed"))
        for name, text in zip(_NUMBERS, numbers, strict=True)
        if text
    }
    spec = FitSpec.model_validate(
        {"countries": countries or (), "questions": questions or (), "waves": (earlier, later), **given}
    )
    catalogue = catalogue_for(visitor())
    check_work(spec.work(catalogue))
    return spec, f"{counted(len(spec.pairs(catalogue)), 'pair')}, {spec.runs(catalogue):,} runs"


def register(app: Dash) -> None:
    """Size up the form as it changes, and queue it."""

    @app.callback(Output("fit-size-note", "children"), *(Input(f"fit-{name}", "value") for name in _FIELDS))
    def size_up(*values: Any) -> Any:
        try:
            return f"{_planned(*values)[1]}. “years” takes 10 steps for each year between the surveys."
        except ValueError as error:
            return html.Span(message_of(error), className="bad")

    @app.callback(
        Input("fit-start", "n_clicks"),
        *(State(f"fit-{name}", "value") for name in _FIELDS),
        prevent_initial_call=True,
    )
    def start(_: int, *values: Any) -> None:
        spec, size = _planned(*values)
        jobs.start_from_callback(
            "fit", "Fit {} → {}: ".format(*spec.waves) + size, {"spec": spec.model_dump(mode="json")}
        )

    @app.callback(
        *(Output(f"fit-{name}", "options") for name in _FIELDS[:4]),
        Input(jobs.FINISHED, "data"),
        State("fit-countries", "value"),
        prevent_initial_call=True,
    )
    def offer_imports(_: Any, ticked: list[str] | None) -> Any:
        return _choices(catalogue_for(visitor()), ticked or [])
