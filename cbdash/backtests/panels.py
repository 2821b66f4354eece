"""A survey as arrays, and the contract of a forecaster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cbdash.model.arguments import Floats, Ints
from cbdash.survey.catalogue import Catalogue, Series
from cbdash.survey.tallies import Question


@dataclass(frozen=True, eq=False)
class Panel:
    """Every country's answers to one question, wave by wave."""

    question: Question
    countries: tuple[str, ...]
    """Their codes, in order."""
    waves: tuple[int, ...]
    """All the survey's waves, also those that did not ask this question."""
    shares: Floats
    """The share of each answer, by country, wave and answer. It is NaN where a country was not asked."""
    respondents: Floats
    """By country and wave."""

    def before(self, column: int) -> "Panel":
        """A copy that ends before the wave at this place."""
        shares, respondents = self.shares[:, :column].copy(), self.respondents[:, :column].copy()
        return replace(self, waves=self.waves[:column], shares=shares, respondents=respondents)

    @cached_property
    def asked(self) -> np.ndarray:
        """Whether there are answers, by country and wave."""
        return ~np.isnan(self.shares[..., 0])

    @cached_property
    def cumulative(self) -> Floats:
        """The share that gave each answer or a lower one. The highest answer's is 1, and is left out."""
        return self.shares.cumsum(axis=-1)[..., :-1]

    @cached_property
    def previous(self) -> Ints:
        """The place of a country's last answers before each wave and before the next to come; −1 if none."""
        places = np.where(self.asked, np.arange(len(self.waves)), -1)
        return np.maximum.accumulate(np.pad(places, ((0, 0), (1, 0)), constant_values=-1), axis=1)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """For each step from one of a country's waves to its next: the country's row, and both places."""
        rows, later = np.nonzero(self.asked & (self.previous[:, :-1] >= 0))
        return rows, self.previous[rows, later], later

    def latest(self, values: np.ndarray) -> np.ndarray:
        """From an array by country and wave, the entry of each country's last answers."""
        return values[np.arange(len(self.countries)), self.previous[:, -1]]


Forecaster = Callable[[Sequence[Panel]], Sequence[ArrayLike]]
"""Given the past of every question, it returns for each the next wave's shares, by country and answer.

It is never shown the wave that it forecasts, or a later one. A row with NaN in it stands for no change.
"""


def no_change(past: Sequence[Panel]) -> list[Floats]:
    """The next wave repeats the last."""
    return [panel.latest(panel.shares) for panel in past]


def shares_of(cumulative: Floats) -> Floats:
    """The shares behind cumulative shares, once those are made to rise from 0 to 1."""
    return np.diff(np.sort(cumulative.clip(0, 1), axis=-1), axis=-1, prepend=0, append=1)


def cost_between(first: Floats, second: Floats, points: int | Ints) -> Floats:
    """J for 100 agents between cumulative shares, without rounding to whole agents."""
    return np.abs(first - second).sum(axis=-1) * 200 / points


def panels_of(catalogue: Catalogue) -> list[Panel]:
    """A panel for each question. A code that stands for scales of two lengths gets two."""
    grouped: dict[tuple[int, int], list[Series]] = {}
    for series in sorted(catalogue.all_series(), key=lambda one: one.first.country):
        key = catalogue.question_order[series.question.code], series.question.points
        grouped.setdefault(key, []).append(series)
    waves = sorted({wave for some in grouped.values() for series in some for wave in series.waves})
    places, panels = {wave: place for place, wave in enumerate(waves)}, []
    for (_, points), some in sorted(grouped.items()):
        counts = np.full((len(some), len(waves), points), np.nan)
        respondents = np.full(counts.shape[:2], np.nan)
        for row, series in enumerate(some):
            for wave, tally in series.waves.items():
                counts[row, places[wave]], respondents[row, places[wave]] = tally.counts, tally.respondents
        countries, shares = tuple(one.first.country for one in some), counts / counts.sum(-1, keepdims=True)
        panels.append(Panel(some[0].question, countries, tuple(waves), shares, respondents))
    return panels
