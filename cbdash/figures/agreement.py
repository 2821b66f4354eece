"""The agreement plot: θ₊ across, θ₋ down."""

from typing import Any

from cbdash.figures import style
from cbdash.figures.style import Figure, Trace
from cbdash.scenario.run import Run


def reachable(agents: int) -> Trace:
    """The triangle that the sums can reach, and the line on which they cancel."""
    x = [0, agents, 0, 0, agents / 2]
    return style.lines(x, [0, 0, -agents, 0, -agents / 2], style.NEUTRAL)


def agreement_axes(agents: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Both axes, with a little air around the triangle."""
    return (
        style.axis(
            "θ₊, sum of agreeing opinions", range=[-0.04 * agents, 1.04 * agents], nticks=6, tickformat="~s"
        ),
        style.axis("θ₋, disagreeing", range=[-1.04 * agents, 0.04 * agents], nticks=6, tickformat="~s"),
    )


def agreement(run: Run, step: int | None = None, pinned: Run | None = None) -> Figure:
    """The run's path, from an open circle to where it is at a step."""
    agents = run.scenario.agents
    positive, negative = (sums.round(2) for sums in run.agreement)
    data = [reachable(agents)]
    if pinned:
        x, y = (sums * (agents / pinned.scenario.agents) for sums in pinned.agreement)
        data.append(style.lines(x.round(2), y.round(2), style.NEUTRAL, 2, "dot", name="Pinned run"))
    start = {"symbol": "circle-open", "size": 9, "color": style.MODEL, "line": {"width": 2}}
    data += [
        style.lines(positive, negative, style.MODEL, 2),
        style.dots(positive[:1], negative[:1], start, name="Start"),
    ]
    if step is not None:
        now = {"size": 11, "color": style.MODEL}
        data.append(style.dots([positive[step]], [negative[step]], now, name=f"Step {step}"))
    across, down = agreement_axes(agents)
    corners = [
        style.note(1.04 * agents, -0.24 * agents, "all agree ↑", xanchor="right", yanchor="top"),
        style.note(0.15 * agents, -0.97 * agents, "← all disagree", xanchor="left"),
        style.note(0.53 * agents, -0.55 * agents, "↖ polarised", xanchor="left"),
    ]
    return style.figure(
        data, legend=step is not None, xaxis=across, yaxis=down, annotations=corners, hovermode=False
    )
