"""What was understood of each stored file."""

from typing import Any

from dash import html

from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.spec import Scenario
from cbdash.scenario.uploads import EdgeTable, OpinionTable, TraitTable, Upload
from cbdash.survey.catalogue import catalogue_of
from cbdash.survey.tallies import Survey
from cbdash.web import navigation, widgets
from cbdash.web.widgets import Component
from cbdash.wording import counted, listed

_ROWS = 4


def remove_button(shelf: str, digest: str, name: str) -> Component:
    """A button that removes something the visitor stored."""
    return widgets.action(
        "Remove",
        "remove-stored",
        "tiny",
        data_shelf=shelf,
        data_digest=digest,
        data_name=name,
        aria_label=f"Remove {name}",
    )


def _first_rows(table: Upload) -> tuple[list[str], list[list[Any]]]:
    def name(agent: int) -> str:
        return table.names[agent] if table.names else str(agent + 1)

    if isinstance(table, EdgeTable):
        edges = zip(table.sources[:_ROWS], table.targets, table.signs, strict=False)
        return ["This agent", "influences", "Sign"], [
            [name(j), name(i), f"{sign:+d}"] for j, i, sign in edges
        ]
    if isinstance(table, TraitTable):
        rows = [[name(at), *(f"{share:.3g}" for share in mix)] for at, mix in enumerate(table.values[:_ROWS])]
        return ["Agent", "Conformist", "Radical", "Stubborn"], rows
    assert isinstance(table, OpinionTable)
    return ["Agent", "Opinion"], [[name(at), f"{value:g}"] for at, value in enumerate(table.values[:_ROWS])]


def _entry(title: str, tools: list[Component], *body: Component) -> Component:
    return html.Div(
        [html.Header([html.H3(title), html.Div(tools, className="tools")]), *body], className="entry"
    )


def table_preview(shelf: str, table: Upload) -> Component:
    """A file's notes and first rows."""
    tools = [remove_button(shelf, table.digest, table.filename)]
    rows = widgets.table(*_first_rows(table), f"The first rows of {table.filename}")
    return _entry(table.filename, tools, html.P(" ".join(table.notes), className="caption"), rows)


def _first_scenario(survey: Survey) -> Scenario:
    """A run from the first answers of an import."""
    first = survey.tallies[0]
    series = catalogue_of(survey).series(first.country, first.question)
    return Scenario(opinions=SurveyOpinions.of(series, next(iter(series.waves))))


def survey_preview(survey: Survey, *, own: bool) -> Component:
    """An import's coverage and first tallies."""
    countries = sorted({tally.country_name for tally in survey.tallies})
    waves = sorted({tally.wave for tally in survey.tallies})
    weighted = " Weighted." if survey.tallies[0].weighted else ""
    words = (
        f"{listed(countries)}; wave {listed(waves, 7)}; "
        f"{counted(len(survey.questions), 'question')}.{weighted}"
    )
    rows = [
        [tally.country_name, tally.question, tally.wave, " ".join(f"{count:.0f}" for count in tally.counts)]
        for tally in survey.tallies[:_ROWS]
    ]
    tools = [
        html.A("Explore", href=navigation.explore_href(_first_scenario(survey)), className="button tiny"),
        html.A("Fit", href=f"survey?import={survey.digest}#new-fit", className="button tiny"),
        remove_button("surveys", survey.digest, survey.name)
        if own
        else html.Span("shared", className="caption"),
    ]
    table = widgets.table(
        ["Country", "Question", "Wave", "Counts, lowest answer first"],
        rows,
        f"The first tallies of {survey.name}",
    )
    return _entry(survey.name, tools, html.P(words, className="caption"), table)
