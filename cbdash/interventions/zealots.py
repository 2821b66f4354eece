"""Whom to convince: the agents whose becoming zealots does most to a measure.

The search is greedy. The dynamics amplify tiny differences, so whoever wins on a few starts owes some of it
to luck. The choice is therefore scored on further starts, which the search never saw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from cbdash.chunks.progress import Listener, Meter
from cbdash.draws import Stream, uniforms
from cbdash.interventions.repeats import (
    JITTER,
    MOST_REPEATS,
    Estimate,
    in_pieces,
    in_sentence,
    jittered,
    load_kernels,
    mean_of_known,
    no_value,
    prepared,
    within,
)
from cbdash.model import engine
from cbdash.model.arguments import Floats
from cbdash.model.measures import MEASURES, Measure
from cbdash.model.registry import MODELS
from cbdash.model.state import Society, State
from cbdash.scenario.building import society_of
from cbdash.scenario.events import MOST_EVENTS, Choice, Scheduled, Zealots
from cbdash.scenario.spec import Scenario
from cbdash.sweeps.endings import measured
from cbdash.wording import counted, joined, shorten, signed

if TYPE_CHECKING:
    from pandas import DataFrame

Goal = Literal["raise", "lower"]
Team = tuple[int, ...]

MOST_RUNS = 20_000_000

_FINALISTS = 8
"""How many of a round's leaders are run again, on further starts."""
_FURTHER = 3
"""Those starts, for each one that all agents were tried on."""
_STUBBORN_STAND_STILL = ("cb", "fj")
"""Models in which a wholly stubborn agent is a zealot, bit for bit, so that their batch kernels can serve."""


@dataclass(frozen=True)
class Effort:
    """How many starts a search uses."""

    starts: int
    tests: int

    @classmethod
    def usual(cls, scenario: Scenario, step: int = 0) -> "Effort":
        """More where a kernel makes runs cheap."""
        return cls(16, 100) if by_kernel(scenario, step) else cls(2, 40)

    def runs(self, agents: int, count: int) -> int:
        """The runs of a whole search, and of its test."""
        rounds = [agents - taken for taken in range(count)]
        tried = sum(left + _FURTHER * min(left, _FINALISTS) for left in rounds)
        return self.starts * (1 + tried) + 4 * self.tests


def by_kernel(scenario: Scenario, step: int = 0) -> bool:
    """Whether a search can leave its runs to a batch kernel."""
    classes = {scenario.classes, *(group.classes or 5 for group in getattr(scenario.traits, "groups", ()))}
    compiled = scenario.model in _STUBBORN_STAND_STILL and (scenario.model != "cb" or classes == {5})
    return compiled and not step and not scenario.events


@dataclass(frozen=True, repr=False)
class BestZealots:
    """The agents that a search chose, and how they do on starts that it did not see.

    Attributes
    ----------
    agents : list of str
        Their names, in the order in which they were chosen.
    ranking : dict
        For every agent, best first: the change in the measure when it alone becomes a zealot. These come from
        the search's own starts, so the leaders' values flatter them.
    scores : dict of Estimate
        The change that the "chosen", the "most heard" and as many "random" agents make on the unseen starts.
    leads : dict of Estimate
        The measure with the chosen agents, less that with the "most heard" or with "random" ones.
    scenario : Scenario
        The scenario with the chosen zealots as its last event.
    """

    agents: list[str]
    measure: str
    goal: Goal
    opinion: float
    ranking: dict[str, float]
    scores: dict[str, Estimate]
    leads: dict[str, Estimate]
    scenario: Scenario
    effort: Effort
    jitter: float

    @property
    def sentence(self) -> str:
        """What the chosen agents do to the measure."""
        score, what = self.scores["chosen"], in_sentence(MEASURES.named(self.measure))
        who = joined([shorten(name, 24) for name in self.agents])
        noun, role = ("agents ", "zealots") if len(self.agents) > 1 else ("agent ", "a zealot")
        who, held = f"{'' if self.scenario.names else noun}{who} {role}", signed(self.opinion)
        if score.direction != (1 if self.goal == "raise" else -1):
            tried = f"making {who} at {held} changes it by {score}"
            return f"The search found no clear way to {self.goal} {what}: {tried}."
        ends = " to ".join(map(score.figure, (score.before, score.after)))
        return f"Making {who} at {held} {self.goal}s {what} from {ends}, a change of {score}."

    @property
    def comparison(self) -> str:
        """Whether that beats the two simple choices."""
        sign, words = (
            1 if self.goal == "raise" else -1,
            ("not clearly different from", "better than", "worse than"),
        )
        heard, random = (words[sign * self.leads[name].direction] for name in ("most heard", "random"))
        return f"That is {heard} choosing the most heard, and {random} choosing at random."

    @property
    def method(self) -> str:
        """What was searched, and what was scored."""
        return (
            f"Every agent was tried on {counted(self.effort.starts, 'start')}, with the first opinions "
            f"moved by up to {self.jitter:g}. The scores are from {self.effort.tests:,} other starts, "
            "which the search did not see."
        )

    def to_frame(self) -> "DataFrame":
        """The ranking: a row for each agent, best first."""
        from pandas import DataFrame

        table = DataFrame({"agent": list(self.ranking), "change": list(self.ranking.values())})
        return table.assign(chosen=table["agent"].isin(self.agents))

    def to_dict(self) -> dict[str, Any]:
        """All but the scenario, as JSON can hold it."""
        names = ("agents", "measure", "goal", "opinion", "sentence", "comparison", "method")
        return {name: getattr(self, name) for name in names} | {
            "scores": {name: score.to_dict() for name, score in self.scores.items()},
            "leads": {name: lead.to_dict() for name, lead in self.leads.items()},
            "ranking": [
                [name, None if np.isnan(change) else change] for name, change in self.ranking.items()
            ],
        }

    def __str__(self) -> str:
        return f"{self.sentence} {self.comparison}"

    __repr__ = __str__


