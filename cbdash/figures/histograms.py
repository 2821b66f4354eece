"""How many agents hold each opinion."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.figures import scales, style
from cbdash.figures.stepping import at_step, caption
from cbdash.figures.style import Figure, Trace
from cbdash.figures.trajectories import FAINT, SIDES
from cbdash.model.categories import categorize
from cbdash.model.measures import BINS, cost_of, histogram, midpoints
from cbdash.scenario.run import Run
from cbdash.survey.tallies import Question

MODEL_BAR = 0.56
"""The width of the model's bars, as a share of a bin."""


def _counts(counts: ArrayLike, name: str) -> Trace:
    heights = np.asarray(counts)
    return {
        "x": midpoints(len(heights)),
        "y": heights,
        "name": name,
        "hovertemplate": f"{name}: %{{y}}<extra></extra>",
    }


def start_bars(counts: ArrayLike, name: str) -> Trace:
    """Wide, pale bars for the opinions that a run starts from."""
    trace = _counts(counts, name)
    return trace | {"type": "bar", "width": 1.8 / len(trace["x"]), "marker": {"color": style.START}}


def model_bars(counts: ArrayLike, name: str) -> Trace:
    """Narrow, strong bars for a model's opinions."""
    trace = _counts(counts, name)
    return trace | {"type": "bar", "width": 2 * MODEL_BAR / len(trace["x"]), "marker": {"color": style.MODEL}}


def real_marks(counts: ArrayLike, name: str) -> Trace:
    """Joined diamonds for the answers that a survey really found."""
    marker = {"symbol": "diamond", "size": 9, "color": style.REAL}
    return _counts(counts, name) | {"type": "scatter", "mode": "lines+markers", "marker": marker}


def answer_axis(question: Question | None) -> dict[str, Any]:
    """Opinions from −1 to 1, labelled with a survey's own answers if there is one."""
    frame = {"range": [-1, 1], "showgrid": False, "fixedrange": True, "tickangle": 0}
    if not question:
        return style.axis("Opinion", dtick=0.5, **frame)
    answers = [str(question.first_answer + place) for place in range(question.points)]
    return style.axis("Answer", tickvals=midpoints(question.points), ticktext=answers, **frame)


def count_axis(tallest: float, agents: int) -> dict[str, Any]:
    """Room for the tallest bar and its label, in steps coarse enough to hold still during a drag."""
    top = min(np.ceil(tallest * 1.12 / agents * 10) * agents / 10, 1.12 * max(tallest, agents))
    return style.axis("Agents", range=[0, float(top)], fixedrange=True, nticks=int(min(max(top, 1), 7)))


def pinned_counts(run: Run, pinned: Run) -> np.ndarray:
    """A pinned run's histograms on another run's scale and number of agents."""
    counts = histogram(pinned.opinions, run.scenario.bins)
    return (counts * (run.scenario.agents / pinned.scenario.agents)).round(2)


def _stepped(trace: Trace, **rows: Any) -> Trace:
    return trace | {"meta": {"steps": rows}}


def _outlines(counts: np.ndarray, name: str, colour: str, width: float) -> Trace:
    outline = {"color": style.CLEAR, "line": {"color": colour, "width": 1.25}}
    bars = start_bars(counts[0], name) | {"marker": outline, "width": width / counts.shape[1]}
    return _stepped(bars, y=np.where(counts > 0, counts, np.nan))


def _labels(counts: np.ndarray, others: list[np.ndarray], top: float) -> list[Trace]:
    """Each bar's count, above it. If a mark is in the way, at the bar's foot or else above that mark."""
    heights = counts.astype(float)
    for other in others:
        marks = other[np.minimum(np.arange(len(counts)), len(other) - 1)]
        heights = np.where((marks > heights) & (marks < heights + 0.08 * top), marks, heights)
    inside = (heights > counts) & (counts > 0.06 * top) & (counts < 100)
    size = 12 if counts.max() < 1000 else 10

    def labels(y: Any, where: np.ndarray, colour: str) -> Trace:
        trace = {"type": "scatter", "mode": "text", "x": midpoints(counts.shape[1]), "hoverinfo": "skip"}
        trace |= {"textposition": "top center", "textfont": {"color": colour, "size": size, "weight": 600}}
        return _stepped(trace, y=np.where(where, y + 0.008 * top, np.nan).round(2), text=counts)

    above = labels(heights, (counts > 0) & ~inside, style.INK)
    return [above, labels(0, inside, "#ffffff")] if inside.any() else [above]


def _tenths(values: np.ndarray) -> list[str]:
    return [f"{value:.1f}" for value in values.tolist()]


def _caption(run: Run, pinned: Run | None, side: str) -> dict[str, Any]:
    """The distance from the real answers, and the paper's category."""
    words, values, ten = [], list[Any](), run.scenario.bins == BINS

    def slot(texts: Any) -> str:
        values.append(texts)
        return f"{{{len(values) - 1}}}"

    if run.target is not None and run.costs is not None:
        now, null = slot(_tenths(run.costs)), f"[no change](null) gives {run.costs[0]:.1f}"
        limit = f"; the paper [accepts](accepted) under {7 * run.scenario.agents / 100:g}" if ten else ""
        words.append(f"Distance from the real answers: [J](cost) = {now} ({null}{limit}).")
        if pinned and pinned.later == run.later:  # Its bars are rescaled, so its J is too.
            gaps = np.abs(np.cumsum(pinned_counts(run, pinned) - run.target, axis=1)).sum(axis=1)
            words.append(f"{side}: J = {slot(_tenths(cost_of(gaps, run.scenario.bins)))}.")
    if run.categories:
        real = "" if run.target is None else f" (real: {categorize(run.target)})"
        words.append(f"[The paper's category](category): {slot([*map(str, run.categories)])}{real}.")
    return caption(" ".join(words), *values)


def histograms(
    run: Run,
    step: int | None = None,
    pinned: Run | None = None,
    *,
    faint: Run | None = None,
    sides: tuple[str, str] = SIDES,
) -> Figure:
    """The initial histogram, the one at a step, and the later wave's real answers if there are any.

    Without a step it is the description of every step.
    """
    counts, scale = run.histograms, run.scale
    data = [start_bars(counts[0], "Start"), _stepped(model_bars(counts[0], "Step {step}"), y=counts)]
    others = []
    if faint:
        others.append(faint.histograms)
        data.append(_outlines(others[-1], FAINT, style.NEUTRAL, 1.8))
    if pinned:
        others.append(pinned_counts(run, pinned))
        rescaled = ", rescaled" if pinned.scenario.agents != run.scenario.agents else ""
        data.append(_outlines(others[-1], style.plain(sides[0]) + rescaled, style.INK, 1.5))
    if run.later and run.target is not None:
        others.append(run.target[None])
        real = real_marks(run.target, f"Real answers, wave {run.later.dated_wave}")
        data.append(real | {"line": {"color": style.REAL, "width": 1.5}, "meta": {"term": "wave"}})
    up = count_axis(max(one.max() for one in (counts, *others)), run.scenario.agents)
    data += _labels(counts, others, up["range"][1])
    ends, room = scales.ends_below(scale)
    across = {"range": [-1, 1], "showgrid": False, "fixedrange": True, "tickangle": 0, **scales.ticks(scale)}
    figure = style.figure(
        data,
        barmode="overlay",
        xaxis=style.axis(scales.noun(scale), **across),
        yaxis=up,
        annotations=ends,
        margin={"l": 48, "r": 14, "t": 10, "b": room},
        hovermode=False,
        meta=_caption(run, pinned, sides[0]),
    )
    return figure if step is None else at_step(figure, step)
