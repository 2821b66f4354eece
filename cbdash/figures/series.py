"""One question's answers over all the waves of a survey."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cbdash.figures import style
from cbdash.figures.colours import OPINION_SCALE, css
from cbdash.figures.style import Figure, Trace
from cbdash.survey.catalogue import Series
from cbdash.survey.tallies import Question, Tally
from cbdash.wording import shorten


def answer_names(question: Question, width: int = 60) -> list[str]:
    """Each answer's number, with the meaning of the two ends."""
    names = [str(answer) for answer in question.scale().answers]
    ends = (style.plain(shorten(end, width)) for end in (question.low, question.high))
    names[0], names[-1] = (f"{name} = {end}" for name, end in zip((names[0], names[-1]), ends, strict=True))
    return names


def wave_axis(tallies: Iterable[Tally]) -> dict[str, object]:
    """A place for each of some waves, counted from 0."""
    names = [tally.dated_wave.replace(" (", "<br>").removesuffix(")") for tally in tallies]
    every = len(names) // 13 + 1
    ticks = {"tickvals": list(range(len(names)))[::every], "ticktext": names[::every], "tickangle": 0}
    return style.axis(
        "Wave", showgrid=False, fixedrange=True, automargin=True, tickfont={"size": 11}, **ticks
    )


def shares_by_wave(series: Series) -> Figure:
    """A stack of the answers' shares for each wave, the lowest answer at the bottom."""
    shares = np.array([tally.shares for tally in series.waves.values()]) * 100
    stops = np.array([list(bytes.fromhex(str(colour)[1:])) for _, colour in OPINION_SCALE])
    places = np.linspace(0, len(stops) - 1, series.question.points)
    colours = np.transpose([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    data = [
        {
            "type": "bar",
            "x": np.arange(len(shares)),
            "y": column.round(2),
            "name": name,
            "marker": {"color": css(colour), "line": {"color": "#fff", "width": 0.5}},
            "text": [f"{share:.0f}" if share >= 4 else "" for share in column],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "hovertemplate": f"Answer {name}: %{{y:.1f}}%<extra></extra>",
        }
        for name, column, colour in zip(
            map(str, series.question.scale().answers), shares.T, colours, strict=True
        )
    ]
    up = style.axis("Share of respondents", range=[0, 100], ticksuffix="%", fixedrange=True, automargin=True)
    low, *_, high = answer_names(series.question, 44)
    corner = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom", "align": "left"}
    drawing = style.figure(
        data,
        legend=True,
        barmode="stack",
        uniformtext={"minsize": 10, "mode": "hide"},
        annotations=[style.note(0, 1, f"{high}<br>{low}", **corner)],
        margin={"l": 52, "r": 12, "t": 38, "b": 41},
        xaxis=wave_axis(series.waves.values()),
        yaxis=up,
    )
    drawing["layout"]["legend"] = {"traceorder": "reversed", "title": {"text": "Answer"}}
    return drawing


def means_over_time(series: Series, others: Iterable[Series]) -> Figure:
    """A series' mean answer among those of other countries. A point's `customdata` is its country's code."""
    others = list(others)
    dated = all(tally.year for one in (series, *others) for tally in one.waves.values())

    def line(one: Series, colour: str, width: float, **more: Any) -> Trace:
        tallies, name = one.waves.values(), style.plain(one.first.country_name)
        return style.lines(
            [tally.year if dated else tally.wave for tally in tallies],
            [round(one.mean(tally), 3) for tally in tallies],
            colour,
            width,
            mode="lines+markers",
            marker={"size": 2.5 * width + 2},
            customdata=[one.first.country] * len(tallies),
            hoverinfo="all",
            hovertemplate=f"{name}, %{{x}}: %{{y:.2f}}<extra></extra>",
            **more,
        )

    data = [line(one, style.START, 1) for one in others]
    if data:
        data[0]["name"] = "Other countries"
    data.append(line(series, style.MODEL, 3, name=style.plain(series.first.country_name)))
    scale, times = series.question.scale(), [time for trace in data for time in trace["x"]]
    ticks = {"dtick": 1} if max(times) - min(times) < 8 else {}
    return style.figure(
        data,
        legend=True,
        xaxis=style.axis("Year" if dated else "Wave", fixedrange=True, tickformat="d", **ticks),
        yaxis=style.axis("Mean answer", range=[scale.first, scale.last], dtick=1, fixedrange=True),
    )
