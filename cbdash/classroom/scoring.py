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

from cbdash.classroom.panels import Panel
from cbdash.classroom.predictions import Transition, forecasts, pull_to_mean, transitions
from cbdash.model.arguments import Floats
from cbdash.model.registry import Model
from cbdash.model.rules import MODELS

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PEOPLE = 10

_WORTH_TELLING = 0.05
"""A lead of less than this share of the error is a tie, however many people there are."""
_ROUNDING = 1e-9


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


def _errors(scored: list[Transition], predictions: list[Floats], people: int) -> Floats:
    """Each person's summed absolute error. Several predictions of one round count as their mean error."""
    total = np.zeros(people)
    for transition, predicted in zip(scored, predictions, strict=True):
        total[transition.people] += np.nan_to_num(np.atleast_2d(np.abs(predicted - transition.after)).mean(0))
    return total


def _in_words(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _verdict(scores: list[Score], checks: list[Lead], unchanged: float) -> tuple[str, str]:
    """A headline and its reason, for a panel that is large enough. `checks` are those of the best model."""
    best, credited = scores[0], [score for score in scores if score.credited]
    if unchanged < _ROUNDING:
        return "Nobody moved.", "No answer changed, so no model can do better than no change."
    if credited:
        first, *others = credited
        lead = f"Its error is {first.skill:.0%} below that of no change, and it passes all three checks."
        tied = f" {_in_words([score.label for score in others])} did about as well." if others else ""
        return f"{first.label} predicted these answers best.", lead + tied
    if all(check.high > _WORTH_TELLING * unchanged for check in checks):
        return "Too small to tell.", f"{best.label} is ahead, but chance could explain its lead."
    if not best.beats_no_change:
        return "No model gets credit.", "None predicted clearly better than no change."
    rival = "itself on a shuffled network" if best.beats_mean else "a pull to everyone's mean"
    return "No model gets credit.", f"{best.label} beat no change, but did not clearly beat {rival}."


def score(panel: Panel) -> Scoreboard:
    """Let every registered model predict each person's next answer, and compare them."""
    if len(panel.opinions) < 2:
        raise ValueError("A panel needs at least two rounds: one to predict from, and one to predict.")
    moves, size = transitions(panel)[:-1], panel.weights.size
    # The first move has nothing before it to fit on, so it is scored only if there is no other.
    seen = [at for at, move in enumerate(moves) if move.answered.any()]
    if not seen:
        raise ValueError("Nobody answered in two rounds, so there is no next answer to predict.")
    first = seen[:2][-1]
    scored = moves[first:]
    counts = np.bincount(np.concatenate([move.people[move.answered] for move in scored]), minlength=size)
    people, answers = int(np.count_nonzero(counts)), int(counts.sum())
    enough = len(seen) > 1 and people >= FEWEST_PEOPLE

    def errors_of(predictions: list[Floats]) -> Floats:
        return _errors(scored, predictions[first:], size)[counts > 0]

    still, pulled = errors_of([move.before for move in moves]), errors_of(pull_to_mean(moves))
    unchanged = still.sum() / answers
    tried: list[tuple[Model, Floats, list[Lead], str]] = []
    failed = []
    for model in list(MODELS.values()):
        try:
            made = forecasts(model, moves)
            errors, shuffled = (
                errors_of([one.opinions for one in made]),
                errors_of([one.shuffled for one in made]),
            )
        except ValueError as error:
            failed.append(Score(model.name, model.label, problem=str(error)))
            continue
        checks = [Lead.of(errors, rival, answers) for rival in (still, pulled, shuffled)]
        tried.append((model, errors, checks, made[-1].settings.in_words(model)))
    tried.sort(key=lambda one: (round(one[1].sum() / answers, 9), len(one[0].reads)))

    _, least, checks_of_best, _ = tried[0]
    scores = []
    for model, errors, checks, fitted in tried:
        mean_error, behind = float(errors.sum() / answers), Lead.of(least, errors, answers)
        tied = not behind.clear or behind.mean < _WORTH_TELLING * max(mean_error, unchanged / 5)
        gain = np.array([checks[0].mean, checks[0].low, checks[0].high])
        skill, low, high = np.minimum(gain / (unchanged if unchanged > _ROUNDING else np.nan), 1).tolist()
        first_check, second, third = (enough and check.clear for check in checks)
        credited = first_check and second and third and tied
        scores.append(
            Score(
                model.name,
                model.label,
                mean_error,
                skill,
                low,
                high,
                first_check,
                second,
                third,
                credited,
                fitted,
            )
        )
    if people < FEWEST_PEOPLE:
        verdict = (
            "Too small to tell.",
            f"It takes {FEWEST_PEOPLE} people with answers to score, not {people}.",
        )
    elif not enough:
        verdict = (
            "Too early to tell.",
            "The models need a third round: they learn from one move, and predict the next.",
        )
    else:
        verdict = _verdict(scores, checks_of_best, unchanged)
    return Scoreboard([*scores, *failed], *verdict, people, answers, first + 2)


def score_panel(opinions: ArrayLike, weights: Any) -> "DataFrame":
    """Score every registered model on how well it predicts each person's next answer.

    A model takes one step from each round's answers. Its parameters, and one mix of traits for everyone, are
    fitted on earlier rounds only, so scoring starts with round 3. (A panel of two rounds is scored with the
    default parameters, and credits nobody.) A random model predicts its mean over seeds.

    Parameters
    ----------
    opinions : array of shape (rounds, people)
        Answers in [−1, 1]. NaN is no answer: the person's last one carries forward, and is not scored.
    weights : array, SciPy sparse matrix or NetworkX graph
        `weights[i, j]`, one of −1, 0 and 1, is the influence of j on i.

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
    return score(Panel.of(opinions, weights)).table()
