"""The gate for heavy work inside a request, so that no visitor stops the rest.

Heavy work takes one of a few slots, which all the server's processes share. Visitors take turns, equal
work is done once, and work whose visitor has left is dropped.
"""

import io
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from filelock import FileLock, Timeout
from flask import has_request_context, request

from cbdash.model.batch import thread_count
from cbdash.scenario.spec import Scenario
from cbdash.storage import recent
from cbdash.storage.home import setting
from cbdash.storage.records import digest_of
from cbdash.web.visitors import visitor

LIGHT = 0.05
"""Work of fewer seconds than this runs at once."""
MOST_WAITING = 40
"""Requests at the gate in one process. Each holds a thread, so the server has more threads than this."""

_USUAL_SECONDS = 0.5
_BACKLOG_SECONDS = 4
_MOST_EACH = 4
_PATIENCE_SECONDS = 30
_LOOK_SECONDS = 0.05
_NEXT_LOOKS_SECONDS = 0.01
_THIS_START = os.urandom(12).hex()
"""Part of each result's name, so that a server started with a changed plugin finds none of the old ones."""

T = TypeVar("T")


class Busy(ValueError):
    """There is no room for more heavy work."""

    def __init__(self, reason: str = "The server is busy with other large runs.") -> None:
        super().__init__(f"{reason} Try again in a moment, or choose a smaller run.")


@dataclass(frozen=True, eq=False)
class _Ticket:
    visitor: str
    name: str
    work: float


class _Line:
    """The requests at the gate in this process. The visitor who was served longest ago is next."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._tickets: list[_Ticket] = []
        self._working: set[_Ticket] = set()
        self._served: dict[str, float] = {}

    def _backlog(self, ticket: _Ticket) -> float:
        """The seconds of one round of turns. Nobody counts for more than one, so nobody fills it alone."""
        different = {one.name: one for one in self._tickets}
        turns = {one.visitor: min(one.work, 1) for one in different.values()}
        return 0 if ticket.name in different else sum(turns.values())

    @contextmanager
    def joined(self, ticket: _Ticket) -> Iterator[None]:
        with self._guard:
            if sum(one.visitor == ticket.visitor for one in self._tickets) >= _MOST_EACH:
                raise Busy("The server is still busy with your other large runs.")
            if len(self._tickets) >= MOST_WAITING or self._backlog(ticket) >= _BACKLOG_SECONDS:
                raise Busy
            self._tickets.append(ticket)
        try:
            yield
        finally:
            with self._guard:
                self._tickets.remove(ticket)
                self._working.discard(ticket)
                present = {one.visitor for one in self._tickets}
                self._served = {who: when for who, when in self._served.items() if who in present}

    def is_next(self, ticket: _Ticket) -> bool:
        with self._guard:
            under_way = {one.name for one in self._working}
            waiting = (one for one in self._tickets if one.name not in under_way)
            return ticket is min(waiting, key=lambda one: self._served.get(one.visitor, 0.0), default=None)

    def begin(self, ticket: _Ticket) -> None:
        with self._guard:
            self._working.add(ticket)
            self._served[ticket.visitor] = time.monotonic()


_line = _Line()
_inside = threading.local()


def work_of(scenario: Scenario, runs: int = 1) -> float:
    """Roughly how many seconds it takes to build, run and draw a scenario, `runs` times."""
    agents, edges, steps = scenario.agents, scenario.edges, scenario.steps
    return runs * (1e-3 + 4e-7 * edges + steps * (2e-5 + 5e-9 * edges + 5e-8 * agents))


def _free_slot() -> FileLock | None:
    for number in range(max(setting("CBDASH_HEAVY", thread_count() // 2), 1)):
        try:
            return FileLock(recent.folder() / f"slot-{number}.lock").acquire(timeout=0).lock
        except Timeout:
            continue
    return None


def _wait(ticket: _Ticket) -> IO[bytes] | FileLock:
    """The result, if another request has made it meanwhile; otherwise a slot to make it in."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    has_left = request.environ.get("waitress.client_disconnected", bool)
    while not has_left() and time.monotonic() < deadline:
        if made := recent.find(ticket.name):
            return made
        if (is_next := _line.is_next(ticket)) and (slot := _free_slot()):
            _line.begin(ticket)
            return slot
        time.sleep(_NEXT_LOOKS_SECONDS if is_next else _LOOK_SECONDS)
    raise Busy


def _in_turn(name: str, work: float, produce: Callable[[], T], read: Callable[[IO[bytes]], T]) -> T:
    if made := recent.find(name):
        return read(made)
    ticket = _Ticket(visitor(), name, work)
    with _line.joined(ticket):
        turn = _wait(ticket)
        if not isinstance(turn, FileLock):
            return read(turn)
        _inside.slot = True
        try:
            return read(made) if (made := recent.find(name)) else produce()
        finally:
            _inside.slot = False
            turn.release()


def _passes(work: float) -> bool:
    return work < LIGHT or not has_request_context() or getattr(_inside, "slot", False)


def heavy(key: Any, compute: Callable[[], T], work: float = _USUAL_SECONDS) -> T:
    """Compute something for a request, in turn with other visitors' heavy work.

    Parameters
    ----------
    key : JSON values or None
        All that decides the result. Requests with equal keys share it; with None, nobody does.
    compute : callable
        Makes the result, which must be picklable if there is a key.
    work : float, optional
        The expected seconds, as from `work_of`. Light work skips the gate. By default, half a second.

    Raises
    ------
    Busy
        If too much is waiting, or the visitor has left.
    """
    if _passes(work):
        return compute()
    name = digest_of(_THIS_START, "value", os.urandom(12).hex() if key is None else key)

    def produce() -> T:
        result = compute()
        if key is not None:
            recent.offer(name, pickle.dumps(result))
        return result

    def read(file: IO[bytes]) -> T:
        with file:
            return pickle.load(file)  # Only `produce` writes these.

    return _in_turn(name, work, produce, read)


def heavy_file(key: Any, write: Callable[[IO[bytes]], object], work: float = _USUAL_SECONDS) -> IO[bytes]:
    """Like `heavy`, for a file that may be too large for memory. Returns it open at its start."""
    if _passes(work):
        write(file := io.BytesIO())
        file.seek(0)
        return file
    name = digest_of(_THIS_START, "file", key)
    return _in_turn(name, work, lambda: recent.make(name, write), lambda made: made)
