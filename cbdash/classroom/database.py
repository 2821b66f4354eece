"""The SQLite file that holds the rooms.

A room changes, unlike everything else that cbdash stores, and every worker must see a change at once. In WAL
mode readers never wait for a writer, and a transaction is on the disk before its request is answered.
"""

import os
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from cbdash.storage.home import folder, home, lock

FORMAT = 1

_TABLES = """
CREATE TABLE rooms (
    code TEXT PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    setup TEXT NOT NULL,
    seed INTEGER NOT NULL,
    expires REAL NOT NULL,
    network TEXT NOT NULL,
    degree INTEGER NOT NULL,
    round INTEGER NOT NULL DEFAULT 1,
    revealed INTEGER NOT NULL DEFAULT 0,
    locked INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE lecturers (
    code TEXT REFERENCES rooms ON DELETE CASCADE, visitor TEXT,
    PRIMARY KEY (code, visitor)
) WITHOUT ROWID;
CREATE TABLE seats (
    code TEXT REFERENCES rooms ON DELETE CASCADE, seat INTEGER, phone TEXT,
    PRIMARY KEY (code, seat), UNIQUE (code, phone)
) WITHOUT ROWID;
CREATE TABLE answers (
    code TEXT REFERENCES rooms ON DELETE CASCADE, seat INTEGER, round INTEGER,
    answer INTEGER NOT NULL, tap INTEGER NOT NULL,
    PRIMARY KEY (code, seat, round)
) WITHOUT ROWID;
CREATE TABLE neighbours (
    code TEXT REFERENCES rooms ON DELETE CASCADE, seat INTEGER, source INTEGER,
    PRIMARY KEY (code, seat, source)
) WITHOUT ROWID;
"""

_thread = threading.local()
# SQLite makes a second writer sleep and retry. A worker's own threads queue here instead, which is quicker.
_writer = threading.Lock()


class RoomStoreError(ValueError):
    """The rooms cannot be read or written just now. A phone keeps its answer, and sends it again."""


def path() -> Path:
    """Where the rooms are."""
    return home() / "rooms" / "rooms.sqlite"


def _connect() -> sqlite3.Connection:
    folder("rooms").chmod(0o700)  # It holds the private links.
    with lock("rooms"):
        database = sqlite3.connect(path(), timeout=10, isolation_level=None)
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            database.close()
            raise RoomStoreError(
                f"The rooms are stored in format version {version}, and this cbdash reads version {FORMAT}. "
                "Upgrade cbdash."
            )
        if not version:
            database.execute("PRAGMA journal_mode = WAL")
            database.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {FORMAT}; COMMIT;")
    database.executescript("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;")
    database.row_factory = sqlite3.Row
    return database


def _connection() -> sqlite3.Connection:
    """This thread's connection. One that came through a fork must not be used."""
    place = os.getpid(), home()
    if getattr(_thread, "place", None) != place:
        _thread.database, _thread.place = _connect(), place
    return _thread.database


@contextmanager
def _using(write: bool) -> Iterator[sqlite3.Connection]:
    try:
        database = _connection()
        with _writer if write else nullcontext():
            yield database
    except sqlite3.DatabaseError as error:
        if type(error) not in (sqlite3.OperationalError, sqlite3.DatabaseError):
            raise
        raise RoomStoreError(f"The file of rooms cannot be used ({error}). Nothing was changed.") from error


@contextmanager
def transaction(*, write: bool = False) -> Iterator[sqlite3.Connection]:
    """One consistent view of the rooms. Its changes happen together or, after an error, not at all."""
    with _using(write) as database, database:
        database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        yield database


def statement(sql: str, values: Mapping[str, Any], *, write: bool = False) -> list[sqlite3.Row]:
    """A transaction of one statement. A writer then holds SQLite's lock without ever waiting for Python's."""
    with _using(write) as database:
        return database.execute(sql, values).fetchall()


def erase_deleted() -> None:
    """Empty the write-ahead log, which would otherwise keep copies of deleted rows."""
    with _using(write=True) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
