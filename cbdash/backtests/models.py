"""A model as a forecaster, in two ways, and how well it fits and passes its placebo on the same cases.

A forecast is the last real shares, changed as the model changed its 100 agents. So rounding to whole agents
costs it nothing, and a model that does not move is exactly no change.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cbdash.backtests.cases import Cases, Panel, cost_between, shares_of
from cbdash.fitting.candidates import Counts
from cbdash.fitting.pairs import scaled
from cbdash.model.arguments import Floats
from cbdash.networks.paper import AGENTS

SHRINKS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1])
"""The parts of a model's move that a pooled forecast may keep."""
_SAME_QUESTION, _ANY_QUESTION = 10, 2
"""How many observations an earlier pair counts as. These were chosen on waves 1 to 5."""
_PERFECT = 1e-6


def starts_of(cases: Cases) -> list[dict[tuple[int, int], Counts]]:
    """For each panel, every tally as 100 agents, by the places of its country and wave."""
    return [
        {
            (row, panel.waves.index(wave)): tuple(scaled(tally).tolist())
            for row, country in enumerate(panel.countries)
            for wave, tally in cases.catalogue.series(country, panel.question.code).waves.items()
        }
        for panel in cases.panels
    ]


def _costs(panel: Panel, moves: Floats, targets: Floats | None = None) -> Floats:
    """J by pair and candidate, against the pairs' later answers unless other targets are given."""
    rows, earlier, later = panel.pairs
    targets = panel.cumulative[rows, later] if targets is None else targets
    ends = (panel.cumulative[rows, earlier][:, None] + moves[rows, earlier]).clip(0, 1)
    return cost_between(ends, targets[:, None], panel.question.points)


def _wrong_targets(panel: Panel) -> Floats:
    """For each pair, the later answers of the next country that has them, round the end; NaN if none has."""
    rows, _, later = panel.pairs
    targets = np.full((len(rows), panel.question.points - 1), np.nan)
    for column in np.unique(later):
        asked, own = np.flatnonzero(panel.asked[:, column]), later == column
        if len(asked) > 1:
            targets[own] = panel.cumulative[np.roll(asked, -1)[np.searchsorted(asked, rows[own])], column]
    return targets


class ModelRuns:
    """How each candidate moves the cumulative shares of each tally.

    A run knows only its start. The forecasters read the runs of the waves that they are shown, and no others.
    """

    def __init__(
        self,
        cases: Cases,
        starts: Sequence[Mapping[tuple[int, int], Counts]],
        finals: Mapping[Counts, np.ndarray],
    ) -> None:
        self._cases, self._moves, tried = cases, [], len(next(iter(finals.values())))
        for panel, own in zip(cases.panels, starts, strict=True):
            moves = np.zeros((*panel.asked.shape, tried, panel.question.points - 1), np.int8)
            for place, start in own.items():
                moves[place] = (finals[start] - np.array(start)).cumsum(axis=1)[:, :-1]
            self._moves.append(moves)

    def _of(self, past: Sequence[Panel]) -> Iterator[tuple[Panel, Floats]]:
        for panel, moves in zip(past, self._moves, strict=True):
            yield panel, moves[:, : len(panel.waves)] / AGENTS

    def as_fitted(self, past: Sequence[Panel]) -> list[Floats]:
        """Run on the candidate that best fits the series' own earlier pairs. Without one, nothing changes."""
        forecasts = []
        for panel, moves in self._of(past):
            rows, totals = panel.pairs[0], np.zeros((len(panel.countries), moves.shape[2]))
            np.add.at(totals, rows, _costs(panel, moves))
            move = np.zeros((len(totals), moves.shape[3]))
            move[rows] = panel.latest(moves)[rows, totals.round(9).argmin(axis=1)[rows]]
            forecasts.append(shares_of(panel.latest(panel.cumulative) + move))
        return forecasts

    def pooled(self, past: Sequence[Panel]) -> list[Floats]:
        """Average every candidate at every shrink, by how well it fits the earlier pairs of all countries.

        A weight is the mean J to the power of minus the number of observations, as if errors were Laplace's.
        No change starts with half of the weight, and keeps all of it while there are no pairs.
        """
        totals = [
            np.array([_costs(panel, shrink * moves).sum(axis=0) for shrink in SHRINKS])
            for panel, moves in self._of(past)
        ]
        pairs, overall, forecasts = sum(len(panel.pairs[0]) for panel in past), sum(totals), []
        for (panel, moves), own in zip(self._of(past), totals, strict=True):
            costs = _SAME_QUESTION * own + _ANY_QUESTION * overall + _PERFECT
            weights = (costs.min() / costs) ** (_SAME_QUESTION * len(panel.pairs[0]) + _ANY_QUESTION * pairs)
            weights[0] *= len(SHRINKS) - 1
            mix = SHRINKS @ weights / weights.sum() * (pairs > 0)
            forecasts.append(shares_of(panel.latest(panel.cumulative) + mix @ panel.latest(moves)))
        return forecasts

    def fits(self) -> Floats:
        """For each scored case, the least J after seeing the target, the placebo's, and Null's there."""
        costs = []
        for panel, moves in self._of(self._cases.panels):
            wrong = _wrong_targets(panel)
            searches = (_costs(panel, moves), _costs(panel, moves, wrong), _costs(panel, 0 * moves, wrong))
            costs.append(np.stack([search.min(axis=1) for search in searches], axis=1))
        return np.vstack(costs)
