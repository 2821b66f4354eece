"""A survey fit: one pair's histograms and costs, and the picture over all pairs."""

from typing import Any

import numpy as np

from cbdash.figures import style, ternary
from cbdash.figures.histograms import answer_axis, count_axis, model_bars, real_marks, start_bars
from cbdash.figures.style import Figure
from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import METHODS
from cbdash.fitting.pairs import scaled
from cbdash.fitting.result import FitResult
from cbdash.fitting.triangle import CostTriangle
from cbdash.storage.records import shorten
from cbdash.survey.tallies import Tally

_WORST = 21
# Blue below the limit of 7, and orange from there. The map stays light, to carry numbers; on the triangle
# the poor fits fade, so that the good ones stand out.
_MAP_COLOURS = ("#63a9ee", "#dcebfb", "#fde3c0", "#ee8a3a")
_TRIANGLE_COLOURS = ("#123f8f", "#4d9bf0", "#f0a04b", "rgba(170,176,190,0.25)")


def _cost_colours(judged: bool, prefix: str, colours: tuple[str, ...]) -> dict[str, Any]:
    bar = {"title": {"text": "J"}, "thickness": 12, "outlinewidth": 0}
    if not judged:
        return {"colorscale": [[0, colours[0]], [1, colours[-1]]], "colorbar": bar}
    scale = [list(stop) for stop in zip((0, 6.9 / _WORST, 6.9 / _WORST, 1), colours, strict=True)]
    ticks = {"tickvals": [0, 7, 14, _WORST], "ticktext": ["0", "7", "14", f"{_WORST}+"]}
    return {"colorscale": scale, f"{prefix}min": 0, f"{prefix}max": _WORST, "colorbar": bar | ticks}


def wave_name(tally: Tally) -> str:
    """A wave, with its year."""
    return f"Wave {tally.dated_wave}"


def _histograms(
    pair: PairFit, start: Tally, target: Tally, predicted: dict[str, Any], tallest: int
) -> Figure:
    other = "" if target.country == pair.country else f" of {style.plain(target.country_name)}"
    data = [
        start_bars(scaled(start), wave_name(start)),
        predicted,
        real_marks(scaled(target), f"{wave_name(target)}{other}, real"),
    ]
    top = max(tallest, scaled(start).max(), scaled(target).max())
    axes = {"xaxis": answer_axis(pair.question), "yaxis": count_axis(top, 100)}
    return style.figure(data, legend=True, barmode="overlay", hovermode="x", **axes)


def pair_histograms(pair: PairFit, method: str) -> Figure:
    """The earlier answers, a method's prediction, and the answers that it was aimed at."""
    prediction = pair.predictions[method]
    target = pair.placebo if METHODS[method].placebo and pair.placebo else pair.later
    bars = model_bars(prediction.counts, f"{METHODS[method].label}, J = {prediction.cost:.1f}")
    return _histograms(pair, pair.earlier, target, bars, max(prediction.counts))


def ensemble_histograms(pair: PairFit) -> Figure:
    """The ensemble's forecast of the following wave, with its bands."""
    assert pair.ensemble and pair.following
    counts, low, high = (
        np.array(part) for part in (pair.ensemble.counts, pair.ensemble.low, pair.ensemble.high)
    )
    bars = model_bars(counts, f"Forecast, J = {pair.ensemble.cost:.1f}")
    reach = {"array": np.maximum(high - counts, 0), "arrayminus": np.maximum(counts - low, 0)}
    bars["error_y"] = {"symmetric": False, "color": style.NEUTRAL, "thickness": 2, **reach}
    return _histograms(pair, pair.later, pair.following, bars, max(high.max(), counts.max()))


