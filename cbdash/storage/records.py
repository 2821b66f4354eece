"""The base of everything that is validated, frozen and saved as JSON."""

import hashlib
import json
from functools import cached_property
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from cbdash.wording import reason_of, shorten

FORMAT = 1


class Frozen(BaseModel):
    """Immutable, hashable, and strict about unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Versioned(Frozen):
    """Something users keep. Without a version it is version 1, whose defaults never change."""

    version: Literal[1] = 1

    @field_validator("version", mode="before")
    @classmethod
    def _known(cls, version: Any) -> Any:
        if str(version).removesuffix(".0") != str(FORMAT):
            raise ValueError(f"this cbdash reads format version {FORMAT}; a later one needs an upgrade")
        return FORMAT


class Record(Versioned):
    """A possibly large value, known by the hash of its content."""

    @cached_property
    def digest(self) -> str:
        """Fields at their defaults are left out, so that a field added later changes no digest."""
        return digest_of(type(self).__name__, self.model_dump_json(exclude_defaults=True))

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self.digest == other.digest


def digest_of(*parts: Any) -> str:
    """96 bits of the SHA-256 of some JSON values: short in a link, and too many to guess."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def message_of(error: Exception) -> str:
    """One line that names the cause of an error."""
    if not isinstance(error, ValidationError):
        return str(error)
    problem = error.errors()[0]
    place = ".".join(map(str, problem["loc"]))
    if not place:
        return reason_of(problem)
    given = "" if isinstance(problem["input"], dict) else f" = {shorten(problem['input'])}"
    return f"{shorten(place)}{given}: {reason_of(problem)}"
