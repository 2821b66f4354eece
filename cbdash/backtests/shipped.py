"""The backtests of the bundled surveys that ship with cbdash. `python tools/make_backtests.py` makes them."""

from functools import cache
from pathlib import Path

import numpy as np

from cbdash.resources import DATA
from cbdash.survey.tallies import SURVEY_TITLES


def backtest_file(survey: str) -> Path:
    """A survey's results: an array for each method, the `digest` of the answers, and the `budget`."""
    return DATA / "backtests" / f"{survey}.npz"


@cache
def shipped_results() -> dict[tuple[str, int], dict[str, np.ndarray]]:
    """Each method's result, by the digest of the answers and the budget."""
    found = {}
    for path in filter(Path.exists, map(backtest_file, SURVEY_TITLES)):
        with np.load(path) as stored:
            arrays = dict(stored)
        found[str(arrays.pop("digest")), int(arrays.pop("budget"))] = arrays
    return found
