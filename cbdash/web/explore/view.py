"""One redraw: apply the controls that moved, run the scenario, and return what the browser lacks."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pydantic import BaseModel, Field

from cbdash.figures import of_run, playback
from cbdash.figures.style import Figure
from cbdash.scenario.limits import PAGE
from cbdash.scenario.links import encode, from_link, keep_records, salvage_link
from cbdash.scenario.run import Run
from cbdash.scenario.settings import PART_KEYS, differences, in_words, records_of, title_of, to_settings
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import digest_of, message_of
from cbdash.web.explore.edits import edited
from cbdash.web.explore.readings import menus, readings

_NETWORK_KEYS = PART_KEYS["network"] | {"agents", "seed", "opinions_file", "traits_file"}
_TRAIT_KEYS = PART_KEYS["traits"] | {"agents", "seed", "opinions_file", "influence_tie", "influence_trait"}


class ViewRequest(BaseModel):
    """What the browser sends."""

    link: str = Field("", max_length=4000)
    edits: list[tuple[str, str | float | None]] = Field([], max_length=100)
    pin: str | None = Field(None, max_length=4000)
    agent: int | None = None
    have: dict[str, str] = Field({}, max_length=20)
    """The key of each part that the browser holds already."""


def checked(link: str) -> Scenario:
    """The scenario of a link, if it is valid and within the page's limits."""
    scenario = from_link(link)
    PAGE.check(scenario)
    return scenario


_pinned_run = lru_cache(maxsize=32)(Run.of)


def pinned_run(link: str | None) -> Run | None:
    """A pinned run is asked for at every redraw, so small ones are kept."""
    if link is None:
        return None
    scenario = salvage_link(link, PAGE)[0]
    small = scenario.edges * scenario.steps <= 500_000 and scenario.edges <= 50_000
    return _pinned_run(scenario) if small else Run.of(scenario)


def _apply(request: ViewRequest, owner: str) -> tuple[Scenario, list[str]]:
    scenario, problems = salvage_link(request.link, PAGE)
    for control, value in request.edits:
        try:
            changed = edited(scenario, control, value, owner)
            PAGE.check(changed)
            if control in ("start", "country", "question", "wave"):
                keep_records(changed, owner)
            scenario = changed
        except ValueError as error:
            problems.append(message_of(error))
    return scenario, problems


def _difference(key: str, before: Any, after: Any) -> str:
    return f"{title_of(key)}: {in_words(before)} → {in_words(after)}"


def _stamped(build: Callable[[], Figure], key: str) -> Figure:
    """The browser reads the key back from the plot, to know that it is the one asked for."""
    figure = build()
    figure["layout"]["meta"] = key
    return figure


def view(request: ViewRequest, owner: str, palette: str) -> dict[str, Any]:
    """The answer to the browser. Each part has a key, and is sent only if the browser's differs."""
    scenario, problems = _apply(request, owner)
    run, pinned, settings = Run.of(scenario), pinned_run(request.pin), to_settings(scenario)

    def key_of(names: set[str], *more: Any) -> str:
        return digest_of({name: settings.get(name) for name in names & settings.keys()}, palette, *more)

    figures = of_run.builders(run, None, palette, pinned)
    whole, choices, histogram = (
        key_of(set(settings), request.pin),
        menus(scenario, owner),
        figures["histogram"](),
    )
    tied = _NETWORK_KEYS if scenario.influence_tie else set()
    keys = {
        "trajectories": whole,
        "histogram": digest_of(repr(histogram)),
        "agreement": whole,
        "ternary": key_of(_TRAIT_KEYS | tied),
        "graph": key_of(_NETWORK_KEYS, "signs" in run.model.reads),
        "cast": key_of(_TRAIT_KEYS | _NETWORK_KEYS | {"model", "steps"}, request.pin),
        "menus": digest_of(choices),
    }
    figures["histogram"] = lambda: histogram
    stale = {name for name, key in keys.items() if request.have.get(name) != key}
    agent = request.agent if request.agent is not None and 0 <= request.agent < scenario.agents else None
    return {
        "link": encode(settings),
        "keys": keys,
        "problems": problems,
        "figures": {name: _stamped(build, keys[name]) for name, build in figures.items() if name in stale},
        "cast": playback.cast(run, palette, pinned) if "cast" in stale else None,
        "menus": choices if "menus" in stale else None,
        "frames": playback.frames(run, pinned),
        "reasons": None if agent is None else playback.reasons(run, agent),
        "readings": readings(scenario, palette),
        "differences": pinned and [_difference(*one) for one in differences(pinned.scenario, scenario)],
        "holdsUploads": any(records_of(one.scenario) for one in (run, pinned) if one),
    }
