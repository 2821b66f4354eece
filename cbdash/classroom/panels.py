"""A panel: the same people's opinions in several rounds, and who hears whom. And the files that hold one."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.files.cells import (
    Cell,
    Row,
    heading_of,
    name_of,
    number_in,
    number_of,
    plain,
    text_of,
    without_decimals,
)
from cbdash.files.errors import FileError
from cbdash.files.limits import TABLE, check_count
from cbdash.files.networks import read_network
from cbdash.files.sources import open_source
from cbdash.files.tables import Table, has_columns, open_table
from cbdash.model.arguments import Floats
from cbdash.model.influence import Influence, as_influence
from cbdash.model.measures import midpoints
from cbdash.scenario.uploads import EdgeTable
from cbdash.survey.tallies import MOST_POINTS
from cbdash.wording import counted, listed, quoted

MOST_ROUNDS = 200
MOST_ANSWERS = 2_000_000

Scale = tuple[float, float]

_PEOPLE = ("person", "participant", "respondent", "subject", "student", "agent", "node")
_PERSON = (*_PEOPLE, *(f"{word}id" for word in _PEOPLE), "id", "name")
_ROUND = ("round", "wave", "time", "step", "period", "date")
_OPINION = ("opinion", "answer", "response", "value")
_ROUND_COLUMN = re.compile(r"(?:opinion|answer|response)?(?:round|wave|time|step|period|[rwt])?(\d+)")
_NO_ANSWER = ("", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-")


@dataclass(frozen=True, eq=False)
class Panel:
    """Opinions in [−1, 1] with a row for each round and a column for each person; NaN is no answer."""

    opinions: Floats
    weights: Influence
    points: int | None = None
    """How many answers the scale has. Each stands for the middle of its bin. None is a smooth scale."""
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out, a sentence each."""

    @classmethod
    def of(cls, opinions: ArrayLike, weights: Any, points: int | None = None) -> "Panel":
        """Check a user's arrays."""
        try:
            values = np.array(opinions, np.float64)
        except (TypeError, ValueError):
            raise ValueError("opinions must be an array of numbers, with NaN for no answer") from None
        if values.ndim != 2 or not values.size:
            raise ValueError(f"opinions must have the shape (rounds, people), not {values.shape}")
        if (outside := np.argwhere(np.abs(values) > 1)).size:
            row, person = outside[0]
            raise ValueError(
                f"opinions must be NaN or in [-1, 1], but opinions[{row}, {person}] is {values[row, person]}"
            )
        network = as_influence(weights)
        if network.size != values.shape[1]:
            raise ValueError(
                f"weights joins {network.size} people, but opinions has {values.shape[1]} columns; it needs "
                "a row for each round and a column for each person"
            )
        if points is None:
            return cls(values, network)
        if points not in range(2, MOST_POINTS + 1):
            raise ValueError(f"points must be a whole number from 2 to {MOST_POINTS}, not {points!r}")
        if (answers := _on_scale(values, int(points))) is None:
            raise ValueError(
                f"with points={points}, each opinion must be the middle of one of {points} equal bins from "
                f"-1 to 1, such as {midpoints(int(points))[0]:.4g}"
            )
        return cls(answers, network, int(points))

    def latest(self) -> Floats:
        """Each person's latest answer by each round. It is NaN only before their first."""
        rounds = np.arange(len(self.opinions))[:, None]
        answered = np.maximum.accumulate(np.where(np.isnan(self.opinions), 0, rounds))
        return np.take_along_axis(self.opinions, answered, axis=0)

    def answer_columns(self) -> dict[str, Any]:
        """The table of answers that `read_panel` reads."""
        people, rounds = np.nonzero(~np.isnan(self.opinions.T))
        names = np.array(self.names, object)
        return {"person": names[people], "round": rounds + 1, "opinion": self.opinions[rounds, people]}

    def edge_columns(self) -> dict[str, Any]:
        """The edge list that `read_panel` reads. The target hears the source."""
        network, names = self.weights, np.array(self.names, object)
        edges = network.between_agents
        sources, targets = names[network.sources[edges]], names[network.targets[edges]]
        return {"source": sources, "target": targets, "sign": network.signs[edges]}


def _on_scale(opinions: Floats, points: int) -> Floats | None:
    """The opinions as exact answers on a scale, or None if one is further off than rounding explains."""
    places = np.minimum(np.nan_to_num(opinions + 1) / 2 * points, points - 1).astype(np.int64)
    answers = np.where(np.isnan(opinions), np.nan, midpoints(points)[places])
    return None if (np.abs(answers - opinions) > 0.0051).any() else answers


