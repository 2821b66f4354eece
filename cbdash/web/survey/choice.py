"""What a visitor asked of the Survey page, and the nearest thing that has data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from cbdash.fitting.methods import METHODS
from cbdash.fitting.result import FitResult
from cbdash.scenario.links import encode
from cbdash.scenario.opinions import FIRST_SERIES
from cbdash.survey.bundled import bundled_survey
from cbdash.survey.catalogue import OWN, Catalogue, Series, own_catalogue, survey_catalogue
from cbdash.survey.tallies import SURVEY_TITLES
from cbdash.web.survey import fits
from cbdash.web.visitors import visitor
from cbdash.wording import quoted

MENUS = {
    "survey": "Survey",
    "fit": "Fit",
    "table": "Table",
    "country": "Country",
    "question": "Question",
    "wave": "Waves",
    "method": "Method",
    "runs": "Runs for each model",
    "forecaster": "Forecast by",
    "target": "Wave to forecast",
    "scored": "Waves scored",
    "cell": "List the pairs of",
}
"""Each menu's label by its key in links. A view shows those that it picks from."""

NO_FIT = "none"
_USUAL_COUNTRIES, _USUAL_QUESTIONS = zip(*FIRST_SERIES.values(), strict=True)


@cache
def _names() -> dict[str, str]:
    surveys = [bundled_survey(name) for name in SURVEY_TITLES]
    return {
        **{tally.country: tally.country_name for survey in surveys for tally in survey.tallies},
        **{question.code: question.label for survey in surveys for question in survey.questions},
        **{name: method.label for name, method in METHODS.items()},
    }


@dataclass
class Choice:
    """A view picks from each of its menus in turn. A wish that cannot be met is kept for when it can."""

    wanted: dict[str, str]
    shown: dict[str, str] = field(default_factory=dict)
    options: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    """By menu, a sentence on each wish that was not met."""

    def pick(self, key: str, options: Mapping[str, str], *usual: str) -> str:
        """The wanted option, or else the first usual one that there is, or else the first."""
        wish = self.wanted.get(key)
        value = next(one for one in (wish, *usual, *options) if one is not None and one in options)
        if wish not in (None, value):
            what = f"{MENUS[key]}: {quoted(_names().get(str(wish), wish))}"
            self.notes.setdefault(
                key, f"{what} is not available here, so this shows {quoted(options[value])}."
            )
        self.wanted.setdefault(key, value)
        self.shown[key], self.options[key] = value, dict(options)
        return value

    def href(self, view: str, **changes: str) -> str:
        """The address of a view, for the answers and the method that are shown now."""
        kept = {key: self.wanted.get(key) for key in ("survey", "country", "question", "wave", "method")}
        kept |= {key: value for key, value in self.shown.items() if key in kept}
        if view in ("fit", "placebo", "tables") and self.shown.get("fit") not in (fits.DEFAULT, NO_FIT):
            kept["fit"] = self.shown.get("fit")
        return "survey?" + encode({key: one for key, one in {"view": view, **kept, **changes}.items() if one})

    def catalogue(self) -> Catalogue:
        """Pick a survey."""
        own = {OWN: "Your own surveys"} if own_catalogue(visitor()).countries else {}
        return survey_catalogue(self.pick("survey", dict[str, str](SURVEY_TITLES.items()) | own), visitor())

    def among(self, asked: Mapping[str, Mapping[str, str]], names: Mapping[str, str]) -> tuple[str, str]:
        """Pick a country, and then one of its questions, which are given as labels by code."""
        countries = {code: names[code] for code, some in asked.items() if some}
        country = self.pick("country", countries, *_USUAL_COUNTRIES)
        return country, self.pick("question", asked[country], *_USUAL_QUESTIONS)

    def series(self, catalogue: Catalogue, waves: int = 2) -> Series:
        """Pick a series that has at least so many waves."""
        asked = {
            country: {
                code: one.question.label
                for code, one in catalogue.questions(country).items()
                if len(one.waves) >= waves
            }
            for country in catalogue.countries
        }
        if not any(asked.values()):
            raise ValueError("This needs a question that one country answered in two waves or more.")
        return catalogue.series(*self.among(asked, catalogue.countries))

    def fit(self, **more: str) -> FitResult | None:
        """Pick a fit, or one of `more` options, which give None. A link may name anyone's fit."""
        known, wish = fits.known_fits(visitor()), self.wanted.get("fit")
        if wish and wish not in {*known, NO_FIT}:
            try:
                known[wish] = fits.load_fit(wish)
            except ValueError as error:
                self.notes["fit"] = str(error)
        return known.get(self.pick("fit", fits.fit_titles(known) | more))
