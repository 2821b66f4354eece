"""GML, as NetworkX, igraph, Gephi and yEd write it."""

import re

import networkx as nx

from cbdash.files.cells import text_of
from cbdash.files.errors import FileError, parsing
from cbdash.files.networks.edges import Edges
from cbdash.files.networks.graphs import Element, edges_of
from cbdash.wording import quoted, shorten

GRAPH = re.compile(r'^[ \t]*(\w+ ("[^"\n]*"|\d+) +){0,3}graph\s*\[', re.MULTILINE)


def read_gml(where: str, text: str) -> Edges:
    """Read a GML graph, which is undirected unless it says `directed 1`."""
    with parsing(where, "GML"):
        try:
            # NetworkX refuses a repeated edge, except in a multigraph.
            graph = nx.parse_gml(GRAPH.sub(r"\g<0> multigraph 1 ", text, count=1), label=None)
        except nx.NetworkXError as error:
            problem = re.sub(r"at \((\d+), (\d+)\)", r"in line \1, column \2", str(error))
            raise FileError(f"{where} is not valid GML: {shorten(problem, 200)}.") from None
    nodes = [
        Element(f"node {quoted(node)}", (text_of(node),), given) for node, given in graph.nodes(data=True)
    ]
    shown = {node: quoted(given.get("label", node)) for node, given in graph.nodes(data=True)}
    links = [
        Element(
            f"edge {shown[one]} → {shown[other]}", (text_of(one), text_of(other)), given, graph.is_directed()
        )
        for one, other, given in graph.edges(data=True)
    ]
    return edges_of(where, "GML", nodes, links, ("label", "name"))
