"""The fits of the bundled data that ship with cbdash. `python tools/make_fits.py` makes them."""

import gzip
from functools import cache
from pathlib import Path

from cbdash.fitting.computing import FitPlan
from cbdash.fitting.result import FitResult
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.variations import Variations
from cbdash.resources import DATA

SHIPPED_WAVES = ((5, 6), (6, 7))
VARIATIONS_FILE = DATA / "fits" / "variations.json"


def fit_file(waves: tuple[int, int]) -> Path:
    """Where the fit of two waves is."""
    return DATA / "fits" / f"waves-{waves[0]}-{waves[1]}.json.gz"


@cache
def shipped_fit(waves: tuple[int, int] = SHIPPED_WAVES[0]) -> FitResult:
    """The default fit of the paper's countries."""
    if waves not in SHIPPED_WAVES:
        raise ValueError(f"no fit of waves {waves[0]} and {waves[1]} ships with cbdash")
    return FitResult.model_validate_json(gzip.decompress(fit_file(waves).read_bytes()))


@cache
def shipped_variations() -> Variations:
    """The table of halving and doubling, for the paper's waves."""
    return Variations.model_validate_json(VARIATIONS_FILE.read_bytes())


def shipped_fit_for(plan: FitPlan) -> FitResult | None:
    """The shipped fit with exactly these settings and answers, if there is one."""
    waves = plan.settings.waves
    if waves not in SHIPPED_WAVES or plan.settings != FitSpec(waves=waves):
        return None
    shipped = shipped_fit(waves)
    return shipped if FitPlan.of(shipped.spec, shipped.pairs) == plan else None
