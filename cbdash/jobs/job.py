"""A piece of background work, as its file holds it."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cbdash.storage.home import home
from cbdash.storage.records import Versioned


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
    work: str = ""
    """The digest of all that decides the result. Jobs that agree in it are twins, and are computed once."""
    served: float = 0.0
    """When its last turn began."""

    @property
    def active(self) -> bool:
        """Whether it is waiting or under way."""
        return self.state in ("queued", "running")

    @property
    def twin_key(self) -> str:
        """Equal for twins. A job stored without `work` has none."""
        return self.work or self.owner + self.id


def spool_path(name: str) -> Path:
    """Where an uploaded file waits for its job."""
    return home() / "spool" / name
