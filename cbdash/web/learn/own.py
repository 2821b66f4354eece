"""A visitor's own lessons: their list, and the page that the editor's script fills."""

import json

from dash import html

from cbdash.web.learn import lessons
from cbdash.web.learn.lesson_file import LINE, MOST_CHOICES, MOST_SLIDES, PARAGRAPHS, Lesson, Slide
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component, action, attributes, card
from cbdash.wording import counted


def _link(label: str, href: str) -> Component:
    return html.A(label, href=href, className="button")


def _row(title: Component, caption: str, buttons: list[Component]) -> Component:
    words = html.Div([html.H3(title), html.P(caption, className="caption")])
    return html.Li([words, html.Div(buttons, className="buttons")])


def _entry(name: str, lesson: Lesson, buttons: list[Component]) -> Component:
    titles = " · ".join(slide.title for slide in lesson.slides if slide.title)
    caption = counted(len(lesson.slides), "slide") + (f": {titles}" if titles else "")
    return _row(html.A(lesson.heading, href=f"learn?lesson={name}"), caption, buttons)


def _uses(name: str) -> list[Component]:
    return [
        _link("Present", f"learn?lesson={name}&present=1"),
        _link("Save as a file", f"api/lessons/{name}/file"),
    ]


def _own_entry(name: str, adding: str | None) -> Component:
    try:
        lesson = lessons.find(name)
    except ValueError as error:
        delete = action("Delete", "delete-lesson", data_name=name, data_title="this lesson")
        return _row("A lesson that cannot be read", str(error), [delete])
    if adding is not None:
        return _entry(
            name, lesson, [action("Add it here", "append-slide", data_name=name, data_address=adding)]
        )
    delete = action("Delete", "delete-lesson", data_name=name, data_title=f"“{lesson.heading}”")
    return _entry(name, lesson, [_link("Edit", f"learn?edit={name}"), *_uses(name), delete])


def _list(title: str, rows: list[Component], empty: str = "") -> Component:
    return card(title, html.Ul(rows, className="lesson-list") if rows else html.P(empty))


def listing() -> list[Component]:
    """The visitor's lessons, and the built-in ones to start from."""
    starts = [
        action("New lesson", "new-lesson", "strong"),
        action("Open a lesson file…", "open-lesson"),
    ]
    words = (
        "A lesson is a sequence of slides. Each slide shows a run with your notes, and can ask the audience "
        "to predict it first. Your lessons are kept on this server for this browser. Save one as a file to "
        "keep a copy, or to take it elsewhere."
    )
    built_in = [
        _entry(
            name,
            lessons.built_in(name),
            [action("Edit a copy", "new-lesson", data_copy_of=name), *_uses(name)],
        )
        for name in lessons.BUILT_IN
    ]
    return [
        html.Header([html.H1("Your own lessons"), html.P(words)]),
        html.Div(starts, className="buttons"),
        html.Div(id="lesson-problem", className="warning", role="alert"),
        _list("Yours", [_own_entry(name, None) for name in lessons.names(visitor())], "You have none yet."),
        _list("Built in", built_in),
    ]


def adding(address: str) -> list[Component]:
    """Where a run from Explore should go."""
    rows = [_own_entry(name, address) for name in lessons.names(visitor())]
    buttons = [
        action("Start a new lesson with it", "new-lesson", "strong", data_address=address),
        _link("Back to the run", f"./?{address}"),
    ]
    return [
        html.Header(
            [
                html.H1("Add this run to a lesson"),
                html.P("It becomes the last slide, with up to four of its figures."),
            ]
        ),
        html.Div(buttons, className="buttons"),
        _list("Your lessons", rows, "You have none yet."),
    ]


def editor(name: str) -> list[Component]:
    """One of the visitor's lessons, as the editor's script needs it."""
    lesson = lessons.find(name)
    if not lessons.owns(name, visitor()):
        words = "Only the browser that made this lesson can change it. You can make a copy of your own."
        buttons = [action("Edit a copy", "new-lesson", "strong", data_copy_of=name), *_uses(name)]
        return [html.Header([html.H1(lesson.heading), html.P(words)]), html.Div(buttons, className="buttons")]
    data = {
        "name": name,
        "revision": lessons.revision(lesson),
        "lesson": lesson.model_dump(),
        "blank": Slide().model_dump(),
        "most": {"slides": MOST_SLIDES, "choices": MOST_CHOICES, "line": LINE, "paragraphs": PARAGRAPHS},
    }
    return [
        html.H1("Edit a lesson", className="visually-hidden"),
        html.Div(id="lesson-editor", **attributes(data_json=json.dumps(data))),
    ]
