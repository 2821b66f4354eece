"""The statistical forecaster: a regression of each series' next move on what its past and others' suggest.

It works on the logits of the cumulative shares. Its form and its constants were chosen on waves 1 to 5 of the
bundled surveys. Its coefficients are fitted anew on the past of whatever survey it is given.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from cbdash.backtests.cases import Panel, shares_of
from cbdash.model.arguments import Floats

_EDGE = 0.002
"""Keeps the logit of an empty answer finite."""
_MEMORY = 0.8
"""The weight of a wave in a series' own past, relative to the one after it."""
_NOISE_WIDTHS = 2
_QUIET_STEPS = 3
"""Steps without change that are added to a question's drift, to shrink it where it rests on few."""
_SHRINKAGE = 40
"""The precision of the prior on each coefficient, where one case is one observation."""
_ROUNDS = 20
_LEAST_ERROR = 0.003


def _ratio(total: Floats, weight: Floats) -> Floats:
    return total / np.where(weight > 0, weight, np.inf)


def _hints(past: Panel) -> Floats:
    """Five moves of the cumulative shares that the past suggests, by country, answer and hint."""
    logits = np.nan_to_num(logit((past.cumulative + _EDGE) / (1 + 2 * _EDGE)))
    last, now, known = past.previous[:, -1], past.latest(logits), past.asked.any(axis=1)
    shares = np.nan_to_num(past.latest(past.cumulative))
    variance = shares * (1 - shares) + _EDGE
    age = last[:, None] - np.arange(len(past.waves))

    # A small departure from a series' own past is mostly sampling noise, and a large one mostly lasts.
    weights = np.where(past.asked & (age > 0), _MEMORY ** age.clip(0), 0)[..., None]
    back = _ratio((weights * (logits - now[:, None])).sum(axis=1), weights.sum(axis=1))
    noise = _NOISE_WIDTHS * np.sqrt(
        2 / np.nan_to_num(past.latest(past.respondents), nan=1)[:, None] / variance
    )

    # The slope through two waves would only repeat the hint above.
    waves = past.asked.sum(axis=1, keepdims=True)
    times = np.where(
        past.asked & (waves > 2), _ratio((age * past.asked).sum(1, keepdims=True), waves) - age, 0
    )
    slope = _ratio((times[..., None] * logits).sum(axis=1), (times**2).sum(axis=1)[:, None])

    rows, earlier, later = past.pairs
    drift = (logits[rows, later] - logits[rows, earlier]).sum(axis=0) / (
        (later - earlier).sum() + _QUIET_STEPS
    )

    pull = now[known].sum(axis=0) / max(known.sum(), 1) - now
    level = (pull * variance).sum(axis=1, keepdims=True) / variance.sum(axis=1, keepdims=True)

    ahead = (len(past.waves) - last)[:, None]
    hints = np.broadcast_arrays(back.clip(-noise, noise), slope * ahead, drift * ahead, level, pull - level)
    return np.stack(hints, axis=-1) * variance[..., None]


def _examples(past: Panel) -> Floats:
    """A row for each earlier case and answer: the hints known before it, its real move, and its weight."""
    rows, earlier, later = past.pairs
    hints = np.zeros((len(rows), past.question.points - 1, 5))
    for column in np.unique(later):
        hints[later == column] = _hints(past.before(column))[rows[later == column]]
    moves = (past.cumulative[rows, later] - past.cumulative[rows, earlier])[..., None]
    return np.dstack([hints, moves, np.full(moves.shape, 1 / past.question.points)]).reshape(-1, 7)


def _coefficients(examples: Floats, prior: Floats) -> Floats:
    """Least absolute errors, since J is one, shrunk towards a prior. It reweights least squares."""
    if not len(examples):
        return prior
    hints, moves, weights, fitted = examples[:, :-2], examples[:, -2], examples[:, -1], prior
    for _ in range(_ROUNDS):
        errors = np.maximum(np.abs(moves - hints @ fitted), _LEAST_ERROR)
        ridge, weighted = _SHRINKAGE * np.average(errors, weights=weights), hints.T * (weights / errors)
        fitted = np.linalg.solve(
            weighted @ hints + ridge * np.eye(len(prior)), weighted @ moves + ridge * prior
        )
    return fitted


def trend(past: Sequence[Panel]) -> list[Floats]:
    """Fit all questions together, then each question near that fit. With one wave, nothing changes."""
    examples = [_examples(panel) for panel in past]
    pooled = _coefficients(np.vstack(examples), np.zeros(5))
    return [
        shares_of(panel.latest(panel.cumulative) + _hints(panel) @ _coefficients(own, pooled))
        for panel, own in zip(past, examples, strict=True)
    ]
