"""Which edges carry trust, and which distrust."""

import numpy as np
from numpy.typing import NDArray

from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import Ints


def draw_signs(sources: Ints, targets: Ints, positive: float, seed: int) -> NDArray[np.int8]:
    """Signs with the given share positive. Edges turn positive in one fixed order as the share grows."""
    order = np.argsort(uniforms(seed, Stream.SIGNS, targets, sources))
    signs = np.full(len(sources), -1, np.int8)
    signs[order[: int(positive * len(sources) + 0.5)]] = 1
    return signs
