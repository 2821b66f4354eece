"""Networks from an edge list, a matrix, GraphML or GML."""

import re
from pathlib import Path

from cbdash.files.delimited import text_stream
from cbdash.files.errors import FileError, parsing
from cbdash.files.limits import TABLE
from cbdash.files.networks.edge_lists import is_edge_header, read_bare_edges, read_edge_list
from cbdash.files.networks.edges import Edges
from cbdash.files.networks.gml import GRAPH, read_gml
from cbdash.files.networks.graphml import read_graphml
from cbdash.files.networks.matrices import read_matrix
from cbdash.files.sources import Source, open_source
from cbdash.files.tables import open_table
from cbdash.scenario.uploads import EdgeTable

__all__ = ["read_network"]


def _read_graph(source: Source) -> Edges | None:
    """The network in a file that is no table."""
    text, notes = text_stream(source), len(source.notes)
    with parsing(source.label, "text"):
        start = text.read(65536)
        if re.match(r"\s*<(\?xml|!|(\w+:)?graphml|gexf|html)", start, re.IGNORECASE):
            return read_graphml(source.label, start + text.read())
        if GRAPH.search(start):
            return read_gml(source.label, start + text.read())
        text.detach()
        source.stream.seek(0)
    del source.notes[notes:]
    if (source.member or source.filename).lower().endswith((".graphml", ".gml")):
        raise FileError(f"{source.label} does not begin as GraphML or GML does; it may be damaged.")
    return None


def _read_table(source: Source) -> Edges:
    table = open_table(source, is_edge_header)
    rows = table.all_rows()
    if table.header:
        edges = read_edge_list(table, table.drop_total(rows))
    else:
        edges = read_matrix(table, rows) or read_bare_edges(table, rows)
    edges.notes += table.notes
    return edges


def read_network(path: Path, *, filename: str | None = None) -> EdgeTable:
    """Read a signed network. An edge's source influences its target, and a matrix's row its column.

    The result's notes say what was done with undirected edges, weights, duplicates, self-loops and
    isolated agents.
    """
    with open_source(path, filename, TABLE) as source:
        edges = (_read_graph(source) if source.kind == "text" else None) or _read_table(source)
    edges.notes += source.notes
    return edges.as_table(source.filename)
