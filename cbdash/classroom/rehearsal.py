"""Simulated students, so that a lecturer can try a room alone."""

import numpy as np

from cbdash.classroom.panels import Panel
from cbdash.classroom.predictions import Settings, one_step, transitions
from cbdash.draws import Stream, uniforms
from cbdash.model.registry import MODELS

STUDENTS = 60
AT_RANDOM = "at random"

_RETHINKING = 0.1
_TRAITS = (0.7, 0.1, 0.2)


def behaviours() -> dict[str, str]:
    """What simulated students can follow, with labels: any model, or chance."""
    return {name: model.label for name, model in MODELS.items()} | {AT_RANDOM: "Pure chance"}


def answers(behaviour: str, earlier: Panel, seed: int) -> list[int]:
    """The simulated students' next answers, counted from 0. They are the panel's first people.

    They start at random. Then they take one step of a model with its default parameters, and choose the
    nearest answer. In each round a few think again and answer at random, which keeps the others moving.
    """
    if behaviour not in behaviours():
        raise ValueError(f"Simulated students can follow one of {', '.join(behaviours())}.")
    points = earlier.points
    assert points
    chance, rethinks = uniforms(
        seed, Stream.SAMPLE, len(earlier.opinions), np.arange(2)[:, None], np.arange(STUDENTS)
    )
    places = chance * points
    if len(earlier.opinions) and behaviour != AT_RANDOM:
        move = transitions(earlier)[-1]
        moved = move.as_answers(one_step(MODELS[behaviour], Settings(traits=_TRAITS), [move], seed))
        places = np.where(rethinks < _RETHINKING, places, (moved[:STUDENTS] + 1) / 2 * points)
    return places.astype(int).tolist()
