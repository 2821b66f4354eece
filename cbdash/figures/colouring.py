"""The ways to colour a run's lines."""

import numpy as np

from cbdash.figures import scales
from cbdash.figures.colours import Shade, shades, trait_legend
from cbdash.model.arguments import Ints
from cbdash.networks.topologies import community_of
from cbdash.scenario.network import GeneratedNetwork
from cbdash.scenario.run import Run

Entry = tuple[str, str, str]
"""A legend's name, colour and dash."""

COLOURINGS = {
    "trait": "Main trait",
    "mix": "Mix of traits",
    "start": "Starting opinion",
    "group": "Group",
    "community": "Community",
}

_STARTS = ("#b4530a", "#e39a3b", "#8f97a8", "#3fb3a9", "#0a7a76")
_GROUPS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6558e8", "#7a8190")


def _communities(run: Run) -> int:
    network = run.scenario.network
    return (
        network.communities
        if isinstance(network, GeneratedNetwork) and network.topology == "communities"
        else 0
    )


def colourings(run: Run) -> dict[str, str]:
    """The colourings that mean something in a run. The first stands in for any other."""
    traits = "traits" in run.model.reads
    applies = {
        "trait": traits and not run.model.susceptibility,
        "mix": traits,
        "group": traits and run.groups.max() > 0,
        "community": 0 < _communities(run) <= len(_GROUPS),
    }
    return {name: label for name, label in COLOURINGS.items() if applies.get(name, True)}


def _classes(member: Ints, entries: list[Entry]) -> tuple[list[Shade], list[Entry]]:
    """A shade for each class that has members. Small classes are drawn last, so that they can be seen."""
    sizes = np.bincount(member, minlength=len(entries))
    order = [at for at in np.argsort(-sizes, kind="stable") if sizes[at]]
    drawn = [Shade(np.flatnonzero(member == at), *entries[at][1:]) for at in order]
    return drawn, [entry for entry, size in zip(entries, sizes, strict=True) if size]


def _by_start(run: Run) -> tuple[list[Shade], list[Entry]]:
    names = ("started lowest", "low", "in the middle", "high", "highest")
    scale = run.scale
    member = np.minimum(((run.initial + 1 + 1e-9) * 2.5).astype(np.intp), 4)
    if scale.answered:
        answers = np.array(scale.answers)
        fifth = ((np.arange(scale.points) + 0.5) * 5 / scale.points + 1e-9).astype(int)
        spans = [[*dict.fromkeys(map(scales.minus, answers[fifth == at]))] for at in range(5)]
        labels = ["from " + "–".join(dict.fromkeys(span[:1] + span[-1:])) for span in spans]
        member = fifth[
            np.minimum(((run.initial + 1 + 1e-9) * scale.points / 2).astype(int), scale.points - 1)
        ]
    else:
        labels = list(names)
    return _classes(member, [(label, colour, "solid") for label, colour in zip(labels, _STARTS, strict=True)])


def coloured(run: Run, colouring: str, palette: str) -> tuple[list[Shade], list[Entry]]:
    """A run's agents sorted into shades, and the legend of those."""
    offered, traits = colourings(run), run.society.traits
    colouring = colouring if colouring in offered else next(iter(offered))
    if colouring == "mix":
        return list(shades(traits, palette, run.model)), trait_legend(palette, run.model)
    if colouring == "trait":
        entries = [(f"mostly {name}", colour, dash) for name, colour, dash in trait_legend(palette)]
        return _classes(traits.argmax(axis=1), entries)
    if colouring == "start":
        return _by_start(run)
    member = run.groups if colouring == "group" else community_of(run.scenario.agents, _communities(run))
    return _classes(member, [(f"{colouring} {at}", colour, "solid") for at, colour in enumerate(_GROUPS, 1)])
