"""The Learn page's requests: lessons made, changed, saved and opened, and the sandbox's move."""

import io
import re
from contextlib import suppress
from typing import Any

from flask import Blueprint, Response, request, send_file
from pydantic import BaseModel, Field

from cbdash.files.limits import check_bytes
from cbdash.scenario.links import from_link, keep_records
from cbdash.storage.home import MEGABYTE
from cbdash.web.learn import chosen, lessons, sandbox
from cbdash.web.learn.lesson_file import MOST_BYTES, Lesson, Slide, lesson_file, lesson_of, read_lesson
from cbdash.web.visitors import visitor
from cbdash.wording import shorten

routes = Blueprint("learn", __name__)
routes.post("/api/move")(sandbox.move)


class _Asked(BaseModel):
    """What the browser sends. Each route reads only the parts that it needs."""

    address: str = Field("", max_length=12_000)
    copy_of: str | None = None
    lesson: Any = None
    revision: str = ""


def _asked() -> _Asked:
    request.max_content_length = 4 * MEGABYTE  # The longest lesson, in four-byte characters.
    return _Asked.model_validate(request.get_json())


def _slide_at(address: str) -> Slide:
    """The run at an address of Explore, as it is shown there."""
    return Slide.model_validate(chosen.shown_at(address))


def _keep_uploads(lesson: Lesson) -> None:
    """A copy must outlive its original. A slide whose upload is gone already says so when it is shown."""
    for link in {link for slide in lesson.slides for link in slide.links.values()}:
        with suppress(ValueError):
            keep_records(from_link(link), visitor())


@routes.post("/api/lessons/run")
def run_at() -> dict[str, Any]:
    """What an address shows, and the figures and controls that it offers."""
    shown = chosen.shown_at(_asked().address)
    return shown | {"offer": chosen.offer(from_link(shown["scenario"]))}


@routes.post("/api/lessons")
def create() -> dict[str, str]:
    """A new lesson: a copy, the editor's unsaved one, or one slide with the run at an address."""
    asked = _asked()
    if asked.copy_of is None and asked.lesson is None:
        lesson = Lesson(slides=(_slide_at(asked.address),))
    else:
        lesson = lesson_of(asked.lesson) if asked.copy_of is None else lessons.find(asked.copy_of)
        lesson = lesson.model_copy(update={"title": f"{shorten(lesson.heading, 190)} (copy)"})
    _keep_uploads(lesson)
    return {"name": lessons.add(lesson, visitor())}


@routes.put("/api/lessons/<name>")
def change(name: str) -> dict[str, str]:
    """Store the editor's changes."""
    asked = _asked()
    lesson = lesson_of(asked.lesson)
    lessons.replace(name, lesson, visitor(), asked.revision)
    return {"revision": lessons.revision(lesson)}


@routes.post("/api/lessons/<name>/slides")
def append(name: str) -> dict[str, int]:
    """Add the run at an address as the last slide."""
    before = lessons.find(name)
    lesson = lesson_of({**dict(before), "slides": (*before.slides, _slide_at(_asked().address))})
    lessons.replace(name, lesson, visitor(), lessons.revision(before))
    return {"slide": len(lesson.slides)}


@routes.delete("/api/lessons/<name>")
def delete(name: str) -> dict[str, str]:
    """Delete one of the visitor's own lessons."""
    lessons.delete(name, visitor())
    return {}


@routes.get("/api/lessons/<name>/file")
def download(name: str) -> Response:
    """A lesson as a file."""
    lesson = lessons.find(name)
    stem = "-".join(re.findall(r"\w+", lesson.heading.lower()))[:60] or "my"
    return send_file(io.BytesIO(lesson_file(lesson)), as_attachment=True, download_name=f"{stem}.lesson.json")


@routes.put("/api/upload/lesson")
def upload() -> dict[str, str]:
    """Open a lesson file as one of the visitor's own lessons. A file with any fault stores nothing."""
    filename = shorten(request.args.get("name") or "The file", 120)
    check_bytes(filename, request.content_length or 0, MOST_BYTES)
    request.max_content_length = MOST_BYTES + 1
    lesson, scenarios = read_lesson(request.get_data(), filename)
    for scenario in scenarios:
        keep_records(scenario, visitor())
    return {"name": lessons.add(lesson, visitor())}
