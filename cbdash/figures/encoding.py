"""Figures and playback data as JSON."""

from typing import Any

import numpy as np
import orjson


def _strided(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not JSON")


def to_json(value: Any) -> bytes:
    """Arrays become lists, and NaN becomes null."""
    return orjson.dumps(value, default=_strided, option=orjson.OPT_SERIALIZE_NUMPY)


def as_lists(value: Any) -> Any:
    """The same value without arrays."""
    return orjson.loads(to_json(value))
