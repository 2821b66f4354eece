"""The signed network, with agents coloured by opinion."""

from functools import lru_cache

import numpy as np

from cbdash.draws import Stream, permutation
from cbdash.figures import style
from cbdash.figures.colours import OPINION_SCALE
from cbdash.figures.style import Figure
from cbdash.figures.trajectories import MOST_LINES, MOST_POINTS, joined
from cbdash.model.arguments import Floats, Ints
from cbdash.networks import topologies
from cbdash.scenario.network import FileNetwork, GeneratedNetwork
from cbdash.scenario.run import Run
from cbdash.scenario.spec import Scenario
from cbdash.scenario.uploads import EdgeTable

MOST_EDGES = 1600
TRUST = (70, 130, 200)
DISTRUST = (226, 84, 96)


def shown_agents(run: Run) -> Ints:
    """The agents that are drawn one by one and can be clicked: all, or an even sample."""
    count = min(run.scenario.agents, MOST_LINES, MOST_POINTS // len(run.opinions))
    return np.arange(count) * run.scenario.agents // count


def _circle(turns: np.ndarray, radius: Floats | float = 1.0) -> Floats:
    return np.stack([np.sin(2 * np.pi * turns) * radius, np.cos(2 * np.pi * turns) * radius], axis=1)


def _band(count: int) -> Floats:
    """Around a circle, in three staggered rows once the dots would touch."""
    index = np.arange(count)
    return _circle(index / count, 1 - 0.1 * (index % 3) * (count > 40))


@lru_cache(maxsize=8)
def _springs(table: EdgeTable) -> Floats:
    import networkx

    graph = networkx.empty_graph(table.size)
    graph.add_edges_from(zip(table.sources, table.targets, strict=True))
    return np.array([*networkx.spring_layout(graph, seed=0).values()])


def positions(scenario: Scenario) -> Floats:
    """A place in [-1, 1]² for each agent, in a layout that suits the topology."""
    part, agents, index = scenario.network, scenario.agents, np.arange(scenario.agents)
    places = _band(agents)
    if isinstance(part, FileNetwork) and agents <= MOST_LINES and scenario.roster:
        inside = 1 if part.table.size == agents else 0.75
        places[scenario.roster.places[part.table]] = inside * _springs(part.table)
    elif isinstance(part, GeneratedNetwork) and part.topology == "lattice":
        row, column = np.divmod(index, topologies.lattice_width(agents))
        places = np.stack([2 * column / max(column.max(), 1) - 1, 1 - 2 * row / max(row.max(), 1)], axis=1)
    elif isinstance(part, GeneratedNetwork) and part.topology == "scale-free":
        places = _circle(index * 0.381966, np.sqrt(index / agents))  # A sunflower, with the hubs inside.
    elif isinstance(part, GeneratedNetwork) and part.topology == "communities":
        member = topologies.community_of(agents, part.communities)
        sizes = np.bincount(member)
        radius = 0.9 / (1 + 1 / np.sin(np.pi / max(len(sizes), 2)))
        centres = _circle(member / len(sizes) + 0.25, 1 - radius)
        places = centres + radius * np.concatenate([_band(size) for size in sizes])
    return places.round(3)


def drawn_edges(run: Run) -> Ints:
    """The edges that are drawn: all, or an even sample. A lattice's wrap-around edges are left out."""
    network = run.society.network
    edges = np.flatnonzero(network.between_agents)
    if getattr(run.scenario.network, "topology", None) == "lattice":
        places = positions(run.scenario)
        edges = edges[
            np.abs(places[network.sources[edges]] - places[network.targets[edges]]).max(axis=1) < 1.5
        ]
    return (
        edges if len(edges) <= MOST_EDGES else edges[permutation(0, Stream.SAMPLE, len(edges))[:MOST_EDGES]]
    )


def sampling_note(run: Run) -> str:
    """What the picture leaves out, if anything."""
    shown, agents = len(shown_agents(run)), run.scenario.agents
    edges = len(run.society.network.signs) - agents
    parts = [f"{shown:,} of {agents:,} agents"] if shown < agents else []
    parts += [f"{MOST_EDGES:,} of {edges:,} edges"] if edges > MOST_EDGES else []
    return f"Showing {' and '.join(parts)}" if parts else ""


def network(run: Run, step: int | None = None) -> Figure:
    """Solid edges for trust and dotted ones for distrust. Agents who disagree are squares."""
    graph, places, edges = run.society.network, positions(run.scenario), drawn_edges(run)
    opacity = float(np.clip(5 / np.sqrt(len(edges) + 1), 0.14, 0.8).round(2))
    signed = "signs" in run.model.reads
    signs = graph.signs[edges] if signed else np.ones(len(edges))
    kinds = [(1, "trust", TRUST, "solid"), (-1, "distrust", DISTRUST, "2px,3px")]
    data = []
    for sign, name, rgb, dash in kinds if signed else [(1, "influence", TRUST, "solid")]:
        chosen = edges[signs == sign]
        ends = places[np.stack([graph.sources[chosen], graph.targets[chosen]], axis=1)]
        colour = f"rgba{(*rgb, opacity * (1 if sign > 0 else 1.25))}"
        data.append(style.lines(joined(ends[..., 0]), joined(ends[..., 1]), colour, 1, dash))
        if step is not None:  # The edges are too faint to serve as their own legend.
            data.append(style.lines([None], [None], f"rgb{rgb}", 2, dash, name=name))
    if step is not None:
        shown = shown_agents(run)
        opinions = run.opinions[step, shown]
        marker = {
            "color": opinions.round(3),
            "colorscale": OPINION_SCALE,
            "cmin": -1,
            "cmax": 1,
            "size": 11,
            "symbol": ["square" if opinion < 0 else "circle" for opinion in opinions],
            "line": {"width": 0.5, "color": style.INK},
            "colorbar": {"title": {"text": "Opinion"}, "thickness": 12, "len": 0.7, "outlinewidth": 0},
        }
        names = [style.plain(run.names[agent]) for agent in shown]
        x, y = places[shown].T.copy()
        data.append(
            style.dots(x, y, marker, text=names, hovertemplate="%{text}: %{marker.color}<extra></extra>")
        )
    return style.figure(
        data,
        legend=step is not None,
        xaxis=style.hidden_axis(-1.07, 1.07),
        yaxis=style.hidden_axis(-1.07, 1.07, scaleanchor="x"),
        margin={"l": 2, "r": 2, "t": 2, "b": 2},
        hovermode=step is not None and "closest",
    )