def _as_opinions(answers: Floats, scale: Scale | None) -> tuple[Floats, int | None]:
    """Answers as opinions, and the number of answers on their scale if they keep to the steps of one."""
    if scale is None:
        found = ((_on_scale(answers, points), points) for points in range(2, MOST_POINTS + 1))
        return next(((exact, points) for exact, points in found if exact is not None), (answers, None))
    low, high = scale
    if high - low >= MOST_POINTS or low % 1 or high % 1 or np.nanmax(answers % 1):
        return np.clip((2 * answers - low - high) / (high - low), -1, 1), None
    points = int(high - low) + 1
    places = np.nan_to_num(answers - low).astype(np.int64)
    return np.where(np.isnan(answers), np.nan, midpoints(points)[places]), points


def parse_scale(text: str) -> Scale | None:
    """The ends of a scale as someone types them, or None for an empty text.

    >>> parse_scale("1-7"), parse_scale("−3 to 3")
    ((1.0, 7.0), (-3.0, 3.0))
    """
    if not text.strip():
        return None
    number = r"([+-]?\d+(?:[.,]\d+)?)"
    if not (ends := re.fullmatch(rf"{number} *(?:to|-|\.{{2,3}}|:| ) *{number}", plain(text[:60]))):
        raise ValueError(
            f"The scale should be its lowest and highest answer, such as 1-7, not {quoted(text)}."
        )
    return number_of(ends[1]), number_of(ends[2])


def _answer(scale: Scale | None, cell: Cell) -> float:
    if plain(cell) in _NO_ANSWER:
        return np.nan
    value, (low, high) = number_of(cell), scale or (-1, 1)
    if not low <= value <= high:
        advice = "Leave a missing answer empty" if scale else "If the answers are on a scale, give its ends"
        raise ValueError(f"{quoted(text_of(cell))} lies outside {low:g} … {high:g}. {advice}")
    return value


def _round(cell: Cell) -> tuple[float, ...]:
    """A round's place in time: a number, a label such as “wave 2”, or a date that starts with its year."""
    text = plain(cell)
    if (number := number_in(cell)) is not None:
        return (number,)
    if found := re.fullmatch(r"[^\d]*(\d+)", text) or re.fullmatch(
        r"(\d{4})-(\d\d)-(\d\d)(?: 00:00:00)?", text
    ):
        return tuple(map(float, found.groups()))
    if not text:
        raise ValueError("the round is missing")
    raise ValueError(f"{quoted(text_of(cell))} is no round; write a number, or a date such as 2024-03-31")


def _round_columns(headings: list[str]) -> list[tuple[int, int]]:
    """In a table with a column for each round, each such column and its round."""
    matches = ((column, _ROUND_COLUMN.fullmatch(heading)) for column, heading in enumerate(headings))
    return [(column, int(match[1])) for column, match in matches if match]


def _is_header(cells: list[Cell]) -> bool:
    wide = has_columns(cells, _PERSON) and len(_round_columns([heading_of(cell) for cell in cells])) > 1
    return wide or has_columns(cells, _PERSON, _ROUND, _OPINION)


def _answers(table: Table, rows: list[Row], scale: Scale | None) -> tuple[list[str], Floats]:
    """The people, in the order of their first rows, and their opinions."""
    if not table.header or (person := table.column(*_PERSON)) is None:
        raise table.lacks("the columns “person”, “round” and “opinion”, or “person”, “round 1”, “round 2” …")
    names = without_decimals([table.read(row, person, name_of) for row in rows])
    when, what = table.column(*_ROUND), table.column(*_OPINION)
    if when is not None and what is not None:
        table.note_unused([person, when, what])
        cells = [
            (name, table.read(row, when, _round), row, what) for name, row in zip(names, rows, strict=True)
        ]
    else:
        columns = _round_columns(table.headings)
        table.note_unused([person, *(column for column, _ in columns)])
        check_count(table.where, len(rows) * len(columns), MOST_ANSWERS, "answers")
        named = zip(names, rows, strict=True)
        cells = [(name, (at,), row, column) for name, row in named for column, at in columns]
    people = {name: place for place, name in enumerate(dict.fromkeys(names))}
    rounds = {at: place for place, at in enumerate(sorted({at for _, at, _, _ in cells}))}
    check_count(table.where, len(rounds), MOST_ROUNDS, "rounds")
    check_count(table.where, len(rounds) * len(people), MOST_ANSWERS, "answers")
    opinions, seen = np.full((len(rounds), len(people)), np.nan), np.zeros((len(rounds), len(people)), int)
    for name, at, row, column in cells:
        place = rounds[at], people[name]
        if seen[place]:
            raise table.error(row[0], column, f"{quoted(name)} already has this round in row {seen[place]}")
        seen[place], opinions[place] = row[0], table.read(row, column, partial(_answer, scale))
    if np.isnan(opinions).all():
        raise FileError(f"{table.where} holds no answers.")
    if all(len(at) == 1 for at in rounds) and len(set(np.diff([at[0] for at in rounds]).round(9))) > 1:
        table.notes.append("The rounds are unevenly spaced, but each counts as one step.")
    if not scale and np.nanmin(opinions) >= 0:
        table.notes.append("No opinion is negative. If the answers run from 0 to 1, give that scale.")
    return list(people), opinions


