"""Every agent's opinion over time."""

from typing import Any

import numpy as np

from cbdash.figures import style
from cbdash.figures.colours import DENSITY_SCALE, shades, trait_legend
from cbdash.figures.style import Figure, Trace
from cbdash.model.arguments import Floats
from cbdash.model.measures import histogram, midpoints
from cbdash.scenario.run import Run

MOST_LINES = 300
MOST_POINTS = 110_000
_DENSITY_BINS = 50


def drawn_as_density(run: Run) -> bool:
    """Whether a run has too many lines, or too long ones, to draw each."""
    return run.scenario.agents > MOST_LINES or run.opinions.size > MOST_POINTS


def density_note(run: Run) -> str:
    """What is drawn in place of lines, if anything."""
    words = (
        f"Too many lines: showing the density of {run.scenario.agents:,} agents (full colour is 10% of them)"
    )
    return words if drawn_as_density(run) else ""


def joined(rows: Floats) -> Floats:
    """Rows as one broken line. Three decimals are finer than a pixel."""
    return np.concatenate([rows, np.full((len(rows), 1), np.nan)], axis=1).round(3).ravel()


def run_traces(run: Run, palette: str, **axes: Any) -> list[Trace]:
    """A trace for each shade of agents, or one map of their density."""
    if drawn_as_density(run):
        shares = histogram(run.opinions, _DENSITY_BINS).T / run.scenario.agents
        heat = {"type": "heatmap", "y": midpoints(_DENSITY_BINS), "z": np.ascontiguousarray(shares.round(4))}
        look = {"colorscale": DENSITY_SCALE, "zmin": 0, "zmax": 0.1, "showscale": False, "hoverinfo": "skip"}
        return [heat | look | axes]
    steps = np.arange(len(run.opinions) + 1, dtype=np.int32)
    return [
        style.lines(
            np.tile(steps, len(shade.members)),
            joined(run.opinions.T[shade.members]),
            shade.colour + "c0",
            1.1,
            shade.dash,
            meta={"agents": shade.members.tolist()},
            **axes,
        )
        for shade in shades(run.society.traits, palette, run.model)
    ]


def colour_key(palette: str, *runs: Run | None) -> list[tuple[str, str, str]]:
    """The legend's entries for those of some runs that are drawn as lines, each entry once."""
    lined = (run for run in runs if run and not drawn_as_density(run))
    return list(dict.fromkeys(entry for run in lined for entry in trait_legend(palette, run.model)))


def legend_traces(entries: list[tuple[str, str, str]]) -> list[Trace]:
    """Empty traces that put some colours in a legend."""
    return [style.lines([None], [None], colour, 3, dash, name=name) for name, colour, dash in entries]


def trajectories(
    run: Run, step: int | None = None, palette: str = "paper", pinned: Run | None = None
) -> Figure:
    """Opinions against steps, coloured by traits; beside those of a pinned run, if there is one."""
    data = run_traces(run, palette)
    layout: dict[str, Any] = {
        "xaxis": style.axis("Step", range=[0, max(run.scenario.steps, 1)], showgrid=False),
        "yaxis": style.axis("Opinion", range=[-1.04, 1.04], nticks=7),
    }
    if pinned:
        data += run_traces(pinned, palette, xaxis="x2")
        span = [0, max(pinned.scenario.steps, 1)]
        layout["xaxis2"] = style.axis("Step of the pinned run", range=span, domain=[0, 0.48], showgrid=False)
        layout["xaxis"] |= style.axis("Step of this run", domain=[0.52, 1])
        layout["yaxis"]["anchor"] = "x2"
    if step is not None:
        data += legend_traces(colour_key(palette, pinned, run))
        if step < run.scenario.steps:
            data.append(style.lines([step, step], [-1.04, 1.04], style.INK, 1.5))
    return style.figure(data, legend=step is not None, hovermode=False, **layout)
