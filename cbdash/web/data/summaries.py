"""What each stored file holds, at a glance."""

from collections.abc import Sequence

import numpy as np
from dash import html

from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.spec import Scenario
from cbdash.scenario.uploads import EdgeTable, OpinionTable, TraitTable, Upload
from cbdash.survey.catalogue import catalogue_for
from cbdash.survey.tallies import Question, Survey, Tally
from cbdash.web import navigation, widgets
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component
from cbdash.wording import counted, listed

_ROWS = 4


def _histogram(counts: Sequence[float], labels: Sequence[object], kind: str = "") -> Component:
    """Small upright bars, each with its count above and its label below."""
    bars = [
        html.Div(
            [html.Span(f"{count:,.0f}"), html.I(style={"--fill": f"{count / max(counts):.3f}"}), str(label)]
        )
        for count, label in zip(counts, labels, strict=True)
    ]
    return html.Div(bars, className=f"tally {kind}")


def _shares(shares: dict[str, float], label: str) -> Component:
    rows = [[name, widgets.share_bar(share), f"{share:.0%}"] for name, share in shares.items()]
    return widgets.table([label, "", "Share"], rows, label, "shares")


def _picture(table: Upload) -> list[Component]:
    if isinstance(table, OpinionTable):
        counts, _ = np.histogram(table.values, np.linspace(-1, 1, 11).round(1))
        bars = _histogram(counts.tolist(), ["−1", *[""] * 8, "+1"], "tall")
        return [bars, html.P("Agents by their initial opinion", className="caption centred")]
    if isinstance(table, TraitTable):
        means = np.mean(table.values, axis=0).tolist()
        return [_shares(dict(zip(("Conformist", "Radical", "Stubborn"), means, strict=True)), "Mean trait")]
    assert isinstance(table, EdgeTable)
    if not table.signs:
        return []
    positive = table.signs.count(1) / len(table.signs)
    one, other = (
        table.names[end] if table.names else f"agent {end + 1}"
        for end in (table.sources[0], table.targets[0])
    )
    example = f"For example, {other} listens to {one}, with {'trust' if table.signs[0] > 0 else 'distrust'}."
    return [_shares({"Trust": positive, "Distrust": 1 - positive}, "Edges"), html.P(example)]


def _entry(title: str, tools: list[Component], *body: Component) -> Component:
    return html.Div(
        [html.Header([html.H3(title), html.Div(tools, className="tools")]), *body], className="entry"
    )


def table_summary(name: str, table: Upload) -> Component:
    """A picture of a file of opinions, traits or edges, and the notes on how it was read."""
    notes = html.P(" ".join(table.notes), className="caption")
    return _entry(name, [], *_picture(table), notes)


def _first_scenario(survey: Survey) -> Scenario:
    """A run from the first answers of an import, with any later wave from another file as its target."""
    first = survey.tallies[0]
    series = catalogue_for(visitor(), survey.survey).series(first.country, first.question)
    wave = first.wave if first.wave in series.waves else series.first.wave
    return Scenario(opinions=SurveyOpinions.of(series, wave))


def _tally_row(survey: Survey, tally: Tally) -> Component:
    question = next(question for question in survey.questions if question.code == tally.question)
    scale = question.scale()
    ends = "" if question.low == Question.model_fields["low"].default else scale.ends
    words = [
        html.Div(question.label),
        html.Div(f"{tally.country_name}, wave {tally.dated_wave}. {ends}", className="caption"),
    ]
    return html.Div([html.Div(words), _histogram(tally.counts, scale.answers)], className="tally-row")


def survey_summary(survey: Survey, name: str, *, own: bool) -> Component:
    """An import's coverage and first tallies."""
    countries = sorted({tally.country_name for tally in survey.tallies})
    waves = sorted({tally.wave for tally in survey.tallies})
    words = (
        f"{listed(countries)}; wave{'s' * (len(waves) > 1)} {listed(waves, 7)}; "
        f"{counted(len(survey.questions), 'question')}{'; weighted' * survey.tallies[0].weighted}."
        + f" The first {_ROWS} of {len(survey.tallies):,} tallies:"
        * (len(survey.tallies) > _ROWS)
    )
    tools = [
        html.A("Explore", href=navigation.explore_href(_first_scenario(survey)), className="button tiny"),
        html.A("Fit", href=f"survey?import={survey.digest}#new-fit", className="button tiny"),
        None if own else html.Span("shared by the operator", className="caption nowrap"),
    ]
    order = {question.code: place for place, question in enumerate(survey.questions)}
    first = sorted(survey.tallies, key=lambda tally: (tally.country, order[tally.question]))[:_ROWS]
    rows = html.Div([_tally_row(survey, tally) for tally in first], className="tally-rows")
    return _entry(name, tools, html.P(words, className="caption"), rows)
