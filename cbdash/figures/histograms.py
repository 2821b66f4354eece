"""How many agents hold each opinion."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.figures import style
from cbdash.figures.style import Figure, Trace
from cbdash.model.measures import histogram, midpoints
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.run import Run
from cbdash.survey.tallies import Question

MODEL_BAR = 0.5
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
    top = np.ceil(tallest * 1.12 / agents * 10) * agents / 10
    return style.axis("Agents", range=[0, float(top)], fixedrange=True, nticks=6)


def pinned_counts(run: Run, pinned: Run) -> np.ndarray:
    """A pinned run's histograms on another run's scale and number of agents."""
    counts = histogram(pinned.opinions, run.scenario.bins)
    return (counts * (run.scenario.agents / pinned.scenario.agents)).round(2)


def histograms(run: Run, step: int | None = None, pinned: Run | None = None) -> Figure:
    """The initial histogram, the one at a step, and the later wave's real answers if there are any."""

    def named(name: str, at: int) -> str:
        return f"{name}: {run.categories[at]}" if run.categories and step is not None else name

    data, tallest = [start_bars(run.histograms[0], named("Start", 0))], run.histograms.max()
    if step is not None:
        data.append(model_bars(run.histograms[step], named(f"Step {step}", step)))
    if pinned:
        counts = pinned_counts(run, pinned)
        tallest = max(tallest, counts.max())
        if step is not None:
            outline = {"color": style.CLEAR, "line": {"color": style.INK, "width": 1.5}}
            data.append(start_bars(counts[min(step, len(counts) - 1)], "Pinned run") | {"marker": outline})
    if run.later and run.target is not None and run.costs is not None:
        tallest = max(tallest, run.target.max())
        if step is not None:
            data.append(real_marks(run.target, f"Wave {run.later.wave}, real (J = {run.costs[step]:.1f})"))
    opinions = run.scenario.opinions
    question = opinions.series.question if isinstance(opinions, SurveyOpinions) else None
    across = answer_axis(question)
    if question and step is not None:
        across["title"]["text"] = style.plain(f"Answer, from “{question.low}” to “{question.high}”")
    up = count_axis(tallest, run.scenario.agents)
    return style.figure(
        data, legend=step is not None, barmode="overlay", xaxis=across, yaxis=up, hovermode=False
    )
