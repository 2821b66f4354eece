"""Uploaded files, from their arrival until they are read."""

import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from cbdash.jobs import queue
from cbdash.storage.home import MEGABYTE, disk_errors, folder, home, lock


def _claim(file: IO[bytes]) -> None:
    """Mark a file as in use until it is closed or its process dies, or raise OSError if it is.

    Windows needs no mark, since it deletes no open file.
    """
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _needed() -> set[str | None]:
    return {job.request.get("spool") for job in queue.jobs_of() if job.active or job.state == "asking"}


@contextmanager
def receive(stream: IO[bytes], size: int, admit: Callable[[], object]) -> Iterator[Path]:
    """Write `size` bytes to the spool, if `admit` raises nothing.

    The file is deleted when the block ends, unless a job names it under "spool" by then.
    """
    path = folder("spool") / secrets.token_hex(12)
    try:
        with lock("spool"), disk_errors():
            admit()
            file = path.open("wb")
            _claim(file)
            file.truncate(size)  # So that the quota counts all of it from now.
        with file:
            with disk_errors():
                while piece := stream.read(MEGABYTE):
                    file.write(piece)
                file.flush()
            if file.tell() < size:
                raise ValueError("The file did not arrive whole. Send it again.")
            yield path
    finally:
        if path.name not in _needed():
            with suppress(OSError):
                path.unlink()


def tidy() -> None:
    """Delete the files that a process left when it died."""
    with lock("spool"):
        for path in (home() / "spool").glob("*"):
            with suppress(OSError):
                with path.open("rb") as file:
                    _claim(file)
                if path.name not in _needed():
                    path.unlink()
