"""A scenario's run, and its measures at every step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from cbdash.model import measures
from cbdash.model.arguments import Floats, Ints
from cbdash.model.categories import Category, categorize_rows
from cbdash.model.reasons import Reasons
from cbdash.model.registry import Model
from cbdash.model.rules import MODELS
from cbdash.model.state import Society
from cbdash.scenario.building import society_of
from cbdash.scenario.limits import LIBRARY
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.spec import Scenario
from cbdash.survey.tallies import Tally


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What happened in a scenario. `opinions` has a row for each step and a column for each agent."""

    scenario: Scenario
    society: Society
    groups: Ints
    opinions: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Run a scenario."""
        LIBRARY.check(scenario)
        society, groups = society_of(scenario)
        return cls(scenario, society, groups, MODELS[scenario.model].evolve(society, scenario.steps))

    def __repr__(self) -> str:
        return f"<{self.model.label} run: {self.scenario.agents} agents, {self.scenario.steps} steps>"

    @property
    def model(self) -> Model:
        """The rule that was run."""
        return MODELS[self.scenario.model]

    @property
    def initial(self) -> Floats:
        """The opinions at step 0."""
        return self.opinions[0]

    @property
    def final(self) -> Floats:
        """The opinions after the last step."""
        return self.opinions[-1]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The agents' names from the files, or their numbers from 1."""
        roster = self.scenario.roster
        return (roster and roster.names) or tuple(map(str, range(1, self.scenario.agents + 1)))

    @cached_property
    def histograms(self) -> Ints:
        """The counts at each step, on the scenario's own scale."""
        return measures.histogram(self.opinions, self.scenario.bins)

    @cached_property
    def categories(self) -> list[Category] | None:
        """The category at each step. Categories belong to ten bins, so other scales have none."""
        return categorize_rows(self.histograms) if self.scenario.bins == measures.BINS else None

    @cached_property
    def agreement(self) -> tuple[Floats, Floats]:
        """θ₊ and θ₋ at each step."""
        return measures.agreement(self.opinions)

    @property
    def later(self) -> Tally | None:
        """The real answers of the later wave, if the run starts from a survey that has one."""
        opinions = self.scenario.opinions
        return opinions.later if isinstance(opinions, SurveyOpinions) else None

    @cached_property
    def target(self) -> Ints | None:
        """The later wave's answers, scaled to the run's agents."""
        return measures.apportion(self.later.counts, self.scenario.agents) if self.later else None

    @cached_property
    def costs(self) -> Floats | None:
        """J against the later wave at each step. That of step 0 is the Null model's."""
        if self.target is None:
            return None
        return measures.cost_of(measures.moves(self.histograms, self.target), self.scenario.bins)

    def explain(self, agent: int, step: int) -> Reasons:
        """Why an agent, counted from 0, moves as it does from `step` to the next."""
        if not (0 <= agent < self.scenario.agents and 0 <= step <= self.scenario.steps):
            raise ValueError(f"this run has no agent {agent} at step {step}")
        return self.model.explain(self.society, self.opinions[step], agent)
