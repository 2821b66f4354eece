"""Colours for traits and opinions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cbdash.model.arguments import Floats
from cbdash.model.registry import Model

# The colours of a pure conformist, radical and stubborn agent. "safe" avoids red against green.
PALETTES = {
    "paper": ((37, 99, 255), (244, 48, 54), (18, 170, 72)),
    "safe": ((16, 104, 226), (245, 150, 0), (140, 144, 152)),
}
_SUSCEPTIBLE = ((0, 178, 212), (218, 44, 190))
_PLAIN = (112, 124, 150)
_DASHES = ("solid", "dash", "dot")

OPINION_SCALE = [[0, "#b4530a"], [0.25, "#e6a95e"], [0.5, "#d9dce1"], [0.75, "#5cbdb4"], [1, "#0a7a76"]]
DENSITY_SCALE = [[0, "rgba(101,88,232,0)"], [0.25, "rgba(101,88,232,0.5)"], [1, "rgba(101,88,232,1)"]]
HEAT_SCALE = "Viridis"
CATEGORY_COLOURS = ("#0b5cad", "#7cc0ee", "#d55e00", "#f0c94a", "#a4abb8")
"""In the order of the categories; they differ in lightness too."""


def css(rgb: Floats) -> str:
    """A colour as Plotly and the browser read it."""
    return "#{:02x}{:02x}{:02x}".format(*np.rint(rgb).astype(int))


def trait_rgb(traits: Floats, palette: str, model: Model | None = None) -> Floats:
    """The mix of the three trait colours; cyan to magenta for a model that reads only susceptibility."""
    if model and model.susceptibility:
        share = model.susceptibility(traits)[..., None]
        return share * _SUSCEPTIBLE[0] + (1 - share) * _SUSCEPTIBLE[1]
    if model and "traits" not in model.reads:
        return np.broadcast_to(np.array(_PLAIN, float), traits.shape)
    return traits @ np.array(PALETTES[palette])


@dataclass(frozen=True)
class Shade:
    """Agents of nearly one colour, who can share a trace."""

    members: NDArray[np.intp]
    colour: str
    dash: str


def shades(traits: Floats, palette: str, model: Model | None = None) -> Iterator[Shade]:
    """Sort agents into about twenty shades. In the safe palette, a dash shows the strongest trait."""
    rgb = trait_rgb(traits, palette, model)
    mixed = model is None or ("traits" in model.reads and not model.susceptibility)
    cells = np.floor(traits * 3.999) @ (16, 4, 1) if mixed else rgb[:, 0] // 28
    for cell in np.unique(cells):
        members = np.flatnonzero(cells == cell)
        dash = _DASHES[traits[members].sum(axis=0).argmax()] if palette == "safe" and mixed else "solid"
        yield Shade(members, css(rgb[members].mean(axis=0)), dash)


def trait_legend(palette: str, model: Model | None = None) -> list[tuple[str, str, str]]:
    """The name, colour and dash of each extreme of the colouring."""
    if model and "traits" not in model.reads:
        return []
    if model and model.susceptibility:
        ends = zip(("susceptible", "anchored"), _SUSCEPTIBLE, strict=True)
        return [(name, css(np.array(rgb)), "solid") for name, rgb in ends]
    corners = zip(("conformist", "radical", "stubborn"), PALETTES[palette], _DASHES, strict=True)
    return [(name, css(np.array(rgb)), dash if palette == "safe" else "solid") for name, rgb, dash in corners]
