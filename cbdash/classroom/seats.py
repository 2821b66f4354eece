"""What a phone can do in a room: take a seat, see its neighbours, and answer.

A phone is known only by the hash of a random token. Every request can safely be sent twice.
"""

import time
from dataclasses import dataclass
from typing import Any

from cbdash.classroom.database import statement, transaction
from cbdash.classroom.rooms import CODE_LENGTH, MOST_SEATS, NoSuchRoom, Room, room_from, room_in

_LATEST = """SELECT answer FROM answers WHERE code = :code AND seat = {} AND round < rooms.round
    ORDER BY round DESC LIMIT 1"""

_SIGHT = f"""
SELECT rooms.*, seats.seat, answers.answer, answers.tap,
    ({_LATEST.format("seats.seat")}) AS last,
    (SELECT group_concat(({_LATEST.format("source")})) FROM neighbours
        WHERE code = :code AND seat = seats.seat) AS heard
FROM rooms
LEFT JOIN seats ON seats.code = :code AND phone = :phone
LEFT JOIN answers ON answers.code = :code AND answers.seat = seats.seat AND answers.round = rooms.round
WHERE rooms.code = :code AND expires > :now
"""

_TAKE_SEAT = """
INSERT OR IGNORE INTO seats
SELECT code, taken + 1, :phone FROM rooms, (SELECT count(*) AS taken FROM seats WHERE code = :code)
WHERE code = :code AND NOT locked AND taken < :most
"""

_ANSWER = """
INSERT INTO answers
SELECT code, seat, round, :answer, :tap FROM rooms JOIN seats USING (code)
WHERE code = :code AND phone = :phone AND round = :round AND NOT revealed
ON CONFLICT (code, seat, round) DO UPDATE SET answer = excluded.answer, tap = excluded.tap
WHERE excluded.tap >= tap
"""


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
    if len(code) != CODE_LENGTH:
        raise NoSuchRoom(f"A code has {CODE_LENGTH} letters and digits, and this one has {len(code)}.")
    with transaction() as store:
        return room_in(store, code)


def _read(place: dict[str, Any]) -> tuple[Room, Sight | None]:
    """The room, and what a phone sees of it if it has a seat."""
    rows = statement(_SIGHT, {**place, "now": time.time()})
    room = room_from(rows[0] if rows else None)
    (row,) = rows
    if not row["seat"]:
        return room, None
    heard = sorted(map(int, row["heard"].split(","))) if row["heard"] else []
    return room, Sight(room.round, not room.revealed, row["answer"], row["tap"] or 0, row["last"], heard)


def _seated(place: dict[str, Any]) -> tuple[Room, Sight]:
    room, sight = _read(place)
    if not sight and not room.locked:
        statement(_TAKE_SEAT, {**place, "most": MOST_SEATS}, write=True)
        room, sight = _read(place)
    if sight:
        return room, sight
    if room.locked:
        raise NoSeat("The lecturer has locked this room. You will get in if it is unlocked.")
    raise NoSeat(f"This room is full: it has {MOST_SEATS} seats.")


def look(code: str, phone: str) -> Sight:
    """What a phone sees. Its first look takes a seat; later ones write nothing."""
    return _seated({"code": code, "phone": phone})[1]


def answer(code: str, phone: str, round: int, value: int, tap: int) -> Sight:
    """Keep an answer if its round is still open, and say what the phone sees then.

    A student may change their mind. Their taps are numbered, so that one which the network delayed cannot
    replace a later one.
    """
    place = {"code": code, "phone": phone}
    room, sight = _seated(place)
    scale = room.setup.scale
    if value not in scale:
        raise ValueError(f"The answer should be a whole number from {scale[0]} to {scale[-1]}.")
    if round != room.round:
        return sight
    statement(_ANSWER, {**place, "round": round, "answer": value, "tap": tap}, write=True)
    return _seated(place)[1]