class Trials:
    """Runs of one scenario in which some agents are zealots, from numbered starts."""

    def __init__(
        self, scenario: Scenario, event: Zealots, measure: Measure, jitter: float, meter: Meter
    ) -> None:
        self.scenario, self.event, self.measure, self.jitter, self.meter = (
            scenario,
            event,
            measure,
            jitter,
            meter,
        )
        self.model, self.society = MODELS.named(scenario.model), society_of(scenario)[0]
        self.by_kernel = by_kernel(scenario, event.step)

    def _last_rows(self, trials: Sequence[tuple[Society, Team]]) -> list[State]:
        societies, steps = [], self.scenario.steps
        for start, team in trials:
            if self.by_kernel:
                opinions, traits = start.opinions.copy(), start.traits.copy()
                for agent in team:
                    opinions[agent], traits[agent] = self.event.opinion, (0.0, 0.0, 1.0)
                societies.append(replace(start, opinions=opinions, traits=traits))
            else:
                added = (Scheduled(self.event, list(team), 0),) if team else ()
                societies.append(replace(start, events=(*start.events, *added)))
        states = engine.final_states(self.model, societies, steps)
        if self.by_kernel and not self.measure.stacks:  # Such a measure may read the zealots' own traits.
            return [
                State(replace(one.society, traits=self.society.traits), one.opinions, steps) for one in states
            ]
        return states

    def values(self, trials: Sequence[tuple[int, Team]]) -> Floats:
        """The measure at the end of each trial, which is the number of a start and its zealots."""
        found = []
        for piece in in_pieces(trials, self.scenario, 512 if self.by_kernel else 32):
            starts = {at: jittered(self.society, at, self.jitter) for at in {at for at, _ in piece}}
            states = self._last_rows([(starts[at], team) for at, team in piece])
            found.append(measured(states, [self.measure.name])[:, 0])
            self.meter.computed += len(piece)
            self.meter.report()
        return np.concatenate(found)

    def table(self, teams: Sequence[Team], starts: range) -> Floats:
        """A row for each team, and a column for each start."""
        return self.values([(at, team) for at in starts for team in teams]).reshape(len(starts), -1).T


def _best_first(values: Floats, sign: int) -> list[int]:
    """Ties go to the earlier agent, and what has no value comes last."""
    return np.argsort(-sign * values, kind="stable").tolist()


def _search(trials: Trials, count: int, sign: int, effort: Effort) -> tuple[Team, Floats]:
    """The greedy choice, and what each agent does alone. The starts below `effort.tests` are left unseen."""
    team: Team = ()
    for taken in range(count):
        first = effort.tests + taken * effort.starts * (1 + _FURTHER)
        starts, left = range(first, first + effort.starts), sorted({*range(trials.scenario.agents)} - {*team})
        tried = trials.table([(*team, agent) for agent in left], starts)
        if not team:
            alone = mean_of_known(tried - trials.table([()], starts))
        leaders = _best_first(mean_of_known(tried), sign)[:_FINALISTS]
        further = range(starts.stop, starts.stop + _FURTHER * effort.starts)
        again = trials.table([(*team, left[at]) for at in leaders], further)
        team = (*team, left[leaders[_best_first(mean_of_known(np.hstack([tried[leaders], again])), sign)[0]]])
    return team, alone


