"""A pair: one country's answers to one question in two waves."""

from dataclasses import dataclass

from cbdash.model.arguments import Ints
from cbdash.model.measures import BINS, apportion
from cbdash.networks.paper import AGENTS
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.storage.records import Frozen
from cbdash.survey.bundled import bundled_survey
from cbdash.survey.catalogue import Series, catalogue_of
from cbdash.survey.tallies import Question, Tally


def scaled(tally: Tally) -> Ints:
    """A tally as the counts of 100 agents."""
    return apportion(tally.counts, AGENTS)


@dataclass(frozen=True)
class Leg:
    """From one wave's answers to another's, in so many steps."""

    start: Tally
    target: Tally
    steps: int


class Pair(Frozen):
    """All the answers that the fit of one pair reads."""

    question: Question
    earlier: Tally
    later: Tally
    steps: int
    placebo: Tally | None = None
    """The wrong target: another country's answers in the later wave."""
    following: Tally | None = None
    """The wave after the later one, which forecasts aim at."""
    following_steps: int = 0

    @property
    def country(self) -> str:
        """The country's code."""
        return self.earlier.country

    @property
    def country_name(self) -> str:
        """The country's name."""
        return self.earlier.country_name

    @property
    def key(self) -> tuple[str, str]:
        """The codes of the country and the question."""
        return self.country, self.question.code

    @property
    def ten_point(self) -> bool:
        """Categories and the limit J < 7 belong to ten-point scales only."""
        return self.question.points == BINS

    @property
    def gap(self) -> int | None:
        """The years between the two surveys, if both are dated."""
        first, second = self.earlier.year, self.later.year
        return None if first is None or second is None else second - first

    @property
    def earlier_counts(self) -> Ints:
        """The earlier answers as 100 agents."""
        return scaled(self.earlier)

    @property
    def later_counts(self) -> Ints:
        """The later answers as 100 agents."""
        return scaled(self.later)

    @property
    def leg(self) -> Leg:
        """What is fitted."""
        return Leg(self.earlier, self.later, self.steps)

    @property
    def placebo_leg(self) -> Leg | None:
        """The same start, aimed at the wrong target."""
        return Leg(self.earlier, self.placebo, self.steps) if self.placebo else None

    @property
    def onward_leg(self) -> Leg | None:
        """From the real later answers to those of the wave after."""
        return Leg(self.later, self.following, self.following_steps) if self.following else None

    def opinions(self, *, onward: bool = False) -> SurveyOpinions:
        """The start of a scenario. It carries the tallies, unless they are the bundled ones."""
        waves = {tally.wave: tally for tally in (self.earlier, self.later, self.following) if tally}
        wave, target = list(waves)[onward : onward + 2]
        bundled = catalogue_of(bundled_survey(self.earlier.survey))
        known = self.country in bundled.countries and bundled.questions(self.country).get(self.question.code)
        if known and waves.items() <= known.waves.items():
            return SurveyOpinions.of(known, wave, target)
        return SurveyOpinions(
            survey=self.earlier.survey,
            imported=Series(self.question, waves).as_survey(),
            country=self.country,
            question=self.question.code,
            wave=wave,
        )

    def bare(self) -> "Pair":
        """The answers alone, without what a subclass adds."""
        return Pair(**{name: getattr(self, name) for name in Pair.model_fields})
