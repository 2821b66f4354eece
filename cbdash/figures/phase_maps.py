"""A sweep's outcomes over its settings, and their spread across seeds."""

from typing import Any

import numpy as np

from cbdash.figures import style, ternary
from cbdash.figures.colours import CATEGORY_COLOURS, HEAT_SCALE
from cbdash.figures.style import Figure, Trace
from cbdash.model.arguments import Floats
from cbdash.model.categories import CATEGORIES
from cbdash.scenario.settings import as_text, title_of
from cbdash.sweeps.outcomes import MEASURES
from cbdash.sweeps.plan import Plan

_INITIALS = ("PC", "Co", "Po", "Cl", "Di")


def _category_shares(outcomes: Floats) -> Floats:
    if np.isnan(outcomes[..., 0]).any():
        raise ValueError(
            "Categories belong to ten bins, and this survey has another scale. Map another measure."
        )
    return (outcomes[..., :1] == np.arange(len(CATEGORIES))).mean(axis=1)


def summarise(outcomes: Floats, measure: str) -> tuple[Floats, Floats]:
    """Each cell's mean and standard deviation; or its commonest category, and the share of other seeds."""
    if measure not in MEASURES:
        raise ValueError(f"the measure should be one of {', '.join(MEASURES)}")
    if measure == "category":
        shares = _category_shares(outcomes)
        return shares.argmax(axis=1).astype(float), 1 - shares.max(axis=1)
    values = outcomes[..., list(MEASURES).index(measure)]
    return values.mean(axis=1), values.std(axis=1)


def _texts(plan: Plan, outcomes: Floats, measure: str) -> list[str]:
    def where(cell: dict[str, Any]) -> str:
        named = (f"{title_of(key)} {style.plain(as_text(value))}" for key, value in cell.items())
        return ternary.mix_text(cell["traits"]) if plan.triangle else ", ".join(named)

    def what(centre: float, spread: float) -> str:
        if measure == "category":
            return f"{CATEGORIES[int(centre)]} in {1 - spread:.0%} of seeds"
        return f"{centre:.3g} ± {spread:.2g}"

    cells = zip(plan.cells, *summarise(outcomes, measure), strict=True)
    return [f"{where(cell)}<br>{what(centre, spread)}" for cell, centre, spread in cells]


def _scale(categorical: bool, spread: bool, prefix: str) -> dict[str, Any]:
    bar: dict[str, Any] = {"thickness": 14, "outlinewidth": 0}
    if spread:
        shares = {f"{prefix}max": 0.8, "colorbar": bar | {"tickformat": ".0%"}} if categorical else {}
        return {
            "colorscale": [[0, "#eeedfb"], [0.5, "#8b80ee"], [1, "#2a1f8f"]],
            f"{prefix}min": 0,
            "colorbar": bar,
        } | shares
    if not categorical:
        return {"colorscale": HEAT_SCALE, "colorbar": bar}
    stops = [[(at + end) / 5, colour] for at, colour in enumerate(CATEGORY_COLOURS) for end in (0, 1)]
    names = [f"{initial}: {name}" for initial, name in zip(_INITIALS, CATEGORIES, strict=True)]
    bar |= {"tickvals": list(range(5)), "ticktext": names}
    return {"colorscale": stops, f"{prefix}min": -0.5, f"{prefix}max": 4.5, "colorbar": bar}


def _setting_axis(key: str, values: tuple[Any, ...]) -> dict[str, Any]:
    """Values are spaced evenly, whatever they are."""
    every = -(-len(values) // 11)
    labels = [f"{value:.3g}" if isinstance(value, float) else style.plain(as_text(value)) for value in values]
    ticks = {"tickvals": list(range(0, len(values), every)), "ticktext": labels[::every]}
    return style.axis(title_of(key), showgrid=False, fixedrange=True, automargin=True, **ticks)


def _along_one(plan: Plan, outcomes: Floats, measure: str, spread: bool) -> Figure:
    x = np.arange(len(plan.cells))
    cells = {"customdata": x, "hovertext": _texts(plan, outcomes, measure), "hoverinfo": "text"}
    centres, spreads = summarise(outcomes, measure)
    up = style.axis(
        spread_title(measure) if spread else MEASURES[measure],
        automargin=True,
        tickformat=".0%" if measure == "category" else "",
    )
    data: list[Trace]
    if measure == "category" and not spread:
        kinds = zip(
            CATEGORIES, CATEGORY_COLOURS, ("", "/", "x", ".", "-"), _category_shares(outcomes).T, strict=True
        )
        data = [
            {
                "type": "bar",
                "x": x,
                "y": y,
                "name": str(name),
                "marker": {
                    "color": colour,
                    "pattern": {"shape": shape, "fillmode": "overlay", "solidity": 0.1},
                },
            }
            | cells
            for name, colour, shape, y in kinds
        ]
        up = style.axis("Share of seeds", tickformat=".0%")
    else:
        bars = {} if spread else {"error_y": {"array": spreads, "color": style.NEUTRAL, "thickness": 1}}
        marker = {"size": 9, "color": style.MODEL}
        data = [style.dots(x, spreads if spread else centres, marker, mode="lines+markers", **cells, **bars)]
    return style.figure(
        data, legend=len(data) > 1, barmode="stack", xaxis=_setting_axis(*plan.axes[0]), yaxis=up
    )


def spread_title(measure: str) -> str:
    """What the spread of a measure is."""
    return (
        "Share of seeds with another outcome" if measure == "category" else "Standard deviation across seeds"
    )


def phase_map(plan: Plan, outcomes: Floats, measure: str = "category", *, spread: bool = False) -> Figure:
    """A measure, or its spread, in every cell. Each mark's `customdata` is the index of its cell."""
    if len(plan.axes) == 1:
        return _along_one(plan, outcomes, measure, spread)
    values, texts = summarise(outcomes, measure)[spread], _texts(plan, outcomes, measure)
    categorical = measure == "category"
    letters = [_INITIALS[int(value)] for value in values] if categorical and not spread else None
    if plan.triangle:
        mixes = [cell["traits"] for cell in plan.cells]
        marker = {
            "symbol": "hexagon",
            "size": 330 / plan.triangle,
            "color": values,
            **_scale(categorical, spread, "c"),
        }
        cells = style.dots(
            *ternary.project(mixes),
            marker,
            customdata=np.arange(len(values)),
            hovertext=texts,
            hoverinfo="text",
        )
        if letters and plan.triangle <= 12:
            cells |= {
                "mode": "markers+text",
                "text": letters,
                "textfont": {
                    "size": 11,
                    "color": ["#fff" if letter in ("PC", "Po") else "#000" for letter in letters],
                },
            }
        return ternary.triangle([cells], pad=0.6 / plan.triangle)

    def grid(cells: Any) -> list[Any]:
        return np.reshape(cells, plan.shape).T.tolist()

    heat: Trace = {
        "type": "heatmap",
        "z": grid(values),
        "hovertext": grid(texts),
        "customdata": grid(range(len(values))),
    }
    heat |= {"hoverinfo": "text", "xgap": 1, "ygap": 1, **_scale(categorical, spread, "z")}
    if letters and max(plan.shape) <= 16:
        heat |= {"text": grid(letters), "texttemplate": "%{text}", "textfont": {"size": 12}}
    return style.figure([heat], xaxis=_setting_axis(*plan.axes[0]), yaxis=_setting_axis(*plan.axes[1]))
