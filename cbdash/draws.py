"""Seeded random numbers, addressed by index instead of drawn in sequence.

A number depends only on the seed, its stream and its indices, such as the two ends of an edge. So a
nudge of one setting leaves every other draw where it was, and no library upgrade can change a link.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Stream(IntEnum):
    """Independent streams. Saved links depend on these numbers."""

    PLACEMENT = 1
    TRAITS = 2
    GROUPS = 3
    REWIRING = 4
    SOURCES = 5
    SIGNS = 6
    WEIGHTS = 7
    SEARCH = 8
    PARAMETERS = 9
    LIKENESS = 10
    SAMPLE = 11
    STUDY = 12
    REFINEMENT = 13


def uniforms(seed: int, stream: Stream, *indices: ArrayLike) -> NDArray[np.float64]:
    """Numbers uniform in the open interval (0, 1), one for each element of the broadcast indices.

    Each key in turn is folded in with the SplitMix64 mixing function.
    """
    state = np.zeros(1, np.uint64)
    for key in (seed, int(stream), *indices):
        state = state + (np.atleast_1d(key).astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        state ^= state >> np.uint64(31)
    return ((state >> np.uint64(12)) + 0.5) / 2.0**52


def permutation(seed: int, stream: Stream, size: int) -> NDArray[np.intp]:
    """A seeded order of 0 … size − 1."""
    return np.argsort(uniforms(seed, stream, np.arange(size)), kind="stable")
