"""Simulated students, so that a lecturer can try a room alone."""

import numpy as np
from scipy.special import ndtri

from cbdash.classroom.panels import Panel
from cbdash.classroom.predictions import Settings, next_opinions, transitions
from cbdash.draws import Stream, uniforms
from cbdash.model.rules import MODELS

STUDENTS = 40
AT_RANDOM = "at random"

_NOISE = 0.25
"""The standard deviation of what is added to a model's move, in steps of the scale."""
_TRAITS = (0.7, 0.1, 0.2)


def behaviours() -> dict[str, str]:
    """What simulated students can follow, with labels: any model, or chance."""
    return {name: model.label for name, model in MODELS.items()} | {AT_RANDOM: "Pure chance"}


def answers(behaviour: str, earlier: Panel, points: int, seed: int) -> list[int]:
    """The simulated students' next answers, counted from 0. They are the panel's first people.

    They start at random. Then they take one step of a model with its default parameters, add a little noise,
    and choose the nearest answer.
    """
    if behaviour not in behaviours():
        raise ValueError(f"Simulated students can follow one of {', '.join(behaviours())}.")
    draws = uniforms(seed, Stream.SAMPLE, len(earlier.opinions), np.arange(STUDENTS))
    places = draws * points
    if len(earlier.opinions) and behaviour != AT_RANDOM:
        (moved,) = next_opinions(MODELS[behaviour], Settings(traits=_TRAITS), transitions(earlier)[-1:], seed)
        places = (moved[:STUDENTS] + 1) / 2 * points + _NOISE * ndtri(draws)
    return np.clip(places, 0, points - 1).astype(int).tolist()
