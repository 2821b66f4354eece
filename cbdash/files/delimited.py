"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from charset_normalizer import from_bytes

from cbdash.files.cells import Cell, Row, text_of
from cbdash.files.errors import FileError, parsing
from cbdash.files.limits import LINE_CHARACTERS
from cbdash.files.sources import Source
from cbdash.storage.home import MEGABYTE

OPENING_ROWS = 50
"""How far down a file its header is looked for."""

HeaderTest = Callable[[list[Cell]], bool]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "cp950"]
# Commas come after the others, because they are also decimal marks.
_SEPARATORS = "\t;|, "
_END = "\ue000"
_WESTERN = "cbdash-western"
# Turns bytes into line ends, spaces for separators, and x for the rest.
_OUTLINE = bytes(10 if byte in b"\r\n" else 32 if byte in b"\t ,;|" else 120 for byte in range(256))


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """A long file can be plain ASCII for megabytes before its first accent shows that it is not UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


def _legacy_encoding(sample: bytes) -> str:
    """Western accents stand alone among ASCII letters, whereas other scripts make runs of high bytes."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 2) * 2 < sum(map(len, runs)):
        return "cp1252"
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)[:2000])
    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def _encoding_of(source: Source, sample: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    for encoding, zeros, letters in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if sample[zeros::2].count(0) > len(sample) / 4 + 10 * sample[letters::2].count(0):
            return encoding
    if re.search(rb"[\x00-\x08\x0e-\x19]", sample):
        raise FileError(
            f"{source.label} is neither text nor an xlsx, dta, sav or zip file; it may be damaged."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        declared = re.match(rb"<\?xml[^>]*encoding=.((?:iso-8859|windows)-\d+|shift_jis|gbk)", sample, re.I)
        encoding = declared[1].decode() if declared else _legacy_encoding(sample)
        source.notes.append(
            f"The text is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
        )
        return encoding
    return "utf-8"


def _settle_encoding(source: Source) -> bytes:
    sample = source.stream.read(MEGABYTE)
    source.stream.seek(0)
    source.encoding = source.encoding or _encoding_of(source, sample)
    return sample


def opening_text(source: Source) -> str:
    """How a text file begins."""
    with parsing(source.label, "text"):
        text = _settle_encoding(source)[:65536].decode(source.encoding, "replace")
    return re.sub(r"\r\n?", "\n", text)


def text_stream(source: Source) -> io.TextIOWrapper:
    """A file's text from its start, with every kind of line end read as a newline."""
    with parsing(source.label, "text"):
        _settle_encoding(source)
        return io.TextIOWrapper(source.stream, source.encoding, _WESTERN)


def count_pairs(block: bytes) -> int:
    """About how many lines in some bytes have two or more cells."""
    return len(re.findall(rb"x +x[^\n]*", block.translate(_OUTLINE, b"\0")))


def count_entries(block: bytes) -> int:
    """About how many cells in some bytes are neither empty nor zero."""
    decimal_mark = b"," if b";" in block or b"\t" in block else b"."
    return block.translate(_OUTLINE, b'\0"0.eE+-' + decimal_mark).count(b"x ")


def lines_of(source: Source) -> Iterator[str]:
    """A text file's lines."""
    text = text_stream(source)
    while True:
        block, length = [], 0
        with parsing(source.label, "text"):
            while length < MEGABYTE and (line := text.readline(LINE_CHARACTERS)):
                if len(line) == LINE_CHARACTERS:
                    raise FileError(f"{source.label} has a line of {LINE_CHARACTERS:,} characters or more.")
                block.append(line)
                length += len(line)
        if not block:
            return
        source.progress(source.stream.tell() / source.size)
        yield from block


def _split(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator_of(lines: list[str], is_header: HeaderTest, sentences: bool) -> str:
    """The one that reveals the header; without a header, the first that splits most lines."""
    headers, splits, even = {}, {}, {}
    for separator in _SEPARATORS:
        try:
            rows = list(_split(lines, separator))
        except csv.Error:
            rows = []
        headers[separator] = max((len(row) for row in rows if is_header(row)), default=0)
        splits[separator] = sum(len(row) > 1 for row in rows if row and not row[0].startswith(("#", "%")))
        even[separator] = len({len(row) for row in rows if row and not row[0].startswith("#")}) == 1
    if any(headers[separator] for separator in _SEPARATORS.strip(" ")):
        return max(_SEPARATORS.strip(" "), key=headers.__getitem__)
    if headers[" "] > 1 and even[" "]:
        return " "
    if sentences and not even[" "]:
        splits[" "] = 0
    # The attributes in NetworkX's edge lists hold commas: a b {'sign': 1, 'weight': 2}
    if any(re.match(r"[^,;\t]+ \{.*\}$", line) for line in lines):
        return " "
    most = max(splits.values())
    return next(separator for separator in _SEPARATORS if splits[separator] >= 0.6 * most)


def _rows(source: Source, lines: Iterable[str], separator: str) -> Iterator[Row]:
    # A quote that is never closed swallows the rest of the file, and with it the mark added at the end.
    reader = _split(chain(lines, ["\n", _END]), separator)
    start, last = 1, None
    try:
        for cells in reader:
            if last:
                yield last
            last, start = (start, cells), reader.line_num + 1
    except csv.Error as error:
        raise FileError(
            f"{source.label}, row {start}: a cell is too long, perhaps from a quote that is never closed."
        ) from error
    if last and last[1] != [_END]:
        raise FileError(f"{source.label}, row {last[0]}: a quote is opened and never closed.")


def _with_corner(lines: list[str], separator: str) -> list[str]:
    """The lines, with a heading added above the row names that R's `write.table` puts in a first column."""
    try:
        header, *rows = (row for row in _split(map(str.rstrip, lines), separator) if row)
    except (csv.Error, ValueError):
        return lines
    if not rows or not lines[0].strip() or any(len(row) != len(header) + 1 for row in rows):
        return lines
    in_quotes = all(line.startswith('"') for line in lines if line.strip())
    counting = [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    worded = header[0][:1].isalpha() and separator in " \t"
    return [f'""{separator}{lines[0]}', *lines[1:]] if in_quotes or (counting and worded) else lines


def delimited_rows(source: Source, is_header: HeaderTest, sentences: bool = False) -> Iterator[Row]:
    """The rows of a csv, tsv or space-separated file that are not empty, numbered by line."""
    lines = lines_of(source)
    opening = list(islice(lines, OPENING_ROWS))
    declared = re.match(r'"?sep=([,;|\t])"?\s*$', opening[0], re.IGNORECASE) if opening else None
    opening = ["\n" if line.startswith("```") else line for line in opening]
    if declared:
        opening[0] = "\n"
    separator = declared[1] if declared else _separator_of(opening, is_header, sentences)
    opening = _with_corner(opening, separator)
    lone_column = not any(separator in line for line in opening)
    # pandas writes a lone column's missing value as "". That is no empty line, and must not shift the rest.
    rest = ("NaN\n" if lone_column and line == '""\n' else line for line in chain(opening, lines))
    for number, cells in _rows(source, rest, separator):
        if any(map(text_of, cells)) and cells[0].strip() not in ("```", "\x1a"):
            yield number, cells
