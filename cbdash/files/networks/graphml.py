"""GraphML.

NetworkX's reader refuses graphs that mix directed and undirected edges, leaves out the defaults of
attributes and cannot say in which line a bad value stands, so this one listens to the XML parser itself.
"""

from xml.parsers import expat

from cbdash.files.errors import FileError
from cbdash.files.limits import AGENTS, EDGES, check_count
from cbdash.files.networks.edges import Edges
from cbdash.files.networks.graphs import Element, edges_of


class _Listener:
    def __init__(self, where: str) -> None:
        self.where = where
        self.nodes: list[Element] = []
        self.links: list[Element] = []
        self.graphs = 0
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entities
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._open: list[tuple[str, dict[str, str]]] = []
        self._elements: list[Element] = []
        self._directed: list[bool] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}

    def _error(self, problem: str) -> FileError:
        return FileError(f"{self.where}, line {self.parser.CurrentLineNumber}: {problem}.")

    def _refuse_entities(self, *_: object) -> None:
        raise self._error("XML entities are not accepted, because they can expand without limit")

    def _start(self, tag: str, given: dict[str, str]) -> None:
        tag, place = tag.rpartition(":")[2], f"line {self.parser.CurrentLineNumber}"
        if not self._open and tag != "graphml":
            raise self._error(f"this XML is <{tag[:40]}>, not GraphML")
        if tag == "hyperedge":
            raise self._error("hyperedges are not supported")
        self._open.append((tag, given))
        self._text.clear()
        if tag == "key":
            self._keys[given.get("id", "")] = given.get("attr.name", given.get("id", ""))
        elif tag == "graph":
            self.graphs += not self._directed
            self._directed.append(given.get("edgedefault", "undirected").strip().lower() == "directed")
        elif tag in self._defaults and self._directed:
            ids = tuple(
                given.get(name, "").strip() for name in (["id"] if tag == "node" else ["source", "target"])
            )
            directed = given.get("directed", str(self._directed[-1])).lower() in ("true", "1")
            self._elements.append(Element(place, ids, dict(self._defaults[tag]), directed))
            (self.nodes if tag == "node" else self.links).append(self._elements[-1])
            check_count(self.where, len(self.nodes), AGENTS, "agents")
            check_count(self.where, len(self.links), EDGES, "edges")

    def _end(self, _: str) -> None:
        (tag, given), text = self._open.pop(), "".join(self._text).strip()
        parent, inherited = self._open[-1] if self._open else ("", {})
        self._text.clear()
        if tag == "graph":
            self._directed.pop()
        elif tag in self._defaults and self._directed:
            self._elements.pop()
        elif tag == "default" and parent == "key":
            for kind, defaults in self._defaults.items():
                if text and inherited.get("for", "all") in (kind, "all"):
                    defaults[self._keys[inherited.get("id", "")]] = text
        elif tag == "data" and parent in self._defaults and self._elements:
            key = given.get("key", "")
            self._elements[-1].attributes[self._keys.get(key, key)] = text
        elif tag == "NodeLabel" and self._elements and text:  # yEd keeps a node's name in its drawing.
            self._elements[-1].attributes.setdefault("label", text)


def read_graphml(where: str, text: str) -> Edges:
    """Read the one graph in a GraphML document."""
    listener, body = _Listener(where), text.lstrip()
    # Nothing may precede an XML declaration, but empty lines often do. They move behind it.
    blank_lines = "\n" * text[: len(text) - len(body)].count("\n")
    try:
        listener.parser.Parse(body.replace(">", ">" + blank_lines, 1), True)
    except expat.ExpatError as error:
        raise FileError(
            f"{where}, line {error.lineno}, column {error.offset + 1}: "
            f"the XML is damaged ({expat.ErrorString(error.code)})."
        ) from None
    if listener.graphs != 1:
        raise FileError(f"{where} holds {listener.graphs} graphs, and should hold one.")
    return edges_of(where, "GraphML", listener.nodes, listener.links, ("name", "label"))
