"""Jobs as files. A job exists for as long as its file does: removing that cancels it."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cbdash.storage.home import home, lock, setting, write_atomically
from cbdash.storage.records import Versioned, digest_of
from cbdash.storage.stores import is_digest

LANES = {"fit": "fits", "vary": "fits", "study": "studies", "sweep": "studies", "import": "imports"}
"""Each kind's lane. A lane runs one job at a time, so a long fit never holds up a study or an import."""

_ACTIVE_EACH = 4
_KEPT_EACH = 12
_KEPT_SECONDS = 7 * 24 * 3600


class Job(Versioned):
    """A piece of background work, and how far it has come."""

    id: str
    owner: str
    kind: str
    title: str
    request: dict[str, Any]
    created: float
    state: Literal["queued", "running", "asking", "done", "failed"] = "queued"
    starts: int = 0
    fraction: float = 0.0
    seconds_left: float | None = None
    message: str = ""
    result: dict[str, Any] = Field(default_factory=dict)

    @property
    def active(self) -> bool:
        """Whether it is waiting or under way."""
        return self.state in ("queued", "running")


def _path(owner: str, job_id: str) -> Path:
    if not is_digest(job_id):
        raise ValueError("There is no such job.")
    return home() / "jobs" / f"{owner}.{job_id}.json"


def spool_path(name: str) -> Path:
    """Where an uploaded file waits for its job."""
    return home() / "spool" / name


def jobs_of(owner: str = "*") -> list[Job]:
    """An owner's jobs, or everyone's, oldest first."""
    found = []
    for path in (home() / "jobs").glob(f"{owner}.*.json"):
        with suppress(OSError, ValueError):
            found.append(Job.model_validate_json(path.read_bytes()))
    return sorted(found, key=lambda job: job.created)


def drop_upload(job: Job) -> None:
    """Delete a job's uploaded file. Only tallies are kept."""
    if "spool" in job.request:
        with suppress(OSError):  # Windows will not delete an open file; the runner does when it stops.
            spool_path(job.request["spool"]).unlink()


def _delete(job: Job) -> None:
    _path(job.owner, job.id).unlink(missing_ok=True)
    drop_upload(job)


def check_room(owner: str) -> None:
    """Refuse if the queue, or the owner's share of it, is full."""
    active, limit = [job for job in jobs_of() if job.active], setting("CBDASH_QUEUE", 32)
    if len(active) >= limit:
        raise ValueError(
            f"The queue is full: {limit} jobs are waiting or running. Try again in a few minutes."
        )
    if sum(job.owner == owner for job in active) >= _ACTIVE_EACH:
        raise ValueError(f"You have {_ACTIVE_EACH} jobs under way. Wait for one, or cancel one.")


def submit(owner: str, kind: str, title: str, request: dict[str, Any]) -> Job:
    """Queue a job, unless the owner has the same one under way."""
    job = Job(
        id=digest_of(kind, request), owner=owner, kind=kind, title=title, request=request, created=time.time()
    )
    with lock("jobs"):
        own = jobs_of(owner)
        if same := next((other for other in own if other.id == job.id and other.active), None):
            return same
        check_room(owner)
        for old in [other for other in own if not other.active and other.id != job.id][:-_KEPT_EACH]:
            _delete(old)
        write_atomically(_path(owner, job.id), job.model_dump_json().encode())
    return job


def update(job: Job, **changes: Any) -> Job | None:
    """Change a job, and return it; or None if it was cancelled meanwhile."""
    path = _path(job.owner, job.id)
    with lock("jobs"):
        if not any((one.id, one.created) == (job.id, job.created) for one in jobs_of(job.owner)):
            return None
        changed = job.model_copy(update=changes)
        write_atomically(path, changed.model_dump_json().encode())
    return changed


def remove(owner: str, job_id: str) -> None:
    """Cancel or dismiss one of an owner's jobs."""
    with lock("jobs"):
        for job in jobs_of(owner):
            if job.id == job_id:
                _delete(job)


def tidy() -> None:
    """Forget week-old jobs, and delete uploads that no job needs and nobody is still sending."""
    with lock("jobs"):
        jobs = jobs_of()
        for job in jobs:
            if not job.active and job.created < time.time() - _KEPT_SECONDS:
                _delete(job)
        needed = {job.request.get("spool") for job in jobs if job.active or job.state == "asking"}
        for path in (home() / "spool").glob("*"):
            with suppress(OSError):
                if path.name not in needed and path.stat().st_mtime < time.time() - 600:
                    path.unlink()
