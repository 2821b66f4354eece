"""Small multiples on one pair of axes. Plotly takes seconds over eighty subplots, and no time over these."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.figures import style
from cbdash.figures.colours import shades, trait_legend
from cbdash.figures.stepping import joined
from cbdash.figures.style import Figure, Trace
from cbdash.figures.trajectories import legend_traces
from cbdash.model.arguments import Floats
from cbdash.model.measures import BINS
from cbdash.scenario.run import Run

_WIDTH = 0.88
_HEIGHT = 0.76
_LINES_SHARE = 0.74
"""How much of a panel the trajectories take; the final histogram has the rest."""

RUNS_KEY = (
    "Each line is one agent's opinion over time, coloured by its traits. The grey bars count the opinions "
    "at the last step."
)
AGREEMENT_KEY = (
    "In an agreement plot, the top left corner is indifference, the other corners are unanimity, and the "
    "middle of the long side is an even split."
)


@dataclass(frozen=True)
class Plot:
    """A titled figure, and its height in pixels. A mark's `customdata` is the number of its run."""

    title: str
    caption: str
    figure: Figure
    height: int


@dataclass
class Facets:
    """A grid of panels, each with coordinates from 0 to 1."""

    rows: int
    columns: int
    data: list[Trace] = field(default_factory=list)
    notes: list[dict[str, Any]] = field(default_factory=list)

    def x(self, column: ArrayLike, share: ArrayLike) -> Floats:
        """From a panel's coordinates to the figure's."""
        return np.add(column, np.multiply(share, _WIDTH)).round(4)

    def y(self, row: ArrayLike, share: ArrayLike) -> Floats:
        """The same, upwards; row 0 is on top."""
        return np.subtract(np.multiply(share, _HEIGHT), row).round(4)

    def title(self, row: int, column: int, text: str) -> None:
        """Words above a panel."""
        place = float(self.x(column, 0)), float(self.y(row, 1))
        self.notes.append(style.note(*place, text, xanchor="left", yanchor="bottom", align="left"))

    def figure(self, across: tuple[str, dict[float, str]], up: tuple[str, dict[float, str]]) -> Figure:
        """The figure, given each axis's title and the tick labels of one panel."""
        fixed = {"showgrid": False, "fixedrange": True, "tickangle": 0}
        x_ticks = [float(self.x(column, at)) for column in range(self.columns) for at in across[1]]
        y_ticks = [float(self.y(row, at)) for row in range(self.rows) for at in up[1]]
        return style.figure(
            self.data,
            legend=any("name" in trace for trace in self.data),
            annotations=self.notes,
            margin={"l": 56, "r": 4, "t": 34, "b": 42},
            xaxis=style.axis(
                across[0],
                range=[-0.02, self.columns - 0.08],
                tickvals=x_ticks,
                ticktext=[*across[1].values()] * self.columns,
                **fixed,
            ),
            yaxis=style.axis(
                up[0],
                range=[0.97 - self.rows, 1],
                tickvals=y_ticks,
                ticktext=[*up[1].values()] * self.rows,
                **fixed,
            ),
        )


def _bars(grid: Facets, row: int, column: int, run: Run) -> tuple[Floats, Floats]:
    """The outline of the final histogram, lying on its side. The full width is half of the agents or more."""
    counts = run.histograms[-1]
    lengths = np.concatenate([[0], np.repeat(counts / max(counts.max(), run.scenario.agents / 2), 2), [0, 0]])
    edges = np.append(np.repeat(np.arange(BINS + 1) / BINS, 2), 0)
    return grid.x(column, _LINES_SHARE + 0.02 + lengths * (0.98 - _LINES_SHARE)), grid.y(row, edges)


def run_grid(runs: Sequence[Run], titles: Sequence[str], columns: int, palette: str) -> Figure:
    """Each run's trajectories and final histogram, row by row. A click anywhere in a panel names its run."""
    grid = Facets(-(-len(runs) // columns), columns)
    strokes: dict[tuple[str, str], list[tuple[Floats, Floats]]] = defaultdict(list)
    outlines, frames = [], []
    for number, (run, title) in enumerate(zip(runs, titles, strict=True)):
        row, column = divmod(number, columns)
        x = grid.x(column, np.linspace(0, _LINES_SHARE, len(run.opinions)))
        for shade in shades(run.society.traits, palette, run.model):
            y = grid.y(row, (run.opinions.T[shade.members] + 1) / 2)
            strokes[shade.colour, shade.dash].append((np.broadcast_to(x, y.shape), y))
        outlines.append(_bars(grid, row, column, run))
        frames.append((grid.x(column, [0, 1, 1, 0, 0]), grid.y(row, [0, 0, 1, 1, 0])))
        grid.title(row, column, title)

    def trace(pieces: Sequence[tuple[Floats, Floats]], colour: str, *look: Any, **more: Any) -> Trace:
        x, y = (joined(np.vstack(part)) for part in zip(*pieces, strict=True))
        return style.lines(x, y, colour, *look, **more)

    numbers = np.arange(grid.rows * columns, dtype=float).reshape(grid.rows, columns)
    numbers[numbers >= len(runs)] = np.nan
    targets = {
        "type": "heatmap",
        "x0": 0.44,
        "dx": 1,
        "y0": 0.45,
        "dy": -1,
        "z": numbers,
        "customdata": numbers,
    }
    targets |= {
        "opacity": 0,
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "Open in Explore<extra></extra>",
    }
    grid.data = [
        targets,
        trace(frames, "rgba(138,148,166,0.45)"),
        *(trace(pieces, colour + "a0", 0.8, dash) for (colour, dash), pieces in strokes.items()),
        trace(outlines, style.NEUTRAL, 0, fill="toself", fillcolor="rgba(138,148,166,0.75)"),
        *legend_traces([*dict.fromkeys(key for run in runs for key in trait_legend(palette, run.model))]),
    ]
    steps = {0.0: "0", _LINES_SHARE: str(runs[0].scenario.steps)}
    return grid.figure(("Step, and the final histogram", steps), ("Opinion", {0.0: "−1", 0.5: "0", 1.0: "1"}))


def agreement_grid(titles: Sequence[str], columns: int) -> Facets:
    """Empty agreement plots of 100 agents: θ₊/100 runs across a panel, and 1 + θ₋/100 up it."""
    grid = Facets(-(-len(titles) // columns), columns)
    row, column = np.divmod(np.arange(len(titles))[:, None], columns)
    x, y = grid.x(column, [0, 1, 0, 0, 0.5]), grid.y(row, [1, 1, 0, 1, 0.5])
    grid.data.append(style.lines(joined(x), joined(y), "rgba(138,148,166,0.6)"))
    for number, title in enumerate(titles):
        grid.title(*divmod(number, columns), title)
    return grid


def agreement_figure(grid: Facets, palette: str) -> Figure:
    """A grid of agreement plots, with its axes and legend."""
    grid.data += legend_traces(trait_legend(palette))
    across = ("θ₊, sum of agreeing opinions", {0.0: "0", 0.5: "50", 1.0: "100"})
    return grid.figure(across, ("θ₋, sum of disagreeing opinions", {0.0: "−100", 0.5: "−50", 1.0: "0"}))
