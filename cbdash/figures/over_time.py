"""A measure at every step, beside that of other runs and inside its band over many seeds."""

from typing import Any

import numpy as np

from cbdash.figures import scales, style
from cbdash.figures.stepping import caption
from cbdash.figures.style import Figure, Trace
from cbdash.figures.trajectories import FAINT, SIDES
from cbdash.model.arguments import Floats
from cbdash.model.measures import MEASURES
from cbdash.scenario.run import Run

_BAND = "rgba(101,88,232,0.2)"


def _values(run: Run, name: str) -> Floats:
    """Five significant digits are finer than a pixel. What is not finite leaves a gap."""
    return np.array([float(f"{value:.5g}") if np.isfinite(value) else np.nan for value in run.measure(name)])


def _span(values: Floats) -> list[float]:
    """From zero, in steps coarse enough to hold still during a drag."""
    low, high = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
    unit = 10 ** np.floor(np.log10(high - low or 1)) / 2
    low, high = np.floor(low / unit) * unit, max(np.ceil(high / unit) * unit, low + unit)
    return [float(low - 0.03 * (high - low)), float(high + 0.03 * (high - low))]


def _band(seeds: Floats) -> Trace:
    known = np.flatnonzero(np.isfinite(seeds).all(axis=0))
    low, high = np.quantile(seeds[:, known], (0.1, 0.9), axis=0) if len(known) else np.zeros((2, 0))
    outline = np.r_[known, known[::-1]], np.r_[low, high[::-1]]
    name = f"The middle 80% of {len(seeds)} seeds"
    return style.lines(*outline, _BAND, 0, fill="toself", fillcolor=_BAND, name=name, meta={"term": "band"})


def over_time(
    run: Run,
    name: str,
    pinned: Run | None = None,
    *,
    faint: Run | None = None,
    seeds: Floats | None = None,
    sides: tuple[str, str] = SIDES,
) -> Figure:
    """The measure called `name` against steps. `seeds` has a row of its values for each of many seeds."""
    label, values, notes = style.plain(MEASURES.named(name).label), _values(run, name), ""
    data = [] if seeds is None else [_band(seeds)]
    if pinned and name == "cost" and pinned.later != run.later:
        pinned, notes = None, " The pinned run is left out, since it is not compared with these answers."
    for other, words, colour, dash in (
        (faint, FAINT, style.NEUTRAL, "solid"),
        (pinned, sides[0], style.INK, "dot"),
    ):
        if other:
            y = _values(other, name)
            data.append(style.lines(np.arange(len(y)), y, colour, 1.5, dash, name=style.plain(words)))
    steps = np.arange(len(values))
    data.append(style.lines(steps, values, style.MODEL, 2.5, name=style.plain(sides[1])))
    last = max(run.scenario.steps, pinned.scenario.steps if pinned else 0)
    span = _span(np.concatenate([trace["y"] for trace in data]))
    rows: dict[str, Any] = {"x": steps[:, None], "y": values[:, None]}
    data.append(style.dots([], [], {"size": 9, "color": style.MODEL}, cliponaxis=False, meta={"steps": rows}))
    texts = [scales.minus(f"{value:.4g}") if np.isfinite(value) else "no value" for value in values.tolist()]
    return style.figure(
        data,
        xaxis=style.step_axis("Step", last),
        yaxis=style.axis(label, range=span, nticks=7),
        margin={"l": 62, "r": 14, "t": 8, "b": 41},
        hovermode=False,
        meta=caption(f"[{MEASURES[name].label}]({name}) at step {{step}}: {{0}}.{notes}", texts)
        | {"playhead": True},
    )
