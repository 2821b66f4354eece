"""The fits that a visitor can look at."""

from cbdash.fitting.result import FITS, FitResult
from cbdash.fitting.shipped import SHIPPED_WAVES, shipped_fit, shipped_variations
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.variations import SYMBOLS, Variations
from cbdash.jobs.tasks import VARIATIONS
from cbdash.scenario.settings import as_text
from cbdash.storage.records import shorten
from cbdash.storage.stores import OPERATOR
from cbdash.survey.tallies import BUNDLED
from cbdash.wording import counted, listed

SHIPPED = {"{}-{}".format(*waves): waves for waves in SHIPPED_WAVES}
DEFAULT = next(iter(SHIPPED))


def load_fit(name: str) -> FitResult:
    """A shipped fit by its waves, such as "5-6", or a stored one by its digest."""
    try:
        return shipped_fit(SHIPPED[name]) if name in SHIPPED else FITS.get(name)
    except ValueError as error:
        raise ValueError(f"The fit “{shorten(name)}” cannot be shown: {error}.") from None


def fit_title(result: FitResult) -> str:
    """A fit's waves, its data, and whichever settings are not the paper's."""
    spec, usual = result.spec, FitSpec()
    changed = [
        key
        for key in ("lam", "xi", "mu", "steps", "size", "seed")
        if getattr(spec, key) != getattr(usual, key)
    ]
    sources = dict.fromkeys(one.source for pair in result.pairs for one in (pair.earlier, pair.later))
    countries = list(result.countries.values())
    parts = [
        listed(countries) if len(countries) < 3 else counted(len(countries), "country", "countries"),
        counted(len(result.pairs), "pair"),
        *(f"{SYMBOLS.get(key, key)} {as_text(getattr(spec, key))}" for key in changed),
        "bundled" if list(sources) == [BUNDLED] else f"from {listed(list(sources), 2)}",
    ]
    return "{} → {}: ".format(*spec.waves) + ", ".join(parts)


def fit_choices(owner: str, shown: str = DEFAULT) -> dict[str, str]:
    """The shipped fits, the operator's, the visitor's own, and the one that a link named."""
    names = [*SHIPPED, *(fit.digest for one in (OPERATOR, owner) for fit in FITS.records(one)), shown]
    return {name: fit_title(load_fit(name)) for name in names}


def variations_of(name: str, owner: str) -> Variations | None:
    """A fit's table of halving and doubling, if it has been made."""
    if name == DEFAULT:
        return shipped_variations()
    result = load_fit(name)
    own = (table for table in VARIATIONS.records(owner) if table.spec == result.spec)
    return next(
        (table for table in own if table.rows[0].summary["cb_free"] == result.summary["cb_free"]), None
    )