def cost_map(result: FitResult, method: str) -> Figure:
    """J for each country (row) and question (column). `customdata` is the place in `result.pairs`."""
    countries, questions = list(result.countries), list(result.questions)
    costs, places = np.full((2, len(countries), len(questions)), np.nan)
    texts = np.full(costs.shape, "", object)
    for place, pair in enumerate(result.pairs):
        if method in pair.predictions:
            cell = countries.index(pair.country), questions.index(pair.question.code)
            costs[cell], places[cell] = pair.predictions[method].cost, place
            texts[cell] = style.plain(f"{pair.country_name}, {pair.question.label}: J = {costs[cell]:.1f}")
    gaps = np.argwhere(np.isnan(costs))
    missing = style.dots(
        gaps[:, 1],
        gaps[:, 0],
        {"symbol": "line-ew-open", "size": 5, "color": style.NEUTRAL},
        hoverinfo="skip",
    )
    heat = {
        "type": "heatmap",
        "z": costs,
        "customdata": places,
        "hovertext": texts.tolist(),
        "hoverinfo": "text",
    }
    heat |= {
        "text": [["" if np.isnan(cost) else f"{cost:.1f}" for cost in row] for row in costs],
        "texttemplate": "%{text}",
    }
    heat |= {"textfont": {"size": 11, "color": "#111827"}, "hoverongaps": False, "xgap": 1, "ygap": 1}
    heat |= _cost_colours(all(pair.ten_point for pair in result.pairs), "z", _MAP_COLOURS)

    def labelled(names: list[str], **more: Any) -> dict[str, Any]:
        ticks = {
            "tickvals": list(range(len(names))),
            "ticktext": [style.plain(shorten(name, 34)) for name in names],
        }
        return style.axis(None, showgrid=False, fixedrange=True, automargin=True, **ticks, **more)

    across = labelled(
        [question.label for question in result.questions.values()],
        side="top",
        tickangle=-50,
        ticklabeloverflow="allow",
        range=[-0.5, len(questions) - 0.5],
    )
    down = labelled(list(result.countries.values()), range=[len(countries) - 0.5, -0.5])
    return style.figure([heat, missing], xaxis=across, yaxis=down, margin={"l": 8, "r": 110, "t": 8, "b": 4})


def triangle_costs(triangle: CostTriangle) -> Figure:
    """One pair's J at each mean of the search. A point's `customdata` is its assignment."""
    marker = {
        "symbol": "hexagon",
        "size": 8,
        "color": triangle.costs,
        **_cost_colours(triangle.pair.ten_point, "c", _TRIANGLE_COLOURS),
    }
    texts = [
        f"{ternary.mix_text(mean)}: J = {cost:.1f}"
        for mean, cost in zip(triangle.means, triangle.costs, strict=True)
    ]
    points = style.dots(
        *ternary.project(triangle.means),
        marker,
        customdata=triangle.assignments,
        hovertext=texts,
        hoverinfo="text",
    )
    return ternary.triangle(
        [points, ternary.mean_mark(triangle.means[triangle.costs.argmin()], "Best")], pad=0.01
    )


def fitted_traits(result: FitResult, method: str) -> Figure:
    """The mean traits of each fitted society, over their density. `customdata` is as in `cost_map`."""
    fitted = {
        at: traits
        for at, pair in enumerate(result.pairs)
        if method in pair.predictions and (traits := pair.predictions[method].traits)
    }
    if not fitted:
        return ternary.triangle([])
    x, y = ternary.project(list(fitted.values()))
    across, up = np.linspace(0, 1, 81), np.linspace(0, 3**0.5 / 2, 71)
    density = np.exp(-((up[:, None] - y) ** 2) / 0.005) @ np.exp(-((across[:, None] - x) ** 2) / 0.005).T
    density[up[:, None] > 3**0.5 * np.minimum(across, 1 - across) + 0.005] = 0
    shade = {
        "type": "heatmap",
        "x": across,
        "y": up,
        "z": np.sqrt(density / density.max()).round(2),
        "zsmooth": "best",
    }
    shade |= {
        "colorscale": [[0, "rgba(226,130,10,0)"], [1, "rgba(226,130,10,0.85)"]],
        "showscale": False,
        "hoverinfo": "skip",
    }
    texts = [
        style.plain(f"{result.pairs[at].country_name}, {result.pairs[at].question.label}")
        + f"<br>{ternary.mix_text(mix)}"
        for at, mix in fitted.items()
    ]
    points = style.dots(
        x, y, {"size": 6, "color": style.MODEL}, customdata=list(fitted), hovertext=texts, hoverinfo="text"
    )
    return ternary.triangle([points], below=[shade])
