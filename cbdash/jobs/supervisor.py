"""Starting runners. Each server process does it, so the jobs go on whichever of them dies."""

import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from filelock import Timeout

from cbdash.jobs import queue, spool
from cbdash.model import plugins
from cbdash.storage import recent
from cbdash.storage.home import home, lock, setting_text

_LOOK_SECONDS = 2
_TIDY_SECONDS = 30

_runners: dict[str, subprocess.Popen[bytes]] = {}
_starting = threading.Lock()
_watching: set[int] = set()


def ensure_runner(lane: str) -> None:
    """Start a lane's runner, unless one is alive."""
    with _starting:
        if lane in _runners:
            if _runners[lane].poll() is None:
                return
            _runners.pop(lane).communicate()
        try:
            lock(f"lane-{lane}").acquire(timeout=0).lock.release()
        except Timeout:
            return
        # A fresh interpreter, because forking a threaded server is unsafe. It ends when its stdin closes.
        command = [sys.executable, "-m", "cbdash.jobs.runner", lane]
        environment = os.environ | {"CBDASH_HOME": str(home()), "OPENBLAS_NUM_THREADS": "1"}
        # The runner has another working folder.
        listed = filter(str.strip, setting_text(plugins.VARIABLE).split(os.pathsep))
        environment[plugins.VARIABLE] = os.pathsep.join(
            str(Path(one).expanduser().absolute()) for one in listed
        )
        _runners[lane] = subprocess.Popen(
            command, stdin=subprocess.PIPE, cwd=Path(__file__).parents[2], env=environment
        )


def _watch() -> None:
    tidied, complaint = 0.0, ""
    while True:
        try:
            if not tidied:
                ensure_runner("studies")  # It compiles the kernels into their cache, ahead of any need.
            for lane in {queue.LANES[job.kind] for job in queue.jobs_of() if job.active}:
                ensure_runner(lane)
            for runner in list(_runners.values()):
                runner.poll()  # Collects one that has ended.
            if time.time() > tidied + _TIDY_SECONDS:
                tidied = time.time()
                for stale in (queue, spool, recent):
                    stale.tidy()
        except (OSError, ValueError) as error:
            if str(error) != complaint:
                logging.getLogger("cbdash").warning("Jobs cannot run: %s", complaint := str(error))
        time.sleep(_LOOK_SECONDS)


def supervise() -> None:
    """From now on, see that unfinished jobs have a runner. Safe to call at every request."""
    if os.getpid() not in _watching:
        _watching.add(os.getpid())
        threading.Thread(target=_watch, name="job supervisor", daemon=True).start()
