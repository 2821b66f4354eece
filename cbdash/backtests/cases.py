"""The cases of a backtest, and the loop that shows a forecaster only their past."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cbdash.backtests.panels import Forecaster, Panel, cost_between, panels_of, shares_of
from cbdash.model.arguments import Floats
from cbdash.storage.records import digest_of
from cbdash.survey.catalogue import Catalogue
from cbdash.survey.tallies import MOST_POINTS

Moves = NDArray[np.int16]
"""How far a forecast moves each cumulative share from no change, by case and answer, in `UNITS`ths."""

UNITS = 10_000
MOST_WAVES = 100


def _padded(cumulative: Floats, fill: float = 1.0) -> Floats:
    """Shorter scales end in answers that nobody gives, so that all share one array."""
    return np.pad(cumulative, ((0, 0), (0, MOST_POINTS - 1 - cumulative.shape[1])), constant_values=fill)


class Cases:
    """Every wave of a series but its first, and then its wave to come. Each array has a row for each."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.panels = catalogue, panels_of(catalogue)
        self.waves = self.panels[0].waves
        if len(self.waves) > MOST_WAVES:
            raise ValueError(
                f"a backtest takes at most {MOST_WAVES} waves, and this survey has {len(self.waves)}"
            )
        parts = [self._of_panel(place, panel) for place, panel in enumerate(self.panels)]
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        self.panel, self.row, self.earlier, self.column, self.last, self.real, self.respondents = columns
        self.scored = self.column < len(self.waves)
        self.points = np.array([panel.question.points for panel in self.panels])[self.panel]
        self.question = np.array([panel.question.code for panel in self.panels])[self.panel]
        self.country = np.array(
            [self.panels[at].countries[row] for at, row in zip(*columns[:2], strict=True)]
        )

    @staticmethod
    def _of_panel(place: int, panel: Panel) -> tuple[np.ndarray, ...]:
        asked = np.pad(panel.asked, ((0, 0), (0, 1)), constant_values=True)
        rows, columns = np.nonzero(asked & (panel.previous >= 0))
        earlier = panel.previous[rows, columns]
        real = np.pad(panel.cumulative, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)[rows, columns]
        respondents = panel.respondents[rows, np.where(columns < len(panel.waves), columns, earlier)]
        last = panel.cumulative[rows, earlier]
        return np.full(len(rows), place), rows, earlier, columns, _padded(last), _padded(real), respondents

    @cached_property
    def digest(self) -> str:
        """A name for the answers, whatever file they came from."""
        tallies = (tally for series in self.catalogue.all_series() for tally in series.waves.values())
        answers = sorted(
            (one.country, one.question, one.wave, one.counts, one.respondents) for one in tallies
        )
        return digest_of([panel.question.code for panel in self.panels], answers)

    @cached_property
    def on_scale(self) -> np.ndarray:
        """Whether each answer is one of its question's."""
        return np.arange(MOST_POINTS) < self.points[:, None]

    @cached_property
    def noise(self) -> Floats:
        """The mean J between a population and a simple random sample of it, of the size of the real one."""
        variance = (self.real * (1 - self.real)).clip(0) / self.respondents[:, None]
        return cost_between(np.sqrt(2 / np.pi * variance), np.zeros(1), self.points)

    def of_series(self, country: str, question: str) -> NDArray[np.intp]:
        """The rows of one series, in the order of the waves."""
        return np.flatnonzero((self.country == country) & (self.question == question))

    def _pasts(self) -> Iterator[tuple[int, Sequence[Panel]]]:
        for column in np.unique(self.column):
            yield column, [panel.before(column) for panel in self.panels]

    def forecast(self, forecaster: Forecaster) -> Moves:
        """Ask a forecaster about each wave in turn, with that wave and all later ones cut off."""
        moves = np.zeros(self.last.shape, np.int16)
        for column, past in self._pasts():
            answers = list(forecaster(past))
            if len(answers) != len(past):
                raise ValueError(f"a forecaster should return {len(past)} arrays, not {len(answers)}")
            for place, (panel, answer) in enumerate(zip(past, answers, strict=True)):
                cases = np.flatnonzero((self.column == column) & (self.panel == place))
                shares = _checked(panel, np.asarray(answer, float))[self.row[cases]]
                change = _padded(shares.cumsum(axis=1)[:, :-1]) - self.last[cases]
                moves[cases] = np.rint(UNITS * np.where(np.isnan(shares).any(axis=1)[:, None], 0, change))
        return moves

    def shares(self, moves: Moves) -> Floats:
        """The forecast shares, by case and answer."""
        return shares_of(self.last + moves / UNITS)

    def costs(self, moves: Moves) -> Floats:
        """Each forecast's J. It is NaN for the wave to come."""
        return cost_between(self.shares(moves).cumsum(axis=1)[:, :-1], self.real, self.points)


def _checked(panel: Panel, shares: Floats) -> Floats:
    shape, code = (len(panel.countries), panel.question.points), panel.question.code
    if shares.shape != shape:
        raise ValueError(f"the forecast of {code} should have the shape {shape}, not {shares.shape}")
    if (shares < -1e-9).any() or (np.abs(shares.sum(axis=1) - 1) > 1e-6).any():
        raise ValueError(f"the forecast of {code} should have rows of shares that sum to 1")
    return shares
