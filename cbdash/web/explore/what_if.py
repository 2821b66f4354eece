"""The place of Explore's "What if" panel, and its requests. assets/js/events/ fills it."""

from typing import Any

from dash import html
from flask import Blueprint, request
from pydantic import BaseModel

from cbdash.interventions.questions import Question
from cbdash.jobs import queue
from cbdash.scenario.building import network_of
from cbdash.scenario.limits import TooLargeError
from cbdash.scenario.links import to_link
from cbdash.web import jobs
from cbdash.web.explore import event_edits  # noqa: F401  (it registers its edits)
from cbdash.web.explore.message import Link
from cbdash.web.explore.view import checked
from cbdash.web.heavy import heavy, work_of
from cbdash.web.visitors import visitor
from cbdash.web.widgets import Component, attributes

QUICK_SECONDS = 5
"""A question that is expected to take longer needs a job."""
JOB_SECONDS = 600

_TITLES = {"effect": "The effect of events", "zealots": "Whom to convince"}

routes = Blueprint("what_if", __name__)


def panel() -> Component:
    """The sidebar's section on events. It stays out of sight until it is used."""
    return html.Section(id="what-if", hidden=True, **attributes(aria_label="What if"))


def menu() -> Component:
    """The one button that leads to all of it."""
    summary = html.Summary("What if", className="button")
    return html.Details(
        [summary, html.Div(id="what-if-items")], id="what-if-menu", className="menu desk-only"
    )


@routes.post("/api/what-if")
def ask() -> dict[str, Any]:
    """A question's `result`; or its `job`; or the `seconds` of a job that `?start=1` would begin."""
    question = Question.model_validate(request.get_json())
    scenario = checked(question.link)
    question.link = to_link(scenario)
    seconds, work = question.seconds(scenario), question.model_dump()
    if seconds <= QUICK_SECONDS:
        return {"result": heavy(("what-if", work), question.answer, seconds)}
    if seconds > JOB_SECONDS:
        command = "effect" if question.asks == "effect" else "best-zealots"
        raise TooLargeError(
            f"This would take about {seconds / 60:,.0f} minutes, and the page's limit is "
            f"{JOB_SECONDS // 60}. Choose a smaller run, or use the command “cbdash {command}”."
        )
    own = [job for job in queue.jobs_of(visitor()) if job.kind == "what-if"]
    job = next((job for job in own if job.request == work), None)
    if request.args.get("start") and (job is None or job.state == "failed"):
        for earlier in own:  # The page shows one answer of each kind, so nobody would see this one's.
            if earlier.active and earlier.request["asks"] == question.asks:
                queue.remove(visitor(), earlier.id)
        job = jobs.start("what-if", _TITLES[question.asks], work)
    if job is None:
        return {"seconds": seconds}
    if job.state == "done":
        return {"result": job.result}
    return {"job": job.model_dump(include={"id", "state", "fraction", "seconds_left", "message"})}


class _Pair(BaseModel):
    link: Link
    agents: tuple[int, int]


@routes.post("/api/ties")
def ties() -> list[list[tuple[int, int]]]:
    """For each of two agents, the sign of its tie from the other: at first, and at each step that sets it."""
    pair = _Pair.model_validate(request.get_json())
    scenario = checked(pair.link)
    if not all(0 <= agent < scenario.agents for agent in pair.agents):
        raise ValueError("This run has no such agent.")
    names = scenario.all_names

    def signs(target: int, source: int) -> list[tuple[int, int]]:
        changes = [
            (event.step, edge[2])
            for event in sorted(scenario.events, key=lambda event: event.step)
            for edge in getattr(event, "edges", ())
            if edge[:2] == (names[source], names[target])
        ]
        return [(0, int(network_of(scenario).weights[target, source])), *changes]

    return heavy(None, lambda: [signs(*pair.agents), signs(*pair.agents[::-1])], work_of(scenario))
