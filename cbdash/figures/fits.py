"""A survey fit: one pair's histograms and costs, and the picture over all pairs."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cbdash.figures import style, ternary
from cbdash.figures.histograms import answer_axis, count_axis, model_bars, real_marks, start_bars
from cbdash.figures.series import answer_names
from cbdash.figures.style import Figure
from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import METHODS
from cbdash.fitting.pairs import Pair, scaled
from cbdash.fitting.predictions import Prediction
from cbdash.fitting.result import FitResult
from cbdash.fitting.triangle import CostTriangle
from cbdash.survey.tallies import Question, Tally
from cbdash.wording import shorten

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


def scale_axis(question: Question) -> dict[str, Any]:
    """A question's answers, with what the ends mean."""
    low, *_, high = answer_names(question, 44)
    axis: dict[str, Any] = answer_axis(question) | {"automargin": True}
    axis["title"]["text"] = f"Answer<br>{low}" + ("<br>" if len(low + high) > 48 else "; ") + high
    return axis


def _histograms(pair: Pair, start: Tally, target: Tally, predicted: dict[str, Any], tallest: int) -> Figure:
    other = "" if target.country == pair.country else f" of {style.plain(target.country_name)}"
    data = [
        start_bars(scaled(start), wave_name(start)),
        predicted,
        real_marks(scaled(target), f"{wave_name(target)}{other}, real"),
    ]
    top = max(tallest, scaled(start).max(), scaled(target).max())
    axes = {"xaxis": scale_axis(pair.question), "yaxis": count_axis(top, 100)}
    return style.figure(data, legend=True, barmode="overlay", hovermode="x", **axes)


def prediction_histograms(pair: Pair, prediction: Prediction, label: str, *, placebo: bool = False) -> Figure:
    """The earlier answers, a prediction, and the answers that it was aimed at."""
    target = pair.placebo if placebo and pair.placebo else pair.later
    bars = model_bars(prediction.counts, f"{style.plain(label)}, J = {prediction.cost:.1f}")
    return _histograms(pair, pair.earlier, target, bars, max(prediction.counts))


def pair_histograms(pair: PairFit, method: str) -> Figure:
    """The same for a method of the paper's search."""
    how = METHODS[method]
    return prediction_histograms(pair, pair.predictions[method], how.label, placebo=how.placebo)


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


def map_blocks(result: FitResult, method: str) -> list[list[str]]:
    """The countries that have a method, in groups whose every row of the map is at least half filled."""
    asked: dict[str, set[str]] = {}
    for pair in result.pairs:
        if method in pair.predictions:
            asked.setdefault(pair.country, set()).add(pair.question.code)
    blocks: list[list[str]] = []
    for country in sorted(asked, key=lambda code: -len(asked[code])):
        for block in blocks:
            if 2 * len(asked[country]) >= len(asked[country].union(*map(asked.__getitem__, block))):
                block.append(country)
                break
        else:
            blocks.append([country])
    return [[code for code in result.countries if code in block] for block in blocks]


def cost_map(result: FitResult, method: str, countries: Collection[str] | None = None) -> Figure:
    """J for some countries, by default all, and their questions. `customdata` is the place in `result.pairs`.

    Whichever of the two there are more of runs across.
    """
    shown = {
        place: pair
        for place, pair in enumerate(result.pairs)
        if method in pair.predictions and (countries is None or pair.country in countries)
    }
    asked = {pair.question.code for pair in shown.values()}
    rows = {pair.country: pair.country_name for pair in shown.values()}
    columns = {code: question.label for code, question in result.questions.items() if code in asked}
    costs, places = np.full((2, len(rows), len(columns)), np.nan)
    texts = np.full(costs.shape, "", object)
    for place, pair in shown.items():
        cell = list(rows).index(pair.country), list(columns).index(pair.question.code)
        costs[cell], places[cell] = pair.predictions[method].cost, place
        texts[cell] = style.plain(f"{pair.country_name}, {pair.question.label}: J = {costs[cell]:.1f}")
    if len(rows) > len(columns):
        rows, columns, costs, places, texts = columns, rows, costs.T, places.T, texts.T
    heat = {
        "type": "heatmap",
        "z": costs,
        "customdata": places,
        "hovertext": texts.tolist(),
        "hoverinfo": "text",
        "text": [["" if np.isnan(cost) else f"{cost:.1f}" for cost in row] for row in costs],
        "texttemplate": "%{text}",
        "textfont": {"size": 11, "color": "#111827"},
        "hoverongaps": False,
        "xgap": 1,
        "ygap": 1,
        "showscale": len(rows) > 3,
        **_cost_colours(all(pair.ten_point for pair in result.pairs), "z", _MAP_COLOURS),
    }

    def labelled(names: dict[str, str], **more: Any) -> dict[str, Any]:
        ticks = {
            "tickvals": list(range(len(names))),
            "ticktext": [style.plain(shorten(name, 30)) for name in names.values()],
        }
        return style.axis(None, showgrid=False, fixedrange=True, automargin=True, **ticks, **more)

    across = labelled(
        columns, side="top", tickangle=-45, ticklabeloverflow="allow", range=[-0.5, len(columns) - 0.5]
    )
    down = labelled(rows, range=[len(rows) - 0.5, -0.5])
    top = 24 + 5 * min(max(map(len, columns.values()), default=0), 30)
    margin, height = {"l": 8, "r": 110, "t": top, "b": 4}, top + 4 + 26 * len(rows)
    return style.figure([heat], xaxis=across, yaxis=down, margin=margin, meta={"height": height})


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
