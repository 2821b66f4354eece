"""Nodes and edges with attributes, as GraphML and GML have them."""

import re
from dataclasses import dataclass, field

from cbdash.files.cells import Cell, heading_of, name_of, text_of
from cbdash.files.errors import FileError
from cbdash.files.networks.edges import SIGN_NAMES, Edges, weight_in, weight_of
from cbdash.wording import quoted


@dataclass(slots=True)
class Element:
    """A node with its id, or an edge with the ids of its ends. `place` says where the file gives it."""

    place: str
    ids: tuple[str, ...]
    attributes: dict[str, Cell] = field(default_factory=dict)
    directed: bool = True


def _naming(nodes: list[Element], attributes: tuple[str, ...]) -> str | None:
    """The attribute that names the nodes, where a tool has only numbered their ids."""
    if nodes and all(re.fullmatch(r"(n|-)?[0-9]+(::n[0-9]+)*", node.ids[0]) for node in nodes):
        for attribute in attributes:
            names = {text_of(node.attributes.get(attribute)) for node in nodes}
            if "" not in names and len(names) == len(nodes):
                return attribute
    return None


def _weight(where: str, link: Element) -> float | None:
    attribute = next((name for name in SIGN_NAMES if name in link.attributes), None)
    try:
        if attribute:
            return weight_of(link.attributes[attribute])
        for attribute, value in link.attributes.items():
            if (weight_in(value) or 0) < 0:
                raise ValueError(
                    f"this looks like a sign; rename {quoted(attribute)} to “sign”, or remove it"
                )
    except ValueError as error:
        raise FileError(f"{where}, {link.place}, attribute {quoted(attribute)}: {error}.") from None
    return None


def edges_of(
    where: str, kind: str, nodes: list[Element], links: list[Element], namers: tuple[str, ...]
) -> Edges:
    """A network from its elements. An edge's sign is its attribute `sign`, else `weight`'s, else +1."""
    edges = Edges(where, f"It is {kind}: each edge's source influences its target.")
    headings = {key: heading_of(key) for key in {key for one in nodes + links for key in one.attributes}}
    for element in nodes + links:
        element.attributes = {headings[key]: value for key, value in element.attributes.items()}
    naming, names = _naming(nodes, namers), {}
    if naming and any(text_of(node.attributes[naming]) != node.ids[0] for node in nodes):
        edges.notes.append(f"Agents are named by their attribute {quoted(naming)}.")
    elif not naming and any(name in node.attributes for node in nodes for name in namers):
        edges.notes.append("Agents are named by their ids, not by their labels.")
    for node in nodes:
        try:
            name = name_of(node.attributes[naming] if naming else node.ids[0])
            if name in edges.agents or node.ids[0] in names:
                raise ValueError(f"the node {quoted(name)} is declared twice")
        except ValueError as error:
            raise FileError(f"{where}, {node.place}: {error}.") from None
        edges.add_agent(name)
        names[node.ids[0]] = name
    for link in links:
        if unknown := [end for end in link.ids if end not in names]:
            raise FileError(f"{where}, {link.place}: the edge's end {quoted(unknown[0])} is not a node.")
        edges.add(names[link.ids[0]], names[link.ids[1]], _weight(where, link), link.place, link.directed)
    return edges
