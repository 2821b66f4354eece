"""One run of the Classification-Based model from plain arrays."""

from typing import Any

from numpy.typing import ArrayLike

from cbdash.model import arguments
from cbdash.model.arguments import Floats
from cbdash.model.influence import as_influence
from cbdash.model.rules.classification import MODEL
from cbdash.model.state import Society


def simulate(
    opinions: ArrayLike,
    weights: Any,
    traits: ArrayLike,
    *,
    steps: int = 50,
    lam: ArrayLike = 0.4,
    xi: ArrayLike = 2.0,
    mu: ArrayLike = 5.0,
    classes: ArrayLike = 5,
) -> Floats:
    """Run the Classification-Based model, and return the opinions with shape (steps + 1, n).

    `opinions` lie in [-1, 1]. `weights[i, j]`, one of -1, 0 and 1, is the influence of j on i: an array, a
    SciPy sparse matrix, or a NetworkX graph whose edge j → i has a `sign` or a `weight`. `traits` holds each
    agent's conformist, radical and stubborn shares. The step size `lam`, the weight of distant neighbours
    `xi`, the radical gain `mu` and the number of `classes` are each one number, or one for each agent.

    Two conformists move closer until each finds the other comparable:

    >>> simulate([-0.5, 0.5], [[1, 1], [1, 1]], [[1, 0, 0], [1, 0, 0]], steps=3).round(2).tolist()
    [[-0.5, 0.5], [-0.3, 0.3], [-0.1, 0.1], [-0.1, 0.1]]
    """
    start = arguments.opinion_vector(opinions)
    agents = len(start)
    society = Society(
        start,
        as_influence(weights, agents),
        arguments.trait_array(traits, agents),
        arguments.parameter("lam", lam, agents),
        arguments.parameter("xi", xi, agents),
        arguments.parameter("mu", mu, agents),
        arguments.class_counts(classes, agents),
    )
    return MODEL.evolve(society, arguments.whole_number("steps", steps))