def _tested(trials: Trials, team: Team, tests: int) -> dict[str, Floats]:
    """The measure on the unseen starts. Each has random agents of its own, so no one draw's luck counts."""
    society, count = trials.society, len(team)
    heard = Choice(most_heard=count).among(State(society, society.opinions), 0)
    none, chosen, most_heard = trials.table([(), team, tuple(np.flatnonzero(heard).tolist())], range(tests))
    orders = (uniforms(society.seed, Stream.JITTER, 2, at, np.arange(len(heard))) for at in range(tests))
    random = trials.values(
        [(at, tuple(np.argsort(order)[:count].tolist())) for at, order in enumerate(orders)]
    )
    return {"none": none, "chosen": chosen, "most heard": most_heard, "random": random}


def best_zealots(
    scenario: Scenario | str | PathLike[str] | None = None,
    count: int = 3,
    opinion: float = 1.0,
    measure: str = "mean",
    *,
    goal: Goal = "raise",
    step: int = 0,
    starts: int | None = None,
    tests: int | None = None,
    jitter: float = JITTER,
    progress: Listener | None = None,
    **changes: Any,
) -> BestZealots:
    """Find the few agents who, as zealots, raise or lower a measure most.

    Each round tries every remaining agent beside those already chosen, runs the leaders again on further
    starts, and keeps the best. That need not find the best set of all.

    Parameters
    ----------
    scenario : Scenario, link or path of a .json file, optional
        By default, the paper's nominal scenario. Its own events happen in every run.
    count : int
        How many agents to choose.
    opinion : float
        The opinion that they hold, from `step` to the end.
    measure : str
        A registered measure, of which the last value counts.
    goal : "raise" or "lower"
        Which way the measure should go.
    step : int
        When they become zealots.
    starts, tests : int, optional
        On how many jittered starts every agent is tried, and on how many others the choice is scored. They
        are 16 and 100 where a compiled kernel makes the runs, and else 2 and 40.
    jitter : float
        The most that a jittered start moves an opinion.
    progress : callable, optional
        Is told how far the work has come.
    **changes
        Settings as a link names them.

    Returns
    -------
    BestZealots
        `agents` names the choice, `ranking` ranks all agents, and `scores` sets the choice beside the most
        heard agents and random ones.

    Examples
    --------
    >>> choice = best_zealots("?network=communities", count=3)
    >>> len(choice.agents), choice.leads["most heard"].low > 0
    (3, True)
    """
    chosen, used = prepared(scenario, measure, changes)
    count = within("count", count, 1, chosen.agents, whole=True)
    step = within("step", step, 0, chosen.steps, whole=True)
    event = Zealots(step=step, agents=(), opinion=within("opinion", opinion, -1, 1))
    if goal not in ("raise", "lower"):
        raise ValueError(f'goal must be "raise" or "lower", not {goal!r}')
    if len(chosen.events) >= MOST_EVENTS:
        raise ValueError(
            f"This scenario has {MOST_EVENTS} events, which is the limit, so zealots have no room"
        )
    usual, sign, jitter = (
        Effort.usual(chosen, step),
        1 if goal == "raise" else -1,
        within("jitter", jitter, 0.0001, 1),
    )
    effort = Effort(
        usual.starts if starts is None else within("starts", starts, 1, MOST_REPEATS, whole=True),
        usual.tests if tests is None else within("tests", tests, 2, MOST_REPEATS, whole=True),
    )
    if (runs := effort.runs(chosen.agents, count)) > MOST_RUNS:
        raise ValueError(f"This search needs {runs:,} runs, which is more than the limit of {MOST_RUNS:,}")

    load_kernels(chosen)
    trials = Trials(chosen, event, used, jitter, Meter(runs, 0, progress))
    team, alone = _search(trials, count, sign, effort)
    values = _tested(trials, team, effort.tests)

    def difference(before: str, after: str) -> Estimate:
        if not (estimate := Estimate.of(values[before], values[after])):
            raise no_value(used)
        return estimate

    names = chosen.all_names
    agents = [names[agent] for agent in team]
    return BestZealots(
        agents,
        used.name,
        goal,
        event.opinion,
        {names[agent]: float(alone[agent]) for agent in _best_first(alone, sign)},
        {name: difference("none", name) for name in ("chosen", "most heard", "random")},
        {name: difference(name, "chosen") for name in ("most heard", "random")},
        chosen.replace(events=[*chosen.events, event.model_copy(update={"agents": tuple(agents)})]),
        effort,
        jitter,
    )
