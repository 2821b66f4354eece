"""The Learn page's layout."""

from dash import Dash, html

from cbdash.scenario.links import decode, from_link
from cbdash.web import widgets
from cbdash.web.explore.stage import audience, opening, stage
from cbdash.web.learn import sandbox
from cbdash.web.learn.lessons import Lesson, lessons
from cbdash.web.widgets import Component, action

_FIRST = "One agent"
_SHORT = {"perception": "CB against FJ"}


def _lesson(lesson: Lesson) -> list[Component]:
    controls, start = opening(from_link(lesson.link), pin=lesson.pin, sides=lesson.sides)
    choices = [
        action(text, "predict", "choice", data_right=str(at == lesson.answer).lower())
        for at, text in enumerate(lesson.choices)
    ]
    knobs = [
        controls.menu(name, "Start") if name == "start" else controls.any(name) for name in lesson.controls
    ]
    revealed = [
        html.P([html.B(id="mark"), lesson.explanation]),
        html.P([html.B("Try it. "), lesson.experiment]),
        *knobs,
    ]
    story = [
        html.H1(lesson.title),
        html.P(lesson.question),
        html.Div(
            choices, className="choices", role="group", **widgets.attributes(aria_label="Your prediction")
        ),
        html.Div(revealed, id="explanation", className="stack", hidden=True, tabIndex=-1),
        start,
    ]
    tools = [html.A("Open in Explore", id="open-in-explore", href="./", className="button desk-only")]
    return [story, stage(("trajectories", "histogram"), tools)]


def layout(query: str) -> Component:
    """The opening sandbox, or the lesson that a link names."""
    names, name = ["", *lessons()], decode(query).get("lesson", "")
    name = name if name in names else ""
    hrefs = {one: f"learn?lesson={one}" if one else "learn" for one in names}
    titles = [_FIRST, *(f"{at}. {_SHORT.get(one, one.capitalize())}" for at, one in enumerate(lessons(), 1))]
    story, figure = _lesson(lessons()[name]) if name else sandbox.view()
    following = names[names.index(name) + 1 :][:1]
    onward = html.A(
        "Next lesson" if following else "On to Explore",
        id="next-lesson",
        href=hrefs[following[0]] if following else "./",
        className="button strong",
    )
    footer = html.Div([onward, action("Present", "present", id="present")], className="buttons")
    side = html.Div([*story, footer, audience("goes on") if name else None], className="panel stack story")
    tabs = widgets.tabs(dict(zip(hrefs.values(), titles, strict=True)), hrefs[name], "Lessons")
    return html.Div([tabs, side, figure], id="explorer", className="learn")


def register(app: Dash) -> None:
    """The lessons use Explore's callbacks, and need none of their own."""
