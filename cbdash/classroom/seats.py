"""What a phone can do in a room: take a seat, see its neighbours, and answer.

A phone is known only by the hash of a random token. Every request can safely be sent twice.
"""

import sqlite3
from dataclasses import dataclass

from cbdash.classroom.database import transaction
from cbdash.classroom.rooms import MOST_SEATS, Room, room_in


class NoSeat(ValueError):
    """The room is full, or its lecturer has locked it."""


@dataclass(frozen=True)
class Sight:
    """All that one student may know of a room."""

    round: int
    open: bool
    answer: int | None
    """Their answer in this round."""
    tap: int
    """Which of their taps in this round gave it."""
    last: int | None
    """Their latest answer in an earlier round."""
    neighbours: list[int]
    """Their neighbours' latest answers in earlier rounds, sorted, so that nobody can be followed."""


def find_room(code: str) -> Room:
    """The room with a code."""
    with transaction() as store:
        return room_in(store, code)


def _seat_of(store: sqlite3.Connection, room: Room, phone: str) -> int | None:
    row = store.execute("SELECT seat FROM seats WHERE code = ? AND phone = ?", (room.code, phone)).fetchone()
    return row and row["seat"]


def _take_seat(store: sqlite3.Connection, room: Room, phone: str) -> int:
    if seat := _seat_of(store, room, phone):
        return seat
    (taken,) = store.execute("SELECT count(*) FROM seats WHERE code = ?", (room.code,)).fetchone()
    if room.locked:
        raise NoSeat("The lecturer has locked this room. You will get in if it is unlocked.")
    if taken >= MOST_SEATS:
        raise NoSeat(f"This room is full: it has {MOST_SEATS} seats.")
    store.execute("INSERT INTO seats VALUES (?, ?, ?)", (room.code, taken + 1, phone))
    return taken + 1


def _sight(store: sqlite3.Connection, room: Room, seat: int) -> Sight:
    place = {"code": room.code, "seat": seat, "round": room.round}
    now = store.execute(
        "SELECT answer, tap FROM answers WHERE code = :code AND seat = :seat AND round = :round", place
    ).fetchone()
    # SQLite takes the bare column `answer` from the row that holds the maximum.
    earlier = store.execute(
        "SELECT seat, answer, max(round) FROM answers WHERE code = :code AND round < :round AND seat IN "
        "(SELECT source FROM neighbours WHERE code = :code AND seat = :seat UNION SELECT :seat) "
        "GROUP BY seat",
        place,
    )
    latest = {row["seat"]: row["answer"] for row in earlier}
    answer, tap = now or (None, 0)
    return Sight(room.round, not room.revealed, answer, tap, latest.pop(seat, None), sorted(latest.values()))


def look(code: str, phone: str) -> Sight:
    """What a phone sees. Its first look takes a seat; later ones write nothing."""
    with transaction() as store:
        room = room_in(store, code)
        if seat := _seat_of(store, room, phone):
            return _sight(store, room, seat)
    with transaction(write=True) as store:
        room = room_in(store, code)
        return _sight(store, room, _take_seat(store, room, phone))


def answer(code: str, phone: str, round: int, value: int, tap: int) -> Sight:
    """Keep an answer if its round is still open, and say what the phone sees then.

    A student may change their mind. Their taps are numbered, so that one which the network delayed cannot
    replace a later one.
    """
    with transaction(write=True) as store:
        room = room_in(store, code)
        scale = room.setup.scale
        if value not in scale:
            raise ValueError(f"The answer should be a whole number from {scale[0]} to {scale[-1]}.")
        seat = _take_seat(store, room, phone)
        if round == room.round and not room.revealed:
            store.execute(
                "INSERT INTO answers VALUES (?, ?, ?, ?, ?) ON CONFLICT (code, seat, round) "
                "DO UPDATE SET answer = excluded.answer, tap = excluded.tap WHERE excluded.tap >= tap",
                (code, seat, round, value, tap),
            )
        return _sight(store, room, seat)