def _network_of(people: list[str], edges: EdgeTable, filename: str, notes: list[str]) -> Influence:
    """The network between those who are in the table of answers, in its order."""
    if edges.names is None:
        if edges.size != len(people):
            raise FileError(
                f"{edges.filename} joins {edges.size:,} unnamed people, but {filename} has {len(people):,}."
            )
        notes.append(f"{edges.filename} names nobody, so people were matched by their order.")
    names, places = edges.names or people, {name: place for place, name in enumerate(people)}
    place = np.array([places.get(name, -1) for name in names])
    sources, targets = place[list(edges.sources)], place[list(edges.targets)]
    kept = (sources >= 0) & (targets >= 0)
    if not kept.any():
        raise FileError(
            f"No edge of {edges.filename} joins two people of {filename}. The network names "
            f"{listed(names, 3)}; the answers name {listed(people, 3)}."
        )
    if silent := [name for name in names if name not in places]:
        notes.append(f"In the network but without answers, so left out: {listed(silent)}.")
    if alone := sorted(places.keys() - names, key=places.__getitem__):
        notes.append(f"Not in the network, so hearing nobody: {listed(alone)}.")
    return Influence.from_edges(len(people), sources[kept], targets[kept], np.array(edges.signs)[kept])


def read_panel(
    answers: str | Path,
    network: str | Path,
    *,
    scale: Scale | None = None,
    filenames: tuple[str, str] | None = None,
) -> Panel:
    """Read a panel: people's opinions in several rounds, and the network between them.

    Parameters
    ----------
    answers : path
        A csv or xlsx table with the columns `person`, `round` and `opinion`, or with `person` and a column
        for each round (`round 1`, `round 2`, …). An empty cell or an absent row is no answer.
    network : path
        An edge list, a matrix, GraphML or GML with the same names. An edge's target hears its source.
    scale : (low, high), optional
        The lowest and highest possible answer. Without it, opinions must lie in [−1, 1].
    filenames : (str, str), optional
        What messages call the two files, if not by their own names.

    Returns
    -------
    Panel
        Its `opinions`, `weights` and `points` are the arguments of `score_panel`. Its `names` are the people,
        and its `notes` say what the reader assumed.

    Examples
    --------
    >>> from cbdash.resources import DATA
    >>> examples = DATA / "examples"
    >>> panel = read_panel(examples / "panel-answers.csv", examples / "panel-network.csv", scale=(1, 10))
    >>> panel.opinions.shape
    (5, 60)
    """
    if scale and not scale[0] < scale[1]:
        raise ValueError(
            f"The scale's lowest answer, {scale[0]:g}, should be below its highest, {scale[1]:g}."
        )
    called = filenames or (None, None)
    with open_source(Path(answers), called[0], TABLE) as source:
        table = open_table(source, _is_header)
        people, opinions = _answers(table, table.drop_total(table.all_rows()), scale)
    edges = read_network(Path(network), filename=called[1])
    notes = [
        f"Read {counted(int((~np.isnan(opinions)).sum()), 'answer')} of "
        f"{counted(len(people), 'person', 'people')} in {counted(len(opinions), 'round')}.",
        *source.notes,
        *table.notes,
        *edges.notes,
    ]
    opinions, points = _as_opinions(opinions, scale)
    if points:
        notes.append(f"The scale has {points} answers, so each model predicts one of them.")
    weights = _network_of(people, edges, source.filename, notes)
    return Panel(opinions, weights, points, tuple(people), tuple(notes))
