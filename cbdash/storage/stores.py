"""Records stored once by digest, and each owner's references to them.

Whoever knows a digest can read its record: that is how a link opens an upload. Listing and removing go
through references, so they only ever touch the owner's own.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from cbdash.storage.home import MEGABYTE, StorageError, home, lock, setting, store, write_atomically
from cbdash.storage.records import Record, shorten

OPERATOR = "operator"
"""The owner of what the command line stores."""

STORES: dict[str, "RecordStore[Any]"] = {}
"""Every store by its name, which is its folder."""

R = TypeVar("R", bound=Record)


def is_digest(text: str) -> bool:
    """Whether a user's text has the form of a digest, and so is safe in a path."""
    return re.fullmatch(r"[0-9a-f]{24}", text) is not None


def _parse(kind: type[Record], path: Path, changed: int) -> Record:
    return kind.model_validate_json(path.read_bytes())


# Every redraw reads its records again. Many small ones stay parsed, and a few large ones.
_parse_small, _parse_large = lru_cache(maxsize=256)(_parse), lru_cache(maxsize=12)(_parse)


def _read(kind: type[Record], path: Path) -> Record:
    facts = path.stat()
    return (_parse_small if facts.st_size < 50_000 else _parse_large)(kind, path, facts.st_mtime_ns)


def _held_bytes(owner: str) -> int:
    records = (home() / ref.parent.name / f"{ref.name}.json" for ref in home().glob(f"owners/{owner}/*/*"))
    return sum(path.stat().st_size for path in records if path.exists())


@dataclass(frozen=True)
class RecordStore(Generic[R]):
    """The records of one kind."""

    name: str
    kind: type[R]

    def __post_init__(self) -> None:
        STORES[self.name] = self

    def _path(self, digest: str) -> Path:
        if not is_digest(digest):
            raise ValueError(f"“{shorten(digest)}” is not the name of anything stored")
        return home() / self.name / f"{digest}.json"

    def _references(self, owner: str) -> Path:
        return home() / "owners" / owner / self.name

    def put(self, record: R, owner: str) -> str:
        """Store a record for an owner, and return its digest."""
        path, content = self._path(record.digest), record.model_dump_json().encode()
        reference = self._references(owner) / record.digest
        with lock("shelves"):
            allowance = setting("CBDASH_VISITOR_QUOTA_MB", 200)
            added = 0 if reference.exists() else len(content)
            if owner != OPERATOR and _held_bytes(owner) + added > allowance * MEGABYTE:
                raise StorageError(
                    f"That would pass your quota of {allowance} MB. Remove something on the Data page first."
                )
            if not path.exists() or path.read_bytes() != content:
                store(path, content)
            write_atomically(reference, getattr(record, "filename", "").encode())
        return record.digest

    def get(self, digest: str) -> R:
        """The record with a digest."""
        path = self._path(digest)
        try:
            record = _read(self.kind, path)
        except (FileNotFoundError, NotADirectoryError):
            raise ValueError("it is not stored here: it was removed, or is on another server") from None
        except ValidationError:
            raise ValueError("its stored file is damaged, or comes from a later cbdash") from None
        assert isinstance(record, self.kind)
        return record

    def digests(self, owner: str) -> list[str]:
        """What an owner holds, oldest first."""
        dated = []
        for reference in self._references(owner).glob("[0-9a-f]*"):
            with suppress(FileNotFoundError):
                dated.append((reference.stat().st_mtime_ns, reference.name))
        return [digest for _, digest in sorted(dated)]

    def filenames(self, owner: str) -> dict[str, str]:
        """The names of an owner's uploads by digest, without reading the uploads."""
        names = {}
        for digest in self.digests(owner):
            with suppress(FileNotFoundError):
                names[digest] = (self._references(owner) / digest).read_text("utf-8")
        return names

    def records(self, owner: str) -> list[R]:
        """An owner's readable records, oldest first."""
        found = []
        for digest in self.digests(owner):
            with suppress(ValueError):
                found.append(self.get(digest))
        return found

    def remove(self, digest: str, owner: str) -> None:
        """Drop an owner's reference, and the record with its last one."""
        path = self._path(digest)
        with lock("shelves"):
            try:
                (self._references(owner) / digest).unlink()
            except FileNotFoundError:
                raise ValueError(f"nothing of yours is stored as {digest}") from None
            if not any(home().glob(f"owners/*/{self.name}/{digest}")):
                path.unlink(missing_ok=True)
