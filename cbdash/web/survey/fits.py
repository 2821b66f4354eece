"""The fits that a visitor can look at."""

from collections.abc import Mapping, Sequence

from cbdash.fitting.pairs import Pair
from cbdash.fitting.result import FITS, FitResult
from cbdash.fitting.shipped import SHIPPED_WAVES, shipped_fit, shipped_variations
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.variations import SYMBOLS, Variations
from cbdash.jobs.tasks import VARIATIONS
from cbdash.scenario.settings import as_text
from cbdash.storage.records import digest_of
from cbdash.storage.stores import OPERATOR, distinct
from cbdash.survey.tallies import BUNDLED
from cbdash.wording import counted, listed, shorten

SETTINGS = ("lam", "xi", "mu", "steps", "size", "seed")
SHIPPED = {"{}-{}".format(*waves): waves for waves in SHIPPED_WAVES}
DEFAULT = next(iter(SHIPPED))


def load_fit(name: str) -> FitResult:
    """A shipped fit by its waves, such as "5-6", or a stored one by its digest."""
    try:
        return shipped_fit(SHIPPED[name]) if name in SHIPPED else FITS.get(name)
    except ValueError as error:
        raise ValueError(f"The fit “{shorten(name)}” cannot be shown: {error}.") from None


def title_of(spec: FitSpec, pairs: Sequence[Pair]) -> str:
    """A fit's waves, its data, and whichever settings are not the paper's.

    Where that leaves names out, or the answers are imported, a tag of the answers tells fits apart.
    """
    changed = [key for key in SETTINGS if getattr(spec, key) != FitSpec.model_fields[key].default]
    tallies = [one for pair in pairs for one in (pair.earlier, pair.later)]
    sources = list(dict.fromkeys(one.source for one in tallies))
    countries = list(dict.fromkeys(pair.country_name for pair in pairs))
    questions = list(dict.fromkeys(pair.question.label for pair in pairs))
    parts = [
        listed(countries) if len(countries) < 3 else counted(len(countries), "country", "countries"),
        listed(questions) if len(questions) < 3 else counted(len(questions), "question"),
        *(f"{SYMBOLS.get(key, key)} {as_text(getattr(spec, key))}" for key in changed),
        *([] if sources == [BUNDLED] else [f"from {listed(sources, 2)}"]),
    ]
    vague = (spec.countries and len(countries) > 2) or (spec.questions and len(questions) > 2)
    answers = [(one.country, one.question, one.counts) for one in tallies]
    tag = f" #{digest_of(answers)[:4]}" if vague or sources != [BUNDLED] else ""
    survey = f"{spec.survey.upper()} " if tallies[0].official else ""
    return "{}{} → {}: ".format(survey, *spec.waves) + ", ".join(parts) + tag


def fit_title(result: FitResult) -> str:
    """The name of a finished fit, which is that of its job."""
    return title_of(result.spec, result.pairs)


def known_fits(owner: str) -> dict[str, FitResult]:
    """The shipped fits, the visitor's own and the operator's, by their names in links."""
    stored = (fit for one in (owner, OPERATOR) for fit in reversed(FITS.records(one)))
    return {name: load_fit(name) for name in SHIPPED} | {fit.digest: fit for fit in stored}


def fit_titles(fits: Mapping[str, FitResult]) -> dict[str, str]:
    """A different title for each."""
    titles = (fit_title(fit) + " (ships with cbdash)" * (name in SHIPPED) for name, fit in fits.items())
    return dict(zip(fits, distinct(titles), strict=True))


def variations_of(name: str, owner: str) -> Variations | None:
    """A fit's table of halving and doubling, if it has been made."""
    if name == DEFAULT:
        return shipped_variations()
    result = load_fit(name)
    own = (table for table in VARIATIONS.records(owner) if table.spec == result.spec)
    return next(
        (table for table in own if table.rows[0].summary["cb_free"] == result.summary["cb_free"]), None
    )


def name_of(result: FitResult) -> str:
    """A fit's name in links."""
    return next((name for name in SHIPPED if load_fit(name) is result), None) or result.digest
