"""What events have done to a run, and so how the society stands at any step.

An event only records its effect here. The loop and the explanations both read this record, so they agree.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cbdash.model.arguments import Floats, Ints
from cbdash.model.state import Society, State

Mask = NDArray[np.bool_]

_MEDIUM_TRAITS = (0.0, 0.0, 1.0)


class Event(Protocol):
    """Something that happens to row `step` of a run, before the move to the next."""

    @property
    def step(self) -> int: ...

    def act(self, timeline: "Timeline", state: State) -> None:
        """Record its effect. `state` is the row as the events before this one have left it."""


@dataclass(frozen=True, eq=False)
class Override:
    """Opinions that are set, whatever the model does, in the rows `first` to `last`."""

    label: str
    agents: Mask
    opinions: Floats
    first: int
    last: float


@dataclass(frozen=True, eq=False)
class Medium:
    """One more neighbour of its listeners, for the moves that start in the rows `first` to `last`."""

    listeners: Mask
    opinion: float
    sign: int
    first: int
    last: float


def _extended(values: Any, extra: int) -> Any:
    """An array of the agents, with rows for the media. Their moves are discarded, so any value serves."""
    return np.concatenate([values, values[-1:].repeat(extra)]) if isinstance(values, np.ndarray) else values


class Timeline:
    """The record of one run. Each list is in the order in which its entries happened."""

    def __init__(self, society: Society) -> None:
        self.start = society
        self.overrides: list[Override] = []
        self.media: list[Medium] = []
        self.ties: list[tuple[int, dict[tuple[int, int], int]]] = []
        """A step, and the sign that each source and target get then; 0 cuts the edge."""
        self.traits: list[tuple[int, Mask, tuple[float, ...]]] = []
        self.chosen: dict[Event, Mask] = {}
        """The agents that each event acted on; for ties, those who listen."""
        self._due: dict[int, list[Event]] = {}
        for event in society.events:
            self._due.setdefault(event.step, []).append(event)
        # Only the society last asked for is kept: a run asks in order, and each may hold a large network.
        self._people: tuple[Any, Society] = ((0, 0), society)
        self._heard: tuple[Any, Society] = (None, society)

    def begin(self, step: int, opinions: Floats) -> State:
        """A row, from the model's opinions for it, after its events."""
        if not self._due:
            return State(self.start, opinions, step)
        for override in self.overrides_at(step):
            opinions = np.where(override.agents, override.opinions, opinions)
        for event in self._due.get(step, ()):
            known = len(self.overrides)
            event.act(self, State(self.society_at(step), opinions, step))
            for override in self.overrides[known:]:
                opinions = np.where(override.agents, override.opinions, opinions)
        if step == 0 and self.overrides:
            self.start = replace(self.start, opinions=opinions)
            self._people = ((0, 0), self.start)
        return State(self.society_at(step), opinions, step)

    def overrides_at(self, step: int) -> list[Override]:
        """What sets opinions in a row. Where two set the same agent, the later counts."""
        return [override for override in self.overrides if override.first <= step <= override.last]

    def media_at(self, step: int) -> tuple[Medium, ...]:
        """The media that are heard in the move from a row."""
        return tuple(medium for medium in self.media if medium.first <= step <= medium.last)

    def society_at(self, step: int) -> Society:
        """The people, with their ties and traits in a row."""
        ties = [signs for at, signs in self.ties if at <= step]
        traits = [(agents, mix) for at, agents, mix in self.traits if at <= step]
        key, society = self._people
        if key != (len(ties), len(traits)):
            network = society.network
            if key[0] != len(ties):
                signs = {ends: sign for change in ties for ends, sign in change.items()}
                edges: Ints = np.array([(*ends, sign) for ends, sign in signs.items()], np.int64)
                network = self.start.network.rewired(network.size, *edges.reshape(-1, 3).T)
            mixes = self.start.traits.copy()
            for agents, mix in traits:
                mixes[agents] = mix
            society = replace(self.start, network=network, traits=mixes)
            self._people = ((len(ties), len(traits)), society)
        return society

    def with_media(self, state: State) -> State:
        """A row as the model sees it: with one more agent, who hears nobody, for each medium."""
        media = self.media_at(state.step) if self.media else ()
        if not media:
            return state
        people, opinions = state.society, [medium.opinion for medium in media]
        key, society = self._heard
        if key != (people, media):
            size, extra = people.network.size, len(media)
            which, listeners = np.nonzero([medium.listeners for medium in media])
            signs = np.array([medium.sign for medium in media])[which]
            society = replace(
                people,
                opinions=np.concatenate([people.opinions, opinions]),
                network=people.network.rewired(size + extra, size + which, listeners, signs),
                traits=np.concatenate([people.traits, [_MEDIUM_TRAITS] * extra]),
                parameters={name: _extended(value, extra) for name, value in people.parameters.items()},
                groups=_extended(people.groups, extra),
                media=extra,
            )
            self._heard = ((people, media), society)
        return State(society, np.concatenate([state.opinions, opinions]), state.step)
