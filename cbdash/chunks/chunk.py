"""A piece of work, and its stored result."""

import hashlib
import io
import zlib
from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from cbdash.model.fingerprints import package_fingerprint
from cbdash.model.plugins import fingerprint_of, plugins_named_in
from cbdash.storage.home import home, store
from cbdash.storage.records import Record, digest_of

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Chunk(Record):
    """Its class name, its fields and the code decide its result, and name the file that holds it.

    The code is cbdash's own, and that of each plugin whose name occurs in the fields.

    Aim at a tenth of a second to a second of work: those under way at a cancel are finished and lost.
    """

    @property
    @abstractmethod
    def runs(self) -> int:
        """How many runs it makes."""

    @abstractmethod
    def compute(self) -> np.ndarray:
        """An array of numbers, computed on one thread."""


def name_of(key: Record) -> str:
    """The digest of some work together with the code that does it."""
    plugins = plugins_named_in(key.model_dump_json)
    return digest_of(key.digest, package_fingerprint(), sorted(fingerprint_of(entry) for _, entry in plugins))


def path_of(key: Record) -> Path:
    """Where the result of a chunk, or of any other record that describes work, is kept."""
    return home() / "chunks" / f"{name_of(key)}.chunk"


def is_stored(chunks: Iterable[Chunk]) -> bool:
    """Whether all their results can be had without computing."""
    return all(path_of(chunk).exists() for chunk in chunks)


def _checksum(key: Record, packed: bytes) -> bytes:
    # With the digest in it, a whole file under the wrong name counts as damaged too.
    return hashlib.sha256(key.digest.encode() + packed).digest()


def save(key: Record, result: np.ndarray) -> None:
    """Store a result: a checksum, then the compressed array in NumPy's format."""
    buffer = io.BytesIO()
    np.save(buffer, result, allow_pickle=False)
    packed = zlib.compress(buffer.getvalue(), 1)
    store(path_of(key), _checksum(key, packed) + packed, durable=False)  # Damage shows, and is repaired.


def load(key: Record) -> np.ndarray | None:
    """The stored result, unless it is missing or damaged."""
    try:
        content = path_of(key).read_bytes()
    except OSError:
        return None
    packed = content[_CHECKSUM_BYTES:]
    if content[:_CHECKSUM_BYTES] != _checksum(key, packed):
        return None
    return np.load(io.BytesIO(zlib.decompress(packed)), allow_pickle=False)
