"""Edges as any format lists them, made into distinct signed edges, with an account of what changed."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from cbdash.files.cells import Cell, heading_of, name_of, plain, text_of, without_decimals
from cbdash.files.errors import FileError
from cbdash.files.limits import check_count
from cbdash.files.networks.signs import Attributes
from cbdash.files.sources import Source
from cbdash.scenario.uploads import EdgeTable
from cbdash.wording import counted, listed, quoted

NAMERS = ("name", "label")
"""The attributes that can name a node, in order of preference."""

_DIRECTIONS = {
    "forward": "The source influences the target",
    "reversed": "Reversed: the target influences the source",
    "both": "Each influences the other",
}
_CONFLICTS = {
    "last": "The last in the file counts",
    "negative": "They are negative",
    "positive": "They are positive",
    "drop": "They are dropped",
}
_MERE_NUMBER = re.compile(r"(.*::)?[nv-]?[0-9]+")


class Edges:
    """A network being read. Nodes are known by their ids, and keep the order in which they are declared."""

    def __init__(self, source: Source, kind: str, where: str = "", unit: str = "line") -> None:
        self.where = where or source.label
        self.reading = f"It is {kind}: each edge's source influences its target."
        self.directions = _DIRECTIONS
        self.advice = ""
        """Why the user may want the other direction."""
        self.notes: list[str] = []
        self.named = True
        """Whether the ids mean anything outside the file."""
        self.declared: dict[str, dict[str, str]] = {}
        """The nodes that the file lists, with the attributes that could name them. If it lists any, it must
        list all."""
        self._source, self._unit = source, unit
        self._numbers: dict[Cell, int] = {}
        self._ids: dict[str, int] = {}
        self._ends, self._places, self._mutual = array("i"), array("i"), bytearray()
        self._attributes = Attributes()
        self._directed_count, self._next_check = 0, source.limits.edges

    def error(self, place: int, problem: object) -> FileError:
        """The error for a bad line or row."""
        return FileError(f"{self.where}, {self._unit} {place}: {problem}.")

    def __len__(self) -> int:
        return len(self._places)

    def mention(self, cell: Cell, place: int) -> int:
        """The number of the node with an id, which is added if it is new."""
        if (number := self._numbers.get(cell)) is None:
            try:
                name = name_of(cell)
            except ValueError as error:
                raise self.error(place, error) from None
            number = self._numbers[cell] = self._ids.setdefault(name, len(self._ids))
            check_count(self.where, len(self._ids), self._source.limits.agents, "agents")
        return number

    def declare(self, cell: Cell, place: int, attributes: Mapping[str, Cell] | None = None) -> None:
        """List a node."""
        self.mention(cell, place)
        if (name := name_of(cell)) in self.declared:
            raise self.error(place, f"the node {quoted(name)} is declared twice")
        self.label(name, attributes or {})

    def label(self, cell: Cell, attributes: Mapping[str, Cell]) -> None:
        """Keep those of a declared node's attributes that could name it."""
        given = {key.casefold(): value for key, value in attributes.items()}
        self.declared[name_of(cell)] = {key: text for key in NAMERS if (text := text_of(given.get(key)))}

    def add(
        self,
        one: Cell,
        other: Cell,
        place: int,
        attributes: Iterable[tuple[str, Cell]] = (),
        directed: bool = True,
    ) -> None:
        """List an edge. `place` is the line or row that gives it."""
        try:
            self._ends.extend((self._numbers[one], self._numbers[other]))
        except KeyError:
            self._ends.extend((self.mention(one, place), self.mention(other, place)))
        for name, cell in attributes:
            self._attributes.add(len(self._places), name, cell)
        self._places.append(place)
        self._mutual.append(not directed)
        self._directed_count += 2 - directed
        if self._directed_count > self._next_check:
            self._check_size()

    def _check_size(self) -> None:
        """Refuse too many edges. Those of a file that lists undirected ones both ways count once."""
        most, ends = self._source.limits.edges, np.array(self._ends, np.int64).reshape(-1, 2)
        ends = np.concatenate([ends, ends[np.array(self._mutual, bool), ::-1]])
        keys = np.sort(ends[:, 0] << 32 | ends[:, 1])
        distinct = 1 + int(np.count_nonzero(np.diff(keys)))
        check_count(self.where, max(len(self._places), distinct), most, "edges")
        self._next_check += most // 10

    def make_mutual(self, edges: Iterable[int]) -> None:
        """Make some edges undirected, by their places among those listed."""
        for edge in edges:
            self._mutual[edge] = True

    def prefer_sign(self, attribute: str) -> None:
        """Take the signs from an attribute that has no telling name."""
        self._attributes.preferred = attribute

    def linked(self) -> set[str]:
        """The ids of the nodes at which an edge ends."""
        ends = set(self._ends)
        return {name for name, number in self._ids.items() if number in ends}

    def _order(self) -> tuple[list[str], np.ndarray]:
        """The agents' ids in their final order, and each node's place in it."""
        if not self.declared:
            spelled = without_decimals([*self._ids])
            ids = [*dict.fromkeys(spelled)]
            if all(re.fullmatch(r"-?[0-9]+", name) for name in ids):
                ids.sort(key=int)
        else:
            spelled, ids = [*self._ids], [*self.declared]
        index = {name: place for place, name in enumerate(ids)}
        places = np.array([index.get(name, -1) for name in spelled], np.int64)
        if (stray := np.flatnonzero(places[np.array(self._ends, np.int64)] < 0)).size:
            name = spelled[self._ends[stray[0]]]
            raise self.error(self._places[stray[0] // 2], f"the edge's end {quoted(name)} is not a node")
        return ids, places

    def _names(self, ids: list[str]) -> tuple[list[str], list[str] | None]:
        """The agents' names, and what else they are called. Labels name those that a tool only numbered."""
        options = {}
        for namer in NAMERS:
            labels = [given.get(namer, "") for given in self.declared.values()]
            if labels != ids and len({label for label in labels if 0 < len(label) <= 300}) == len(ids):
                options[namer] = labels
        if not options:
            if any(set(given.values()) - {name} for name, given in self.declared.items()):
                self.notes.append("Agents are named by their ids, because some labels are missing or shared.")
            return ids, None
        first = next(iter(options))
        guess = first if all(map(_MERE_NUMBER.fullmatch, ids)) else "id"
        choices = {key: f"Their {key}: {listed(names, 2)}" for key, names in ({"id": ids} | options).items()}
        chosen = self._source.answers.choose("names", "Agents are named by", choices, guess)
        self.notes.append(f"Agents are named by their attribute {quoted(chosen)}.")
        return (ids, options[first]) if chosen == "id" else (options[chosen], ids)

    def _weights(self) -> np.ndarray:
        answers, word = self._source.answers, "column" if self._unit == "row" else "attribute"
        chosen = self._attributes.choose(answers, self.where)
        if chosen and heading_of(chosen[0]) not in ("sign", "weight"):
            self.notes.append(f"The signs are those of the {word} {quoted(chosen[0])}.")
        if unused := self._attributes.unused(chosen):
            self.notes.append(f"{word.capitalize()}s not used: {listed(unused)}.")

        def place(edge: int, name: str) -> str:
            return f"{self.where}, {self._unit} {self._places[edge]}, {word} {quoted(name)}"

        return self._attributes.weights(chosen, len(self._places), answers, place)

    def _directed(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends in the direction of influence, and which edges run both ways."""
        mutual = np.array(self._mutual, bool)
        if mutual.all():
            return ends, mutual
        direction = self._source.answers.choose("direction", "Direction", self.directions, "forward")
        if self.advice and self._source.answers.to("direction") is None:
            self._source.answers.guesses["direction"].note = self.advice
            self.notes.append(self.advice)
        if direction != "forward":
            self.reading = f"{self.reading.partition(':')[0]}. {self.directions[direction]}, as you chose."
        return ends[:, ::-1] if direction == "reversed" else ends, mutual | (direction == "both")

    def _resolved(self, edges: np.ndarray, starts: np.ndarray, names: list[str]) -> np.ndarray:
        """One sign for each run of equal edges; 0 drops it. The columns are ends, sign and listing."""
        low, high = (extreme.reduceat(edges[:, 2], starts) for extreme in (np.minimum, np.maximum))
        if (low == high).all():
            return low
        lasts = np.append(starts[1:], len(edges)) - 1
        at = (low != high).argmax()
        run = edges[starts[at] : lasts[at] + 1]
        one, other, sign, first = run[0]
        rule = self._source.answers.choose(
            "conflicts",
            "Edges with both signs",
            _CONFLICTS,
            question=f"{self.where}, {self._unit} {self._places[run[run[:, 2] != sign][0, 3]]}: the edge "
            f"from {quoted(names[one])} to {quoted(names[other])} is given twice, with opposite signs "
            f"(also in {self._unit} {self._places[first]}). What should become of such edges?",
        )
        self.notes.append(f"{counted((low != high).sum(), 'edge')} had both signs. {_CONFLICTS[rule]}.")
        return {"last": edges[lasts, 2], "negative": low, "positive": high, "drop": low * (low == high)}[rule]

    def _distinct(self, places: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
        """Rows of source, target and sign in rising order, and sentences on what was changed."""
        weights = self._weights()
        ends, mutual = self._directed(places[np.array(self._ends, np.int64)].reshape(-1, 2))
        loops = (ends[:, 0] == ends[:, 1]) & (weights != 0)
        kept = ~loops & (weights != 0)
        edges = np.column_stack([ends, np.where(weights < 0, -1, 1), np.arange(len(ends))])
        edges = np.concatenate([edges[kept], edges[kept & mutual][:, [1, 0, 2, 3]]])
        edges = edges[np.lexsort((edges[:, 3], edges[:, 1], edges[:, 0]))]
        starts = np.flatnonzero(np.diff(edges[:, 0] * len(names) + edges[:, 1], prepend=-1))
        check_count(self.where, len(starts), self._source.limits.edges, "edges")
        signs = self._resolved(edges, starts, names) if len(edges) else starts
        new = np.isin(np.arange(len(ends)), edges[starts, 3])
        changes = (
            (new & mutual, "undirected edge", "{} became one edge in each direction."),
            (kept & (abs(weights) == 2), "edge", "Only the sign was kept of the weight of {}."),
            (kept & np.isnan(weights), "edge", "{} had no sign or weight, and became positive."),
            (weights == 0, "edge", "Dropped {} of weight 0."),
            (kept & ~new, "duplicate edge", "Dropped {}: each edge counts once."),
            (loops, "self-loop", "Dropped {}: every agent always listens to itself, with a positive sign."),
        )
        account = [text.format(counted(which.sum(), noun)) for which, noun, text in changes if which.any()]
        return np.column_stack([edges[starts, :2], signs])[signs != 0], account

    def as_table(self) -> EdgeTable:
        """The network, with its edges in one order whatever the format."""
        if not self._ids:
            raise FileError(f"{self.where} holds no agents.")
        ids, places = self._order()
        names, aliases = self._names(ids)
        edges, account = self._distinct(places, names)
        if isolated := [names[at] for at in np.setdiff1d(np.arange(len(names)), edges[:, :2])]:
            count = counted(len(isolated), "isolated agent")
            account.append(f"Kept {count}, without edges: {listed(isolated)}.")
        sources, targets, signs = edges.T.tolist()
        summary = (
            f"Read {counted(len(names), 'agent')} and {counted(len(edges), 'directed edge')}, "
            f"{signs.count(-1):,} of them negative."
        )
        return EdgeTable(
            filename=self._source.filename,
            names=tuple(names) if self.named else None,
            ids=tuple(aliases) if aliases else None,
            notes=(summary, self.reading, *account, *_alike(names), *self.notes, *self._source.notes),
            size=len(names),
            sources=sources,
            targets=targets,
            signs=signs,
        )


def _alike(names: list[str]) -> list[str]:
    keys = {name: re.sub(r"\s", "", plain(name)).rstrip(".,") for name in names}
    spellings = Counter(keys.values())
    alike = sorted((name for name, key in keys.items() if spellings[key] > 1), key=keys.__getitem__)
    return (
        [f"These names look alike, but were kept as different agents: {listed(alike, 6)}."] if alike else []
    )
