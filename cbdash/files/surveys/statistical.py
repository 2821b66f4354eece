"""Stata and SPSS files, read a few columns and a block of rows at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyreadstat

from cbdash.files.cells import Row
from cbdash.files.delimited import OPENING_ROWS
from cbdash.files.errors import parsing
from cbdash.files.limits import check_count
from cbdash.files.sources import Source
from cbdash.files.tables import Table

BLOCK_CELLS = 2_000_000


class StatisticalTable(Table):
    """A dta or sav file. Its rows count from 1, as in those programs' data editors."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._encoding: str | None = None
        _, meta = self._read(metadataonly=True)
        self._names: list[str] = meta.column_names
        self._count: int = meta.number_rows or 0
        check_count(source.label, self._count, source.limits.rows, "rows")
        super().__init__(source, iter([(0, self._names), *self._block(self._names, 0, OPENING_ROWS)]), _never)
        self.take_header(0)
        for column, name in enumerate(self._names):
            self.value_labels[column] = meta.variable_value_labels.get(name, {})
            self.titles[column] = meta.column_names_to_labels.get(name) or ""

    def _read(self, **options: Any) -> tuple[Any, Any]:
        stata = self.source.kind == "dta"
        read: Any = pyreadstat.read_dta if stata else pyreadstat.read_sav
        with parsing(self.source.label, "a Stata file" if stata else "an SPSS file"):
            self.source.stream.seek(0)
            try:
                return read(
                    self.source.stream, encoding=self._encoding, disable_datetime_conversion=True, **options
                )
            except (pyreadstat.ReadstatError, UnicodeDecodeError) as error:
                # Labels are often in another encoding than the file declares.
                if self._encoding or not (isinstance(error, UnicodeDecodeError) or "encoding" in str(error)):
                    raise
        self._encoding = "LATIN1"
        return self._read(**options)

    def _block(self, names: list[str], offset: int, rows: int) -> list[Row]:
        frame, _ = self._read(usecols=list(dict.fromkeys(names)), row_offset=offset, row_limit=rows)
        with parsing(self.source.label, "a table"):
            cells = frame[names].to_numpy(dtype=object, copy=True)
            cells[frame[names].isna().to_numpy(dtype=bool)] = ""
        return list(enumerate(cells.tolist(), offset + 1))

    def _stream(self) -> Iterator[Row]:
        return self.pick(range(len(self._names)))

    def pick(self, columns: Sequence[int], *, official: bool = False) -> Iterator[Row]:
        """Some columns of every row. Missing values, SPSS's user-missing ones too, are empty."""
        names, done = [self._names[column] for column in columns], 0
        size = BLOCK_CELLS // len(names)
        while True:
            block = self._block(names, done, size)
            done += len(block)
            check_count(self.where, done, self.source.limits.rows, "rows")
            self.source.progress(done / (max(self._count, done) if self._count else done + size))
            last = len(block) < size or done == self._count
            yield from block
            del block
            if last:
                return


def _never(_: list[Any]) -> bool:
    return False
