"""Initial opinions and traits: a row for each agent."""

from collections.abc import Mapping
from pathlib import Path

from cbdash.files.cells import Cell, Row, name_of, number_in, number_of, text_of, without_decimals
from cbdash.files.errors import FileError
from cbdash.files.limits import AGENTS, TABLE, check_count
from cbdash.files.sources import open_source
from cbdash.files.tables import Table, filled, has_columns, open_table
from cbdash.scenario.uploads import OpinionTable, TraitTable
from cbdash.wording import counted, quoted

_AGENT = ("agent", "agents", "agentname", "agentid", "name", "node", "nodeid", "id", "label")
_OPINION = {"opinion": ("opinion", "opinions", "initialopinion", "initialopinions")}
_TRAITS = {
    "conformist": ("conformist", "conformism", "conformity"),
    "radical": ("radical", "radicalism"),
    "stubborn": ("stubborn", "stubbornness"),
}
_ROUNDING = 0.0151
"""Three shares rounded to two decimals can miss 1 by this much."""

Wanted = Mapping[str, tuple[str, ...]]


def _columns(table: Table, rows: list[Row], wanted: Wanted) -> tuple[int | None, list[int]]:
    """The column of names, if any, and the wanted columns."""
    columns = [column for names in wanted.values() if (column := table.column(*names)) is not None]
    if len(columns) == len(wanted):
        agent = table.column(*_AGENT)
        if agent is None and not table.header[0]:
            # pandas and R write their index without a heading. One that only counts the rows names nobody.
            index = [text_of(cells[0]) for _, cells in rows]
            counting = (list(map(str, range(first, first + len(rows)))) for first in (0, 1))
            agent = 0 if any(index) and index not in counting else None
        table.note_unused([agent, *columns])
        return agent, columns
    first, width = rows[0][1], max(filled(cells) for _, cells in rows)
    named = width == len(wanted) + 1 and number_in(first[0]) is None
    values = first[named:width]
    if table.header or not len(values) == width - named == len(wanted) or None in map(number_in, values):
        raise table.lacks(
            ("the columns " if len(wanted) > 1 else "a column ") + ", ".join(map(quoted, wanted))
        )
    table.notes.append(
        f"There is no header, so the columns were read as: {', '.join(['agent'] * named + [*wanted])}."
    )
    return (0 if named else None), list(range(named, width))


def _names(table: Table, rows: list[Row], column: int | None) -> tuple[str, ...] | None:
    if column is None:
        table.notes.append("There is no column “agent”, so agents are matched to other files by their order.")
        if gaps := rows[-1][0] - rows[0][0] + 1 - len(rows):
            table.notes.append(f"Skipped {counted(gaps, 'empty row')} between the agents.")
        return None
    seen: dict[str, int] = {}
    names = without_decimals([table.read(row, column, name_of) for row in rows])
    for (number, _), name in zip(rows, names, strict=True):
        if seen.setdefault(name, number) != number:
            raise table.error(number, column, f"{quoted(name)} is already the name in row {seen[name]}")
    return tuple(seen)


def _read(path: Path, filename: str | None, wanted: Wanted) -> tuple[Table, list[Row], list[int], int | None]:
    with open_source(path, filename, TABLE) as source:
        table = open_table(source, lambda cells: has_columns(cells, *wanted.values()))
        rows = table.drop_total(table.all_rows())
    check_count(table.where, len(rows), AGENTS, "agents")
    agent, columns = _columns(table, rows, wanted)
    return table, rows, columns, agent


def _opinion(cell: Cell) -> float:
    if abs(value := number_of(cell)) > 1:
        raise ValueError(f"{quoted(text_of(cell))} lies outside [-1, 1], the range of opinions")
    return value


def _share(cell: Cell) -> float:
    if (value := number_of(cell)) < 0:
        raise ValueError(f"{quoted(text_of(cell))} is negative, which a trait cannot be")
    return value


def read_opinions(path: Path, *, filename: str | None = None) -> OpinionTable:
    """Read a column `opinion` of values in [-1, 1], with names from a column `agent` if there is one."""
    table, rows, (column,), agent = _read(path, filename, _OPINION)
    values = tuple(table.read(row, column, _opinion) for row in rows)
    names = _names(table, rows, agent)
    summary = (
        f"Read the opinions of {counted(len(values), 'agent')}, from {min(values):g} to {max(values):g}."
    )
    notes = (summary, *table.source.notes, *table.notes)
    return OpinionTable(filename=table.source.filename, names=names, values=values, notes=notes)


def read_traits(path: Path, *, filename: str | None = None) -> TraitTable:
    """Read the columns `conformist`, `radical` and `stubborn`, which sum to 1 (or all to 100) in each row."""
    table, rows, columns, agent = _read(path, filename, _TRAITS)
    triples = [[table.read(row, column, _share) for column in columns] for row in rows]
    whole = 100 if sum(sum(triple) > 50 for triple in triples) * 2 > len(triples) else 1
    values, rounded = [], 0
    for (number, _), (conformist, radical, stubborn) in zip(rows, triples, strict=True):
        total = conformist + radical + stubborn
        if abs(total / whole - 1) > _ROUNDING:
            raise FileError(
                f"{table.where}, row {number}, columns “conformist”, “radical” and “stubborn”: "
                f"they sum to {total:g}, not {whole}."
            )
        exact = abs(total / whole - 1) < 1e-9
        rounded += not exact
        divisor = whole if exact else total
        values.append((conformist / divisor, radical / divisor, stubborn / divisor))
    if whole == 100:
        table.notes.append("The traits sum to 100, so they were read as percentages.")
    if rounded:
        table.notes.append(f"The rounded traits of {counted(rounded, 'agent')} were scaled to sum to 1.")
    names = _names(table, rows, agent)
    notes = (f"Read the traits of {counted(len(values), 'agent')}.", *table.source.notes, *table.notes)
    return TraitTable(filename=table.source.filename, names=names, values=tuple(values), notes=notes)
