"""Edge lists: a row for each edge, whose source influences its target."""

import re

from cbdash.files.cells import Cell, Row, name_of, number_in, plain, text_of, without_decimals
from cbdash.files.networks.edges import SIGN_NAMES, Edges, weight_in, weight_of
from cbdash.files.tables import Table, filled, has_columns
from cbdash.wording import quoted

_SOURCE = ("source", "sourceid", "sourcenode", "from", "fromid", "fromnodeid", "src", "sender", "node1")
_TARGET = ("target", "targetid", "targetnode", "to", "toid", "tonodeid", "dst", "tgt", "receiver", "node2")
_NEEDED = "the columns “source”, “target” and “sign”, or to be a square matrix"


def is_edge_header(cells: list[Cell]) -> bool:
    """Whether a row heads an edge list."""
    return has_columns(cells, _SOURCE, _TARGET)


def _edges(table: Table, rows: list[Row], source: int, target: int, sign: int | None) -> Edges:
    edges = Edges(table.where, "It is an edge list: each source influences its target.")
    kind, directed = table.column("type"), table.column("directed")
    ends = []
    for row in rows:
        ends.append(table.read(row, source, name_of))
        alone = not any(table.read(row, column, text_of) for column in (target, sign) if column is not None)
        ends.append("" if alone else table.read(row, target, name_of))
    spelled = [name for name in dict.fromkeys(ends) if name]
    names = dict(zip(spelled, without_decimals(spelled), strict=True))
    numbered = all(re.fullmatch(r"-?[0-9]+", name) for name in names.values())
    for name in sorted(names.values(), key=int) if numbered else names.values():
        edges.add_agent(name)
    for row, one, other in zip(rows, ends[::2], ends[1::2], strict=True):
        if other:
            both_ways = (kind is not None and plain(row[1][kind]) in ("undirected", "mutual")) or (
                directed is not None and plain(row[1][directed]) in ("false", "no", "0")
            )
            weight = None if sign is None else table.read(row, sign, weight_of)
            edges.add(names[one], names[other], weight, f"row {row[0]}", not both_ways)
    return edges


def read_edge_list(table: Table, rows: list[Row]) -> Edges:
    """Read an edge list with a header. A row with only a source adds an isolated agent."""
    source, target, sign = table.column(*_SOURCE), table.column(*_TARGET), table.column(*SIGN_NAMES)
    assert source is not None and target is not None
    if sign is None:
        for column in set(range(len(table.header))) - {source, target}:
            if row := next((row for row in rows if (weight_in(row[1][column]) or 0) < 0), None):
                raise table.error(
                    row[0], column, "this looks like a sign; name the column “sign”, or remove it"
                )
    elif table.headings[sign] != "sign":
        table.notes.append(f"The signs are those of the column {quoted(table.header[sign])}.")
    kind = table.column("type")
    directions = kind is not None and plain(rows[0][1][kind]) in ("directed", "undirected", "mutual")
    table.note_unused([source, target, sign, kind if directions else None, table.column("directed")])
    return _edges(table, rows, source, target, sign)


def _without_attributes(cells: list[Cell]) -> list[Cell]:
    """A row of NetworkX's `write_edgelist`, with its dictionary replaced by the sign."""
    if len(cells) < 3 or not str(cells[2]).startswith("{"):
        return cells
    attributes = dict(
        re.findall(r"""(\w+)['"]:\s*(?:np\.\w+\()?['"]?([^,'")}\s]+)""", " ".join(map(str, cells[2:])))
    )
    return [*cells[:2], next((attributes[name] for name in SIGN_NAMES if name in attributes), "1")]


def read_bare_edges(table: Table, rows: list[Row]) -> Edges:
    """Read an edge list without a header: source, target and perhaps sign."""
    start = next((place for place, row in enumerate(rows) if not str(row[1][0]).startswith(("#", "%"))), 0)
    if start:
        table.notes.append(f"The comments above row {rows[start][0]} were skipped.")
    rows = [(number, _without_attributes(cells)) for number, cells in rows[start:]]
    first, width = rows[0][1], max(filled(cells) for _, cells in rows)
    if not 2 <= filled(first) == width <= 3 or has_columns(first, (*_SOURCE, *_TARGET, *SIGN_NAMES)):
        raise table.lacks(_NEEDED)
    if width == 3:
        headed = weight_in(first[2]) is None
    else:
        later = {text_of(cell) for _, cells in rows[1:] for cell in cells}
        headed = all(number_in(cell) is None and text_of(cell) not in later for cell in first[:2])
    # Names with a fraction are the entries of a matrix that is not square, or a column of opinions.
    if headed or any((number_in(cell) or 0) % 1 for _, cells in rows for cell in cells[:2]):
        raise table.lacks(_NEEDED)
    for number, cells in rows:
        for column, cell in enumerate(cells[:2]):
            if (number_in(cell) or 0) < 0:
                raise table.error(
                    number,
                    column,
                    f"without a header, {quoted(cell)} cannot be a name; the file needs {_NEEDED}",
                )
    columns = "source, target, sign" if width == 3 else "source, target"
    table.notes.append(f"There is no header, so the columns were read as: {columns}.")
    return _edges(table, rows, 0, 1, 2 if width == 3 else None)
