"""What the page's editors do to a scenario's events. Each edit's value is a JSON object."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from cbdash.scenario.building import network_of
from cbdash.scenario.events import MOST_EVENTS, EventError, adjusted
from cbdash.scenario.settings import with_settings
from cbdash.scenario.spec import Scenario
from cbdash.web.explore.edits import Editor, edit_for
from cbdash.web.numerals import plain_number

Fields = dict[str, Any]

_WHOLE, _DECIMAL = ("step", "until", "most_heard"), ("opinion", "shift", "share")


class _Put(BaseModel):
    index: int | None = Field(None, ge=0)
    """Without one, or with the first that is free, the event is new."""
    fields: Fields


class _Removal(BaseModel):
    index: int = Field(ge=0)
    text: str
    """The event in words, so that a second click does not remove the one that took its place."""


class _Tie(BaseModel):
    step: int
    edge: tuple[str, str, Literal[-1, 0, 1]]


class _AnyTie(BaseModel):
    step: int
    listener: int = Field(0, ge=0)


def _listed(scenario: Scenario) -> list[Fields]:
    return [event.model_dump(mode="json", exclude_none=True) for event in scenario.events]


def _with_events(scenario: Scenario, events: list[Fields]) -> Scenario:
    if len(events) > MOST_EVENTS:
        raise ValueError(f"A scenario can have at most {MOST_EVENTS} events. Remove one first.")
    try:
        return with_settings(scenario, {"events": events})
    except EventError as error:
        raise ValueError(f"Nothing was changed in {error}.") from None


@edit_for("put-event")
def _put(scenario: Scenario, text: str, _: Editor) -> Scenario:
    """Change some fields of an event, or add one. Null unsets a field."""
    put, events = _Put.model_validate_json(text), _listed(scenario)
    index = len(events) if put.index is None else put.index
    if index > len(events):
        raise ValueError(f"There is no event {index + 1}.")
    event = events[index] if events[index:] else {}
    for field, value in put.fields.items():
        if isinstance(value, str) and field in (*_WHOLE, *_DECIMAL):
            value = plain_number(value.replace("−", "-"), whole=field in _WHOLE)
        event = adjusted(event, field, value)
    events[index : index + 1] = [{field: value for field, value in event.items() if value is not None}]
    return _with_events(scenario, events)


@edit_for("remove-event")
def _remove(scenario: Scenario, text: str, _: Editor) -> Scenario:
    removal = _Removal.model_validate_json(text)
    unwanted = (removal.index, removal.text)
    return scenario.replace(
        events=[event for at, event in enumerate(scenario.events) if (at, str(event)) != unwanted]
    )


def _with_tie(scenario: Scenario, step: int, edge: list[Any]) -> Scenario:
    """Ties that are set one after another at the same step make one event."""
    events = _listed(scenario)
    if not events or (events[-1]["kind"], events[-1]["step"]) != ("ties", step):
        events.append({"kind": "ties", "step": step, "edges": []})
    events[-1]["edges"] = [*(other for other in events[-1]["edges"] if other[:2] != edge[:2]), edge]
    return _with_events(scenario, events)


@edit_for("set-tie")
def _set_tie(scenario: Scenario, text: str, _: Editor) -> Scenario:
    tie = _Tie.model_validate_json(text)
    return _with_tie(scenario, tie.step, list(tie.edge))


@edit_for("any-tie")
def _any_tie(scenario: Scenario, text: str, _: Editor) -> Scenario:
    """A change for the editor to start from: cut a tie that the listener has, or else give it a new one."""
    asked, network, names = _AnyTie.model_validate_json(text), network_of(scenario), scenario.all_names
    if asked.listener >= scenario.agents:
        raise ValueError(f"There is no agent {asked.listener + 1}.")
    listener = names[asked.listener]
    heard = [names[source] for source in network.sources[network.edges_into(asked.listener)]]
    changed = {
        edge[0] for one in scenario.events for edge in getattr(one, "edges", ()) if edge[1] == listener
    }
    source = next((name for name in (*heard, *names) if name != listener and name not in changed), None)
    if source is None:
        raise ValueError(f"Agent {listener} has no tie left to change.")
    return _with_tie(scenario, asked.step, [source, listener, int(source not in heard)])
