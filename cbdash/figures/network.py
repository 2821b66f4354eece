"""The signed network, with agents coloured by opinion."""

import numpy as np

from cbdash.draws import Stream, permutation
from cbdash.figures import scales, style
from cbdash.figures.colours import OPINION_SCALE
from cbdash.figures.layouts import layout_of, places_of
from cbdash.figures.stepping import caption, joined, places
from cbdash.figures.style import Figure, Trace
from cbdash.figures.trajectories import shown_agents
from cbdash.model.arguments import Floats, Ints
from cbdash.scenario.run import Run
from cbdash.wording import shorten

MOST_EDGES = 1600
MOST_TIES = 12_000
MOST_ARROWS = 300
MOST_NAMES = 40
TRUST = (70, 130, 200)
DISTRUST = (226, 84, 96)

_ARRANGED = {
    "camps": "Agents who end with like opinions stand together.",
    "ties": "Trusting edges pull agents together.",
    "wiring": "",
}


def _spells(run: Run) -> dict[tuple[int, int], list[tuple[int, int, int]]]:
    """For each edge that an event changes: the first and last step of each of its signs."""
    network, spells = run.society.network, dict[tuple[int, int], list[tuple[int, int, int]]]()
    for step, signs in run.timeline.ties:
        for (source, target), sign in signs.items():
            first = (0, run.scenario.steps, int(network.weights[target, source]))
            *earlier, (since, last, before) = spells.get((source, target), [first])
            spells[source, target] = [*earlier, (since, step - 1, before), (step, last, sign)]
    return spells


def ties_of(run: Run) -> Ints:
    """A row for each edge between two agents: source, target, sign, and its first and last step."""
    network, spells = run.society.network, _spells(run)
    ends = np.stack([network.sources, network.targets]).astype(np.int64)
    changed = [source * network.size + target for source, target in spells]
    kept = network.between_agents & ~np.isin(ends[0] * network.size + ends[1], changed)
    lasting = np.column_stack([*ends, network.signs, np.tile([0, run.scenario.steps], (len(kept), 1))])[kept]
    passing = [
        (*pair, sign, first, last)
        for pair, each in spells.items()
        for first, last, sign in each
        if sign and first <= last
    ]
    ties = np.concatenate([lasting, np.array(passing, np.int64).reshape(-1, 5)])
    if "signs" not in run.model.reads:
        ties[:, 2] = 1
    return ties


def ties_to_show(run: Run, agent: int | None) -> Ints:
    """The ties that light up with an agent: everyone's, or in a large network only those of `agent`."""
    if len(shown_agents(run)) == run.scenario.agents and run.scenario.edges <= MOST_TIES:
        return ties_of(run)
    if agent is None:
        return np.zeros((0, 5), np.int64)
    ties = ties_of(run)
    return ties[(ties[:, :2] == agent).any(axis=1)][:MOST_EDGES]


def _drawn(run: Run, ties: Ints, places: Floats, layout: str) -> Ints:
    """All ties, or a sample with those that events change; but none that wraps around a lattice."""
    if layout == "wiring" and getattr(run.scenario.network, "topology", None) == "lattice":
        ties = ties[np.abs(places[ties[:, 0]] - places[ties[:, 1]]).max(axis=1) < 1.5]
    if len(ties) > MOST_EDGES:
        order = permutation(0, Stream.SAMPLE, len(ties))
        lasting = ties[order, 4] - ties[order, 3] == run.scenario.steps
        ties = ties[np.sort(order[np.argsort(lasting, kind="stable")[:MOST_EDGES]])]
    return ties


def sampling_note(run: Run) -> str:
    """What the picture leaves out, if anything."""
    shown, agents = len(shown_agents(run)), run.scenario.agents
    edges = len(run.society.network.signs) - agents
    parts = [f"{shown:,} of {agents:,} agents"] if shown < agents else []
    parts += [f"{MOST_EDGES:,} of {edges:,} edges"] if edges > MOST_EDGES else []
    return f"Showing {' and '.join(parts)}." if parts else ""


def _arrows(ends: Floats, colour: str) -> Trace:
    """A head on each edge, nearer the agent who listens."""
    along = ends[:, 1] - ends[:, 0]
    x, y = (ends[:, 0] + 0.7 * along).round(3).T.copy()
    angles = np.degrees(np.arctan2(along[:, 0], along[:, 1])).round()
    marker = {"symbol": "triangle-up", "size": 7, "angle": angles, "color": colour}
    return style.dots(x, y, marker, hoverinfo="skip")


