"""Transition tables of a run: who moved where at every step, and how its seeds start and end."""

import numpy as np

from cbdash.figures import scales
from cbdash.figures.stepping import caption
from cbdash.figures.style import Figure
from cbdash.figures.transitions import answer_transitions, outcome_transitions
from cbdash.model.arguments import Ints
from cbdash.model.measures import histogram
from cbdash.model.outcomes import OUTCOMES
from cbdash.scenario.run import Run


def _compact(table: Figure, left: int, bottom: int) -> Figure:
    """Fixed margins and one size of type, so that a canvas can paint the same picture."""
    layout = table["layout"]
    layout["margin"] = {"l": left, "r": 6, "t": 4, "b": bottom}
    for name in ("xaxis", "yaxis"):
        layout[name] |= {"tickangle": 0, "tickfont": {"size": 11}, "automargin": False, "ticks": ""}
    return table


def moves(run: Run) -> Figure:
    """The transition table from the start to each step."""
    scale, bins = run.scale, run.scenario.bins
    figure = answer_transitions(run.initial, run.final, scales.bin_labels(scale), scales.noun(scale))
    began = histogram(run.initial[:, None], bins).argmax(axis=1)
    tables = np.zeros((len(run.opinions), bins, bins), np.int64)
    for answer in np.unique(began):
        tables[:, answer] = histogram(run.opinions[:, began == answer], bins)
    stayed = np.trace(tables, axis1=1, axis2=2) / run.scenario.agents
    cells = figure["data"][0]
    cells["meta"] = {"steps": {"z": np.where(tables > 0, tables, np.nan)}}
    cells["textfont"] = cells["textfont"] | {"size": 11}
    figure["layout"]["meta"] = caption(
        "A [transition table](transition) of agents. At step {step}, {0} stand where they started.",
        [f"{share:.0%}" for share in stayed.tolist()],
    )
    return _compact(figure, 52, 41)


def seed_outcomes(starts: Ints, ends: Ints, first_seed: int) -> Figure:
    """Each seed's first outcome against its last, both as indices in `OUTCOMES`."""
    figure, counts = outcome_transitions(starts, ends), np.bincount(ends, minlength=len(OUTCOMES))
    endings = [
        f"{counts[at]} {'' if OUTCOMES[at] == 'spread out' else 'in '}{OUTCOMES[at]}"
        for at in np.argsort(-counts, kind="stable")
        if counts[at]
    ]
    figure["layout"]["meta"] = caption(
        f"The [outcome](outcome) under {len(ends)} [seeds](seed), from {first_seed} on. "
        f"At the end: {', '.join(endings)}."
    )
    return _compact(figure, 72, 56)
