"""One description of a figure serves every step of a run.

A description is a Plotly figure whose traces may say, in their `meta`, where their numbers come from:

    steps     {attribute: a value for each step}, such as {"y": rows}. A short list ends on its last value
    lines     "run", "pinned" or "faint": the trace is one line for each of `agents` in that run
    opinions  true: the markers are the drawn agents, coloured by their opinions
    during    [first, last]: the trace shows only in these steps
    term      the glossary's key for the trace's name

The layout's `meta` may hold:

    caption   words, in which "[words](key)" marks a glossary term and "{0}" is the first of `values`
    playhead  true: the x axes are steps
    places    {agents, x, y}: where agents stand

"{step}" in a name or a caption stands for the step.

assets/js/stage/figure.js reads the same descriptions in the browser.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cbdash.figures.style import Figure, Trace
from cbdash.model.arguments import Floats, Ints


def joined(rows: Floats) -> Floats:
    """Rows as one broken line. Three decimals are finer than a pixel."""
    return np.concatenate([rows, np.full((len(rows), 1), np.nan)], axis=1).round(3).ravel()


def broken_lines(opinions: Floats) -> dict[str, Any]:
    """The x and y of a line for each column of `opinions`."""
    steps = np.arange(len(opinions) + 1, dtype=np.int32)
    return {"x": np.tile(steps, opinions.shape[1]), "y": joined(opinions.T)}


def caption(text: str, *values: Any) -> dict[str, Any]:
    """A layout's `meta` with words on the figure. Each of `values` has a text for each step."""
    return {"caption": text, "values": list(values)}


def places(agents: Ints, x: Floats, y: Floats) -> dict[str, Any]:
    """A layout's `meta` that says where some agents stand, so that they can be pointed at."""
    return {"places": {"agents": agents, "x": x, "y": y}}


def _at(rows: Any, step: int) -> Any:
    return rows[min(step, len(rows) - 1)]


def caption_at(figure: Figure, step: int) -> str:
    """A figure's caption at a step, as plain text."""
    meta = figure["layout"].get("meta", {})
    text = re.sub(r"\{(\d)\}", lambda at: _at(meta["values"][int(at[1])], step), meta.get("caption", ""))
    return re.sub(r"\[([^\]]+)\]\([\w.]+\)", r"\1", text).replace("{step}", str(step))


def with_opinions(figure: Figure, opinions: Mapping[str, Floats]) -> Figure:
    """A description that needs nothing else. `opinions` has the drawn agents' rows of each run."""

    def filled(trace: Trace) -> Trace:
        meta = trace.get("meta", {})
        if "lines" in meta:
            lines = broken_lines(opinions[meta["lines"]][:, meta["agents"]])
            return trace | lines | {"meta": {"agents": meta["agents"]}}
        if "opinions" in meta:
            return trace | {"meta": {"steps": {"marker.color": opinions["run"].round(3)}}}
        return trace

    return {"data": [*map(filled, figure["data"])], "layout": figure["layout"]}


def at_step(figure: Figure, step: int, *, playable: bool = False) -> Figure:
    """The figure at one step. A `playable` one keeps what the other steps need."""

    def fixed(trace: Trace) -> Trace:
        meta, trace = trace.get("meta", {}), dict(trace)
        for path, rows in meta.get("steps", {}).items():
            outer, _, inner = path.partition(".")
            trace[outer] = trace[outer] | {inner: _at(rows, step)} if inner else _at(rows, step)
        if "during" in meta:
            trace["visible"] = meta["during"][0] <= step <= meta["during"][1]
        if "{step}" in trace.get("name", ""):
            trace |= {
                "name": trace["name"].replace("{step}", str(step)),
                "meta": meta | {"name": trace["name"]},
            }
        return trace if playable else {key: value for key, value in trace.items() if key != "meta"}

    layout = {key: value for key, value in figure["layout"].items() if playable or key != "meta"}
    return {"data": [*map(fixed, figure["data"])], "layout": layout | {"showlegend": True}}