def _edges(run: Run, ties: Ints, places: Floats) -> list[Trace]:
    opacity = float(np.clip(4 / np.sqrt(len(ties) + 1), 0.1, 0.7).round(2))
    signed, data = "signs" in run.model.reads, []
    kinds = [(1, "trust", TRUST, "solid"), (-1, "distrust", DISTRUST, "dot")]
    for sign, name, rgb, dash in kinds if signed else [(1, "influence", TRUST, "solid")]:
        of_sign = ties[ties[:, 2] == sign]
        spans = of_sign[:, 3] * (run.scenario.steps + 1) + of_sign[:, 4]
        for span in np.unique(spans).tolist():
            ends, during = places[of_sign[spans == span, :2]], divmod(span, run.scenario.steps + 1)
            lasting = during == (0, run.scenario.steps)
            colour = f"rgba{(*rgb, opacity if lasting else 0.8)}"
            # A thousand faint dotted lines are only noise, and slow to draw.
            few = len(ties) <= MOST_ARROWS or not lasting
            lines = style.lines(
                joined(ends[..., 0]), joined(ends[..., 1]), colour, 1, dash if few else "solid"
            )
            for trace in [lines, _arrows(ends, f"rgba{(*rgb, 0.75)}")] if few else [lines]:
                data.append(trace if lasting else trace | {"meta": {"during": during}})
        # The edges are too faint to serve as their own legend.
        key = {"name": name, "meta": {"term": "positive" if signed else "edge"}}
        data.append(
            style.lines([None], [None], f"rgb{rgb}", 2, dash if len(ties) <= MOST_ARROWS else "solid", **key)
        )
    return data


def _agents(run: Run, places: Floats) -> list[Trace]:
    shown = shown_agents(run)
    x, y = places[shown].T.copy()
    marker = {"colorscale": OPINION_SCALE, "cmin": -1, "cmax": 1, "line": {"width": 0.6, "color": "#566074"}}
    marker["size"] = round(float(np.clip(105 / np.sqrt(len(shown)), 6, 16)))
    names = [style.plain(run.names[agent]) for agent in shown]
    hover = "%{text}: %{marker.color}<extra></extra>"
    data = [style.dots(x, y, marker, text=names, hovertemplate=hover, meta={"opinions": True})]
    if len(shown) <= MOST_NAMES:
        labels = [style.plain(shorten(run.names[agent], 16)) for agent in shown]
        words = {"mode": "markers+text", "text": labels, "textposition": "top center", "hoverinfo": "skip"}
        font = {"color": style.INK, "size": 11}
        data.append(style.dots(x, y, {"size": marker["size"], "color": style.CLEAR}, textfont=font) | words)
    for end, (_, colour) in zip(scales.ends(run.scale), (OPINION_SCALE[0], OPINION_SCALE[-1]), strict=True):
        data.append(
            style.dots([None], [None], {"size": 10, "color": colour}, name=style.plain(shorten(end, 50)))
        )
    return data


def network(run: Run, layout: str | None = None, agent: int | None = None) -> Figure:
    """Edges of trust and distrust, between agents in the colours of their opinions.

    `agent` and its neighbours get a place even if only a sample of the agents is drawn.
    """
    layout, placed = layout_of(run, layout), shown_agents(run)
    spots = places_of(run, layout)
    ties = _drawn(run, ties_of(run), spots, layout)
    pad = 0.2 if len(placed) <= MOST_NAMES else 0.13
    if agent is not None and len(placed) < run.scenario.agents:
        placed = np.unique([*placed, agent, *ties_to_show(run, agent)[:, :2].ravel()])
    (left, bottom), (right, top) = (
        (np.floor(spots.min(axis=0) * 4) / 4).tolist(),
        (np.ceil(spots.max(axis=0) * 4) / 4).tolist(),
    )
    directed = "Arrows point to the listener." if 0 < len(ties) <= MOST_ARROWS else ""
    words = caption(" ".join(filter(None, (_ARRANGED[layout], directed, sampling_note(run)))))
    return style.figure(
        [*_edges(run, ties, spots), *_agents(run, spots)],
        xaxis=style.hidden_axis(left - pad, right + pad, fixedrange=False),
        yaxis=style.hidden_axis(bottom - 0.08, top + pad, fixedrange=False, scaleanchor="x"),
        margin={"l": 2, "r": 2, "t": 2, "b": 2},
        hovermode=False,
        meta=words | places(placed, *spots[placed].T.copy()),
    )
