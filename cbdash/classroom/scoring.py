"""Which model predicted a panel's answers?

Averaging beats no change even when people answer at random, because an extreme answer tends to be followed by
a less extreme one. So a model must pass three checks: it must beat no change, a pull to the mean of everyone,
and itself on a shuffled network.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from cbdash.classroom.calibration import fits
from cbdash.classroom.panels import Panel
from cbdash.classroom.predictions import forecast, pull_to_mean, shuffled, transitions
from cbdash.model.arguments import Floats
from cbdash.model.registry import MODELS, Model, ModelError
from cbdash.wording import joined

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PEOPLE = 10
SHUFFLES = 6

_WORTH_TELLING = 0.05
"""A lead of less than this share of the error is a tie, however many people there are."""
_ROUNDING = 1e-9
_RIVALS = "no change", "a pull to everyone's mean", "itself on a shuffled network"


@dataclass(frozen=True)
class Lead:
    """How much smaller one mean error is than another, with its 95% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, errors: Floats, others: Floats, answers: int) -> "Lead":
        """From each person's summed errors. A person's answers are not independent, so people are counted."""
        gains, people = others - errors, len(errors)
        margin = stdtrit(people - 1, 0.975) * gains.std(ddof=1) * np.sqrt(people) if people > 1 else np.inf
        return cls(*(float(gains.sum() + side * margin) / answers for side in (0, -1, 1)))

    @property
    def clear(self) -> bool:
        """Whether chance is unlikely to explain it."""
        return self.low > _ROUNDING


@dataclass(frozen=True)
class Score:
    """One model's result. The fields other than `label` are the columns of `score_panel`."""

    model: str
    label: str
    error: float = np.nan
    skill: float = np.nan
    low: float = np.nan
    high: float = np.nan
    beats_no_change: bool = False
    beats_mean: bool = False
    beats_shuffled: bool = False
    credited: bool = False
    fitted: str = ""
    problem: str = ""


@dataclass(frozen=True)
class Scoreboard:
    """Every model's score, best first, and what they add up to."""

    scores: list[Score]
    headline: str
    reason: str
    people: int
    answers: int
    first_round: int
    """The first round whose answers were scored, counted from 1."""

    def table(self) -> "DataFrame":
        """The scores as `score_panel` returns them."""
        import pandas

        table = pandas.DataFrame(self.scores).drop(columns="label")
        table.attrs = {
            "verdict": f"{self.headline} {self.reason}",
            "people": self.people,
            "answers": self.answers,
        }
        return table


@dataclass(frozen=True, eq=False)
class _Trial:
    """How one model fared."""

    model: Model
    errors: Floats
    """Each person's summed absolute error."""
    checks: list[Lead]
    """Its lead over no change, over a pull to the mean, and over itself on shuffled networks."""
    fitted: str


class _Exam:
    """The answers that are scored, and the rivals that every model meets on them."""

    def __init__(self, panel: Panel) -> None:
        if len(panel.opinions) < 2:
            raise ValueError("A panel needs at least two rounds: one to predict from, and one to predict.")
        self.moves = transitions(panel)[:-1]
        seen = [at for at, move in enumerate(self.moves) if move.answered.any()]
        if not seen:
            raise ValueError("Nobody answered in two rounds, so there is no next answer to predict.")
        # The first move has nothing before it to fit on, so it is scored only if there is no other.
        self.first, self.has_fits = seen[:2][-1], len(seen) > 1
        self.scored = self.moves[self.first :]
        self.counts = np.bincount(np.concatenate([move.people[move.answered] for move in self.scored]))
        self.people, self.answers = int(np.count_nonzero(self.counts)), int(self.counts.sum())
        self.shuffles = [transitions(shuffled(panel, seed)) for seed in range(SHUFFLES)]
        self.still = self.errors_of([move.before for move in self.scored])
        self.pulled = self.errors_of(pull_to_mean(self.moves)[self.first :])
        self.unchanged = float(self.still.sum() / self.answers)

    def errors_of(self, predictions: list[Floats]) -> Floats:
        """The summed absolute error of each person who has answers to score."""
        total = np.zeros(len(self.counts))
        for move, predicted in zip(self.scored, predictions, strict=True):
            total[move.people[move.answered]] += np.abs(predicted - move.after)[move.answered]
        return total[self.counts > 0]

    def trial(self, model: Model) -> _Trial:
        """Fit a model, and let it predict on the real network and on the shuffled ones."""
        fitted = fits(model, self.moves)
        errors, *elsewhere = (
            self.errors_of([forecast(model, fitted[at], moves, at) for at in range(self.first, len(fitted))])
            for moves in (self.moves, *self.shuffles)
        )
        rivals = self.still, self.pulled, np.mean(elsewhere, axis=0)
        checks = [Lead.of(errors, rival, self.answers) for rival in rivals]
        return _Trial(model, errors, checks, fitted[-1].in_words(model))

    def score(self, trial: _Trial, best: _Trial) -> Score:
        """A model's row of the table."""
        error, saved = float(trial.errors.sum() / self.answers), trial.checks[0]
        behind = Lead.of(best.errors, trial.errors, self.answers)
        tied = not behind.clear or behind.mean < _WORTH_TELLING * max(error, self.unchanged / 5)
        scale = self.unchanged if self.unchanged > _ROUNDING else np.nan
        skill, low, high = np.minimum(np.array([saved.mean, saved.low, saved.high]) / scale, 1).tolist()
        enough = self.has_fits and self.people >= FEWEST_PEOPLE
        first, second, third = (enough and check.clear for check in trial.checks)
        credited = first and second and third and tied
        name, label = trial.model.name, trial.model.label
        return Score(name, label, error, skill, low, high, first, second, third, credited, trial.fitted)


