"""One slide of a lesson: what it asks, its figures, and what it tells once the prediction is made."""

from dash import html

from cbdash.web import widgets
from cbdash.web.learn import chosen
from cbdash.web.learn.forecasts import forecast_figure
from cbdash.web.learn.lesson_file import Slide
from cbdash.web.terms import explained
from cbdash.web.widgets import Component, action, attributes


def _prose(text: str, *lead: Component, kind: str = "") -> Component:
    return html.P([*lead, *explained(text)], className=f"prose {kind}", hidden=not text.strip())


def _choices(slide: Slide) -> Component:
    """With a right answer, each choice says whether it is that one."""
    if not (texts := [text for text in slide.choices if text.strip()]):
        label = "Show the answer" if slide.asks else "Show the result"
        return html.Div(action(label, "predict", "strong reveal"), className="buttons")
    judged = slide.answer in texts
    buttons = [
        action(text, "predict", "choice", data_right=str(text == slide.answer).lower() if judged else "")
        for text in texts
    ]
    return html.Div(buttons, className="choices", role="group", **attributes(aria_label="Your prediction"))


def _exhibit(problems: list[str]) -> Component:
    title = "Each forecast against no change"
    plot = html.Div(widgets.graph("exhibit", forecast_figure()), className="plot")
    figure = widgets.card(title, html.Div(plot, className="plot-row"), kind="figure")
    return html.Div([widgets.warning(problems), html.Div(figure, className="figures")], className="stage")


def view(slide: Slide, place: str, problems: list[str]) -> tuple[list[Component], Component]:
    """The words of a slide, and its figures. `place` says where it stands in its lesson."""
    if slide.exhibit:
        figure, knobs = _exhibit(problems), list[Component]()
    else:
        away = html.A("Open in Explore", id="open-in-explore", href="./", className="button desk-only")
        # The layout by camp places agents by where they end, which would answer the question.
        drawn = {"layout": "wiring"} if slide.asks and "graph" in slide.figures else {}
        figure, knobs = chosen.run_view(
            slide.links,
            slide.figures,
            slide.controls,
            [away],
            problems,
            sides=slide.sides,
            view={**drawn, **slide.view},
        )
    ask = [
        html.P(place, className="caption place"),
        html.H1(slide.title or "A run", className="" if slide.title else "visually-hidden"),
        _prose(slide.notes, kind="notes"),
        _prose(slide.question, kind="question"),
        _choices(slide),
    ]
    tell = [
        html.B(id="mark"),
        _prose(slide.explanation),
        _prose(slide.experiment, html.B("Try it. "), kind="experiment"),
        *knobs,
    ]
    story = [
        html.Div(ask, className="ask", **attributes(data_asks=str(slide.asks).lower())),
        html.Div(tell, id="explanation", hidden=True, tabIndex=-1),
    ]
    return story, figure
