"""A transition table as a shaded grid."""

from collections.abc import Callable
from typing import Any

import numpy as np
from dash import html

from cbdash.model.arguments import Ints
from cbdash.model.categories import CATEGORIES, MEANINGS, diagonal_sums
from cbdash.web import widgets
from cbdash.web.widgets import Component

_SHORT = ("Perfect", "Cons.", "Polar.", "Clust.", "Diss.")


def category_key() -> str:
    """What each category means."""
    return " ".join(f"{name.capitalize()}: {meaning}." for name, meaning in MEANINGS.items())


def transition_grid(counts: Ints, label: str, cell_id: Callable[[int, int], Any] | None = None) -> Component:
    """Counts from the initial category (row) to the final one. With `cell_id`, filled cells are buttons."""

    def cell(row: int, column: int) -> Component:
        count = int(counts[row, column])
        shade = {"--fill": f"{np.sqrt(count / max(counts.max(), 1)):.2f}"}
        kind = "cell diagonal" if row == column else "cell"
        if cell_id and count:
            name = widgets.attributes(aria_label=f"{count} from {CATEGORIES[row]} to {CATEGORIES[column]}")
            return html.Button(count, id=cell_id(row, column), className=kind, style=shade, **name)
        return html.Span(count, className=kind, style=shade)

    header = [
        "from ↓ to →",
        *(html.Abbr(short, title=str(full)) for short, full in zip(_SHORT, CATEGORIES, strict=True)),
    ]
    rows = [
        [name.capitalize(), *(cell(row, to) for to in range(len(CATEGORIES)))]
        for row, name in enumerate(CATEGORIES)
    ]
    sums = zip(diagonal_sums(counts), ("above", "on", "below"), strict=True)
    words = ", ".join(f"{count} ({count / max(counts.sum(), 1):.0%}) {where}" for count, where in sums)
    grid = widgets.table(header, rows, label, "transitions")
    return html.Div([grid, html.P(f"{words} the diagonal", className="caption")])
