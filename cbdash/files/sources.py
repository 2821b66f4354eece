"""Opening a user's file: what kind it is by its content, and the one data file in a zip."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from cbdash.files.errors import FileError, answer_to, parsing
from cbdash.files.limits import NAME_CHARACTERS, Limits, check_bytes
from cbdash.storage.home import MEGABYTE, disk_errors
from cbdash.wording import shorten

Progress = Callable[[float], None]

_DATA_SUFFIXES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".dta", ".sav", ".zsav", ".graphml", ".gml"}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as plain xlsx or csv",
    b"\x1f\x8b": "packed with gzip. Unpack it first",
    b"Rar!\x1a": "a rar archive. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"%PDF": "a PDF, not a data file",
    b"RDX": "an R data file. Save it as csv",
}


@dataclass
class Source:
    """A file that is open for reading."""

    filename: str
    """The user's name for the file."""
    kind: str
    """One of text, xlsx, dta and sav."""
    stream: IO[bytes]
    size: int
    limits: Limits
    progress: Progress
    member: str = ""
    """The data file's name, if the user's file is a zip."""
    notes: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        """The file, as messages name it."""
        return f"{self.filename} ({shorten(self.member, 100)})" if self.member else self.filename


def _kind_of(stream: IO[bytes], label: str) -> str:
    with parsing(label, "a data file"):
        start = stream.read(16)
        stream.seek(0)
    if not start:
        raise FileError(f"{label} is empty.")
    for magic, what in _UNREAD.items():
        if start.startswith(magic):
            raise FileError(f"{label} is {what}.")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if start.startswith((b"$FL2", b"$FL3")):
        return "sav"
    old_stata = len(start) > 3 and 104 <= start[0] <= 115 and start[1] in (1, 2) and start[2] == 1
    return "dta" if old_stata or start.startswith(b"<stata_dta>") else "text"


def _archive(source: Source) -> zipfile.ZipFile:
    with parsing(source.label, "a zip or xlsx file"):
        archive = zipfile.ZipFile(source.stream)
    unpacked = sum(entry.file_size for entry in archive.infolist())
    check_bytes(source.label, unpacked, source.limits.unpacked, "unpacks to")
    if "xl/workbook.xml" in archive.namelist():
        source.kind = "xlsx"
    elif {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
        raise FileError(f"{source.label} is an office document, but not xlsx. Save it as xlsx or csv.")
    return archive


def _data_entry(archive: zipfile.ZipFile, filename: str, answers: Mapping[str, str]) -> zipfile.ZipInfo:
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist() if not name.endswith("/")}
    paths = {name: path for name, path in paths.items() if not path.name.startswith((".", "~$"))}
    names = [name for name, path in paths.items() if path.suffix in _DATA_SUFFIXES]
    names = names or [name for name, path in paths.items() if path.suffix == ".txt"]
    if not names:
        raise FileError(f"{filename} holds no csv, xlsx, dta or sav file.")
    if len(names) > 1:
        question = f"{filename} holds several data files. Which one should be read?"
        names = [answer_to(answers, "member", question, {name: name for name in names[:100]})]
    entry = archive.getinfo(names[0])
    if entry.flag_bits & 1:
        raise FileError(f"{filename} is protected by a password. Unpack it first.")
    return entry


def _unpack(source: Source, stack: ExitStack) -> None:
    """Copy a zip's member to disk, for the formats whose readers jump about in the file."""
    packed, progress = source.stream, source.progress
    with disk_errors():
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="cbdash-")))
        source.stream = stack.enter_context((folder / "member").open("w+b"))
    while True:
        with parsing(source.label, "a zip file"):
            block = packed.read(8 * MEGABYTE)
            source.stream.write(block)
        if not block:
            break
        progress(0.2 * source.stream.tell() / source.size)
    source.stream.seek(0)
    source.progress = lambda done: progress(0.2 + 0.8 * done)


def _enter_zip(
    source: Source, archive: zipfile.ZipFile, answers: Mapping[str, str], stack: ExitStack
) -> None:
    entry = _data_entry(archive, source.filename, answers)
    source.member, source.size = entry.filename, entry.file_size
    check_bytes(source.label, source.size, source.limits.size, "unpacks to")
    with parsing(source.label, "a zip file"):
        source.stream = stack.enter_context(archive.open(entry))
    source.kind = _kind_of(source.stream, source.label)
    source.notes.append(f"{shorten(source.member, 100)} was read from the zip.")
    if source.kind != "text":
        _unpack(source, stack)
    if source.kind == "zip":
        _archive(source)
    if source.kind == "zip":
        raise FileError(f"{source.label} is a zip inside a zip. Unpack it first.")


@contextmanager
def open_source(
    path: Path,
    filename: str | None,
    limits: Limits,
    answers: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Iterator[Source]:
    """Open a file, or the data file in a zip. Its content decides its kind, whatever its name says."""
    path = Path(path)
    filename = shorten(filename or path.name or path, NAME_CHARACTERS).encode(errors="replace").decode()
    with ExitStack() as stack:
        try:
            if not path.is_file():
                problem = "is a folder" if path.is_dir() else "is no ordinary file"
                raise FileError(f"{filename} {problem if path.exists() else 'does not exist'}.")
            size = path.stat().st_size
            stream = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise FileError(f"{filename} cannot be opened: {error.strerror}.") from error
        check_bytes(filename, size, limits.size)
        source = Source(
            filename, _kind_of(stream, filename), stream, size, limits, progress or (lambda _: None)
        )
        if source.kind == "zip":
            archive = _archive(source)
            if source.kind == "zip":
                _enter_zip(source, archive, answers or {}, stack)
        yield source
