"""The process that works through one lane of the queue, at the lowest priority."""

import logging
import os
import signal
import sys
import threading
import time

import psutil
from filelock import Timeout

from cbdash.chunks import Progress
from cbdash.files.errors import NeedsAnswer
from cbdash.jobs import queue
from cbdash.jobs.queue import Job
from cbdash.jobs.tasks import TASKS
from cbdash.model.batch import warm_up
from cbdash.storage.home import StorageError, lock
from cbdash.storage.records import message_of

_IDLE_SECONDS = 300
_REPORT_SECONDS = 0.3
_MOST_STARTS = 8


class _CancelledError(Exception):
    pass


def _outcome(job: Job) -> dict[str, object]:
    """Do the work, and say how it ended."""
    due = 0.0

    def report(progress: Progress) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _REPORT_SECONDS
            if not queue.update(job, fraction=progress.fraction, seconds_left=progress.seconds_left):
                raise _CancelledError

    try:
        if job.starts > _MOST_STARTS:
            raise ValueError("It was interrupted too often. What is done is kept: start it again.")
        return {"state": "done", "fraction": 1.0, "result": TASKS[job.kind](job, report)}
    except NeedsAnswer as doubt:
        return {
            "state": "asking",
            "message": doubt.question,
            "result": {"key": doubt.key, "choices": doubt.choices},
        }
    except (_CancelledError, ValueError) as error:
        return {"state": "failed", "message": message_of(error)}
    except Exception:
        logging.getLogger("cbdash").exception("A job failed")
        return {"state": "failed", "message": "Something went wrong. The details are in the server's log."}


def work(job: Job) -> None:
    """Run one job. One that was interrupted starts again, and finds its finished chunks stored."""
    if running := queue.update(job, state="running", starts=job.starts + 1):
        outcome = _outcome(running)
        if not queue.update(running, **outcome) or outcome["state"] != "asking":
            queue.drop_upload(job)


def _yield_to_visitors() -> None:
    if sys.platform == "win32":
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS)
    else:
        os.nice(19)


def _end_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)  # Every write is atomic, so there is nothing to finish.


def serve_lane(lane: str) -> None:
    """Take the lane's jobs, oldest first, until there have been none for a while."""
    if lane != "imports":
        warm_up()
    worked = time.monotonic()
    while time.monotonic() - worked < _IDLE_SECONDS:
        waiting = [job for job in queue.jobs_of() if job.active and queue.LANES[job.kind] == lane]
        if not waiting:
            time.sleep(0.2)
            continue
        try:
            work(waiting[0])
        except StorageError as error:  # Not even its state can be written. The page says so; try later.
            logging.getLogger("cbdash").warning("%s", error)
            time.sleep(10)
        worked = time.monotonic()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _yield_to_visitors()  # Before any thread starts, because each inherits its priority.
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    try:
        with lock(f"lane-{sys.argv[1]}").acquire(timeout=1):
            serve_lane(sys.argv[1])
    except Timeout:
        pass  # Another runner has the lane.