def _verdict(exam: _Exam, scores: list[Score], checks: list[Lead]) -> tuple[str, str]:
    """A headline and its reason. `checks` are those of the best model."""
    best, credited = scores[0], [score for score in scores if score.credited]
    if exam.people < FEWEST_PEOPLE:
        return (
            "Too small to tell.",
            f"It takes {FEWEST_PEOPLE} people with answers to score, not {exam.people}.",
        )
    if not exam.has_fits:
        return (
            "Too early to tell.",
            "The models need a third round: they learn from one move, and predict the next.",
        )
    if exam.unchanged < _ROUNDING:
        return "Nobody moved.", "No answer changed, so no model can do better than no change."
    if credited:
        first, *others = credited
        lead = f"Its error is {first.skill:.0%} below that of no change, and it passes all three checks."
        tied = f" {joined([score.label for score in others])} did about as well." if others else ""
        return f"{first.label} predicted these answers best.", lead + tied
    rival = next(name for name, check in zip(_RIVALS, checks, strict=True) if not check.clear)
    if all(check.high > _WORTH_TELLING * exam.unchanged for check in checks):
        return (
            "Too small to tell.",
            f"{best.label} is ahead, but it takes more answers to say whether it beats {rival}.",
        )
    if not best.beats_no_change:
        return "No model gets credit.", "None predicted clearly better than no change."
    return "No model gets credit.", f"{best.label} beat no change, but did not clearly beat {rival}."


def score(panel: Panel) -> Scoreboard:
    """Let every registered model predict each person's next answer, and compare them."""
    exam, trials, failed = _Exam(panel), [], []
    for model in list(MODELS.values()):
        try:
            trials.append(exam.trial(model))
        except ModelError as error:
            failed.append(Score(model.name, model.label, problem=str(error)))
    # Of models with equal errors, the one with less to fit comes first.
    trials.sort(
        key=lambda one: (round(one.errors.sum() / exam.answers, 9), len(set(one.model.reads) - {"signs"}))
    )
    scores = [exam.score(trial, trials[0]) for trial in trials]
    verdict = _verdict(exam, scores, trials[0].checks)
    return Scoreboard([*scores, *failed], *verdict, exam.people, exam.answers, exam.first + 2)


def score_panel(opinions: ArrayLike, weights: Any, points: int | None = None) -> "DataFrame":
    """Score every registered model on how well it predicts each person's next answer.

    A model takes one step from each round's answers. Its parameters, and one mix of traits for everyone, are
    fitted on earlier rounds only, so scoring starts with round 3. (A panel of two rounds is scored with the
    default parameters, and credits nobody.) A random model predicts its average over seeds.

    Parameters
    ----------
    opinions : array of shape (rounds, people)
        Answers in [−1, 1]. NaN is no answer: the person's last one carries forward, and is not scored.
    weights : array, SciPy sparse matrix or NetworkX graph
        `weights[i, j]`, one of −1, 0 and 1, is the influence of j on i.
    points : int, optional
        The number of answers on the scale, if it has steps. Each opinion must then be the middle of its bin,
        and a model predicts the answer nearest to its opinion; a random model, to its median over seeds.

    Returns
    -------
    pandas.DataFrame
        A row for each model, best first. `attrs["verdict"]` gives the conclusion in words.

        - `model`: its name. `null` predicts no change.
        - `error`: the mean absolute error of the next answer.
        - `skill`, `low`, `high`: 1 − error / the error of no change, and its 95% interval.
        - `beats_no_change`, `beats_mean`, `beats_shuffled`: whether it clearly beats no change, a pull to
          everyone's mean, and itself on shuffled networks. All are False with fewer than ten people.
        - `credited`: whether it passes those three checks, and no other model is clearly better.
        - `fitted`: the settings that predicted the last round.
        - `problem`: why a model failed, if it did.

    Examples
    --------
    Thirty conformists on a ring follow the Classification-Based model:

    >>> import cbdash
    >>> ring = sum(np.roll(np.eye(30), side, axis=1) for side in (-2, -1, 0, 1, 2))
    >>> opinions = cbdash.simulate(np.sin(np.arange(30) ** 2), ring, [[1, 0, 0]] * 30, steps=3)
    >>> score_panel(opinions, ring).query("credited").model.tolist()
    ['cb']
    """
    return score(Panel.of(opinions, weights, points)).table()
