"""A scenario's run, and its measures at every step."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from cbdash.model import engine, measures
from cbdash.model.arguments import Floats, Ints
from cbdash.model.categories import Category, categorize_rows
from cbdash.model.measures import MEASURES
from cbdash.model.reasons import Reasons
from cbdash.model.registry import MODELS, Model
from cbdash.model.state import Society, State
from cbdash.model.timeline import Mask, Timeline
from cbdash.scenario.building import society_of
from cbdash.scenario.limits import LIBRARY
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.spec import Scenario
from cbdash.survey.scale import Scale
from cbdash.survey.tallies import Tally

_STACK = 2**18
"""How many opinions are measured at once."""


def measures_for(scenario: Scenario) -> list[str]:
    """The measures that have a value in a scenario: all, but for J where there is no later wave."""
    compared = isinstance(scenario.opinions, SurveyOpinions) and scenario.opinions.later
    return [name for name in MEASURES if name != "cost" or compared]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What happened in a scenario. `society` is as it was built, before any event."""

    scenario: Scenario
    model: Model
    society: Society
    timeline: Timeline
    rows: Floats
    """Every row; or, in a run without its history, the first and the last."""
    history: bool = True
    _measured: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Run a scenario."""
        LIBRARY.check(scenario)
        model, society = MODELS.named(scenario.model), society_of(scenario)[0]
        timeline = Timeline(society)
        return cls(scenario, model, society, timeline, engine.history(model, timeline, scenario.steps))

    @classmethod
    def without_history(cls, scenario: Scenario, names: Iterable[str] | None = None) -> Self:
        """Run a scenario, and keep of each step only its histogram and some measures, by default all."""
        LIBRARY.check(scenario, history=False)
        names = measures_for(scenario) if names is None else [*names, "theta_plus", "theta_minus"]
        values: dict[Any, list[Any]] = {MEASURES.named(name): [] for name in names}
        model, society = MODELS.named(scenario.model), society_of(scenario)[0]
        timeline, counts = Timeline(society), []
        for state in engine.states(model, timeline, scenario.steps):
            counts.append(measures.histogram(state.opinions, scenario.bins))
            for measure, found in values.items():
                found.append(measure.of(state))
        kept = {key: np.array(found) for key, found in (values | {"histograms": counts}).items()}
        return cls(
            scenario,
            model,
            society,
            timeline,
            np.array([timeline.start.opinions, state.opinions]),
            False,
            kept,
        )

    def __repr__(self) -> str:
        return f"<{self.model.label} run: {self.scenario.agents} agents, {self.scenario.steps} steps>"

    @property
    def opinions(self) -> Floats:
        """A row for each step, and a column for each agent."""
        if not self.history:
            raise ValueError(
                "this run kept only its first and last opinions and its measures; it needs history=True"
            )
        return self.rows

    @property
    def initial(self) -> Floats:
        """The opinions at step 0."""
        return self.rows[0]

    @property
    def final(self) -> Floats:
        """The opinions after the last step."""
        return self.rows[-1]

    @property
    def groups(self) -> Ints:
        """Each agent's trait group, counted from 0."""
        return State(self.society, self.initial).groups

    @property
    def scale(self) -> Scale:
        """The scale that its opinions are read on."""
        return self.scenario.scale

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The agents' own names, or their numbers from 1."""
        return self.scenario.all_names

    @property
    def chosen(self) -> list[Mask]:
        """For each of the scenario's events, which agents it acted on."""
        return [self.timeline.chosen[event] for event in self.society.events]

    def state(self, step: int) -> State:
        """One row as a measure sees it, with the ties and traits that the events have left."""
        if not 0 <= step <= self.scenario.steps:
            raise ValueError(f"this run has no step {step}")
        return State(self.timeline.society_at(step), self.opinions[step], step)

    @property
    def measure_names(self) -> list[str]:
        """The measures that it has."""
        return [
            name for name in measures_for(self.scenario) if self.history or MEASURES[name] in self._measured
        ]

    def measure(self, name: str) -> Floats:
        """A registered measure, with one value for each row."""
        measure = MEASURES.named(name)
        if measure not in self._measured:
            rows = self.opinions
            if measure.stacks:
                size = max(_STACK // rows.shape[1], 1)
                states = (State(self.society, rows[at : at + size], at) for at in range(0, len(rows), size))
            else:
                states = (self.state(step) for step in range(len(rows)))
            self._measured[measure] = np.hstack([measure.of(state) for state in states])
        return self._measured[measure]

    @cached_property
    def histograms(self) -> Ints:
        """The counts at each step, on the scenario's own scale."""
        return (
            measures.histogram(self.rows, self.scenario.bins)
            if self.history
            else self._measured["histograms"]
        )

    @cached_property
    def categories(self) -> list[Category] | None:
        """The category at each step. Categories belong to ten bins, so other scales have none."""
        return categorize_rows(self.histograms) if self.scenario.bins == measures.BINS else None

    @property
    def agreement(self) -> tuple[Floats, Floats]:
        """θ₊ and θ₋ at each step."""
        return self.measure("theta_plus"), self.measure("theta_minus")

    @property
    def later(self) -> Tally | None:
        """The real answers of the later wave, if the run starts from a survey that has one."""
        opinions = self.scenario.opinions
        return opinions.later if isinstance(opinions, SurveyOpinions) else None

    @property
    def target(self) -> Ints | None:
        """The later wave's answers, scaled to the run's agents."""
        return self.society.target

    @cached_property
    def costs(self) -> Floats | None:
        """J against the later wave at each step. That of step 0 is the Null model's."""
        if self.target is None:
            return None
        return measures.cost_of(measures.moves(self.histograms, self.target), self.scenario.bins)

    def explain(self, agent: int, step: int) -> Reasons:
        """Why an agent, counted from 0, moves as it does from `step` to the next. The terms add up to it."""
        if not (0 <= agent < self.scenario.agents and 0 <= step <= self.scenario.steps):
            raise ValueError(f"this run has no agent {agent} at step {step}")
        return engine.explain(self.model, self.timeline, self.opinions, agent, step)
