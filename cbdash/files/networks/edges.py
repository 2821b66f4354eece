"""Edges as any format gives them, made into distinct signed edges, with an account of what changed."""

import re
from collections import Counter

from cbdash.files.cells import Cell, number_in, plain, text_of
from cbdash.files.errors import FileError
from cbdash.files.limits import AGENTS, EDGES, check_count
from cbdash.scenario.uploads import EdgeTable
from cbdash.wording import counted, listed, quoted

SIGN_NAMES = ("sign", "signs", "edgesign", "polarity", "weight", "weights", "edgeweight", "value", "rating")
"""The columns or attributes that can give an edge its sign, in order of preference."""

_WORDS = dict.fromkeys(("+", "'+", "pos", "positive"), 1.0) | dict.fromkeys(
    ("-", "'-", "neg", "negative"), -1.0
)


def weight_in(cell: Cell) -> float | None:
    """An edge's weight from a number, a bare + or -, or the word for one."""
    value = number_in(cell)
    return _WORDS.get(plain(cell).removesuffix(".")) if value is None else value


def weight_of(cell: Cell) -> float:
    """The weight that a cell must hold."""
    if (value := weight_in(cell)) is None:
        text = text_of(cell)
        raise ValueError(f"{quoted(text)} is not a sign, such as 1 or -1" if text else "the sign is missing")
    return value


class Edges:
    """A network being read. Agents keep the order in which they are first named."""

    def __init__(self, where: str, reading: str) -> None:
        self.where = where
        self.notes = [reading]
        self.agents: dict[str, None] = {}
        self.named = True
        self._edges: dict[tuple[str, str], tuple[int, str]] = {}
        self._met: Counter[str] = Counter()

    def add_agent(self, name: str) -> None:
        """Add an agent, unless it is known."""
        if name not in self.agents:
            self.agents[name] = None
            check_count(self.where, len(self.agents), AGENTS, "agents")

    def add(self, source: str, target: str, weight: float | None, place: str, directed: bool = True) -> None:
        """Add an edge, which is positive if it has no weight. `place` says where the file gives it."""
        self.add_agent(source)
        self.add_agent(target)
        if weight == 0 or source == target:
            self._met["zero" if weight == 0 else "loop"] += 1
            return
        sign = -1 if weight and weight < 0 else 1
        if weight not in (1, -1):
            self._met["unsigned" if weight is None else "weighted"] += 1
        before = len(self._edges)
        for ends in ((source, target),) if directed else ((source, target), (target, source)):
            known, earlier = self._edges.setdefault(ends, (sign, place))
            if known != sign:
                raise FileError(
                    f"{self.where}, {place}: the edge from {quoted(source)} to {quoted(target)} is given "
                    f"twice, with opposite signs (also in {earlier}). Keep one of the two."
                )
        if len(self._edges) == before:
            self._met["duplicate"] += 1
        elif not directed:
            self._met["undirected"] += 1
        check_count(self.where, len(self._edges), EDGES, "edges")

    def _account(self) -> list[str]:
        sentences = {
            "undirected": ("undirected edge", "{} became one edge in each direction."),
            "weighted": ("edge", "Only the sign was kept of the weight of {}: the model has no weights."),
            "unsigned": ("edge", "{} had no sign or weight, and became positive."),
            "zero": ("edge", "Dropped {} of weight 0."),
            "duplicate": ("duplicate edge", "Dropped {}: each edge counts once."),
            "loop": ("self-loop", "Dropped {}: every agent always listens to itself, with a positive sign."),
        }
        notes = [
            text.format(counted(self._met[key], noun))
            for key, (noun, text) in sentences.items()
            if self._met[key]
        ]
        linked = {name for ends in self._edges for name in ends}
        if isolated := [name for name in self.agents if name not in linked]:
            notes.append(
                f"Kept {counted(len(isolated), 'isolated agent')}, without edges: {listed(isolated)}."
            )
        keys = {name: re.sub(r"\s", "", plain(name)).rstrip(".,") for name in self.agents}
        spellings = Counter(keys.values())
        if alike := sorted((name for name, key in keys.items() if spellings[key] > 1), key=keys.__getitem__):
            notes.append(f"These names look alike, but were kept as different agents: {listed(alike, 6)}.")
        return notes

    def as_table(self, filename: str) -> EdgeTable:
        """The network, with its edges in one order whatever the format."""
        if not self.agents:
            raise FileError(f"{self.where} holds no agents.")
        index = {name: place for place, name in enumerate(self.agents)}
        edges = sorted(
            (index[source], index[target], sign) for (source, target), (sign, _) in self._edges.items()
        )
        sources, targets, signs = zip(*edges, strict=True) if edges else ((), (), ())
        summary = (
            f"Read {counted(len(index), 'agent')} and {counted(len(edges), 'directed edge')}, "
            f"{signs.count(-1):,} of them negative."
        )
        return EdgeTable(
            filename=filename,
            names=tuple(index) if self.named else None,
            notes=(summary, self.notes[0], *self._account(), *self.notes[1:]),
            size=len(index),
            sources=sources,
            targets=targets,
            signs=signs,
        )
