"""The agreement plot: θ₊ across, θ₋ down."""

from typing import Any

from cbdash.figures import scales, style
from cbdash.figures.stepping import caption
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


def _playhead(x: Any, y: Any, size: int, colour: str, **more: Any) -> Trace:
    rows = {"x": x[:, None], "y": y[:, None]}
    return style.dots([], [], {"size": size, "color": colour}, meta={"steps": rows}, **more)


def agreement(run: Run, pinned: Run | None = None) -> Figure:
    """The run's path, from an open circle to where it is at a step."""
    agents = run.scenario.agents
    positive, negative = (sums.round(2) for sums in run.agreement)
    start = {"symbol": "circle-open", "size": 9, "color": style.MODEL, "line": {"width": 2}}
    data = [
        reachable(agents),
        style.lines(positive, negative, style.MODEL, 2),
        style.dots(positive[:1], negative[:1], start, name="Start"),
        _playhead(positive, negative, 11, style.MODEL, name="Step {step}"),
    ]
    if pinned:
        x, y = ((sums * (agents / pinned.scenario.agents)).round(2) for sums in pinned.agreement)
        data[1:1] = [style.lines(x, y, style.NEUTRAL, 2, "dot", name="Pinned run")]
        data[-1:-1] = [_playhead(x, y, 9, style.NEUTRAL)]
    across, down = agreement_axes(agents)
    high, low = "all agree", "all disagree"
    if run.scale.answered:
        high, low = "all answer high", "all answer low"
        across["title"]["text"], down["title"]["text"] = "θ₊, sum above the middle", "θ₋, sum below it"
    corners = [
        style.note(1.04 * agents, -0.24 * agents, f"{high} ↑", xanchor="right", yanchor="top"),
        style.note(0.15 * agents, -0.97 * agents, f"← {low}", xanchor="left"),
        style.note(0.53 * agents, -0.55 * agents, "↖ polarised", xanchor="left"),
    ]
    sums = ([scales.minus(f"{value:.1f}") for value in side.tolist()] for side in run.agreement)
    words = caption("[θ₊](theta_plus) = {0} and [θ₋](theta_minus) = {1}.", *sums)
    return style.figure(data, xaxis=across, yaxis=down, annotations=corners, hovermode=False, meta=words)
