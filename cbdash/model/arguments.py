"""Checks of the engine's arguments. Each failure is a ValueError that names the argument."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

CLASS_COUNTS = (3, 5, 7, 9)
TRAIT_NAMES = ("conformist", "radical", "stubborn")


def one_or_more(names: str | Iterable[str]) -> tuple[str, ...]:
    """The names in an argument that takes one name or several."""
    return (names,) if isinstance(names, str) else tuple(names)


def numbers(name: str, values: ArrayLike) -> Floats:
    """The values as finite float64."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of real numbers") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def opinion_vector(values: ArrayLike, name: str = "opinions") -> Floats:
    """One opinion in [-1, 1] for each agent."""
    array = numbers(name, values)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a vector with one value for each agent, not of shape {array.shape}")
    outside = np.flatnonzero(np.abs(array) > 1)
    if outside.size:
        raise ValueError(f"{name} must lie in [-1, 1], but {name}[{outside[0]}] is {array[outside[0]]}")
    return array


def trait_array(values: ArrayLike, agents: int, *, batch: bool = False) -> Floats:
    """Traits of shape (n, 3), or (m, n, 3) for a batch. One triple serves every agent of a single run."""
    array = numbers("traits", values)
    if not batch and array.shape == (3,):
        array = np.tile(array, (agents, 1))
    if array.ndim != 2 + batch or array.shape[-2:] != (agents, 3):
        wanted = f"(runs, {agents}, 3)" if batch else f"({agents}, 3)"
        raise ValueError(f"traits must have shape {wanted}, to match the opinions, not {array.shape}")
    if array.size and array.min() < 0:
        raise ValueError(f"traits must not be negative, but one is {array.min()}")
    totals = array[..., 0] + array[..., 1] + array[..., 2]
    if totals.size and (totals.min() < 1 - 1e-6 or totals.max() > 1 + 1e-6):
        worst = totals.flat[np.abs(totals - 1).argmax()]
        raise ValueError(f"traits must sum to 1 for each agent, but one agent's sum to {worst:g}")
    return array


def parameter(name: str, value: ArrayLike, agents: int) -> Floats:
    """A positive parameter, given for all agents or for each, as one value for each."""
    array = numbers(name, value)
    if array.shape not in ((), (agents,)):
        raise ValueError(f"{name} must be one number, or one for each of the {agents} agents")
    if array.min() <= 0:
        raise ValueError(f"{name} must be positive, not {array.min():g}")
    return np.full(agents, array)


def class_counts(value: ArrayLike, agents: int) -> Ints:
    """How many classes each agent tells apart."""
    array = parameter("classes", value, agents)
    if not np.isin(array, CLASS_COUNTS).all():
        raise ValueError("classes must be 3, 5, 7 or 9")
    return array.astype(np.int64)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """An integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
