"""The effect of a scenario's events, from pairs of runs that differ in nothing else."""

from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from cbdash.chunks.progress import Listener, Meter
from cbdash.interventions.repeats import (
    JITTER,
    MOST_REPEATS,
    Estimate,
    in_pieces,
    in_sentence,
    jittered,
    load_kernels,
    no_value,
    prepared,
    within,
)
from cbdash.model import engine
from cbdash.model.arguments import Floats
from cbdash.model.measures import MEASURES, Measure, apportion
from cbdash.model.outcomes import OUTCOMES
from cbdash.model.registry import MODELS, Model
from cbdash.model.state import Society, State
from cbdash.model.timeline import Mask, Timeline
from cbdash.scenario.building import society_of
from cbdash.scenario.spec import Scenario
from cbdash.sweeps.endings import measured
from cbdash.wording import counted

if TYPE_CHECKING:
    from pandas import DataFrame

Repeat = Literal["seeds", "jitter"]

FEW_CHANGES = 10
"""When fewer repeats than this differ at all, the interval rests on too little to keep its promise."""


@dataclass(frozen=True, repr=False)
class Effect(Estimate):
    """What a scenario's events do to the last value of a measure. Printing it gives one sentence.

    Attributes
    ----------
    mean, low, high : float
        The mean difference, with the events less without them, and its 95% interval.
    before, after : float
        The measure's mean without the events, and with them.
    count : int
        The repeats in which the measure had a value.
    repeat : "seeds" or "jitter"
        Whether a repeat was a new society, or the same one from a jittered start. `method` says it in words.
    untouched : Estimate or None
        The same for the agents that no event acted on, measured by themselves. None if there are none.
    outcomes : dict
        For each outcome, the share of the repeats that ended in it without the events, and with them.
    """

    measure: str
    repeat: Repeat
    jitter: float
    untouched: Estimate | None
    outcomes: dict[str, tuple[float, float]]
    values: Floats = field(compare=False)
    """As (repeat, without or with, column). The columns are the measure, the outcome and the untouched."""

    @property
    def differences(self) -> Floats:
        """The difference in each repeat."""
        return self.values[:, 1, 0] - self.values[:, 0, 0]

    @property
    def sentence(self) -> str:
        """The result in one sentence, which says so when there is no clear effect."""
        what, difference = in_sentence(MEASURES.named(self.measure)), Estimate.__str__(self)
        if self.is_nil:
            return f"The events did not change {what} in any of {self.count:,} repeats."
        if not self.direction:
            return f"The events have no clear effect on {what}: {difference}."
        verb, ends = "raise" if self.direction > 0 else "lower", map(self.figure, (self.before, self.after))
        return f"The events {verb} {what} from {' to '.join(ends)}, a change of {difference}."

    @property
    def method(self) -> str:
        """What was repeated, and so what the interval is about."""
        repeats, changed = len(self.values), int((np.abs(self.differences) > 1e-12).sum())
        if self.repeat == "seeds":
            text = f"Each of {repeats:,} repeats took a new seed, so this holds for societies of this kind."
        else:
            text = (
                f"Each of {repeats:,} repeats kept the people and their ties, and moved every first opinion "
                f"by up to {self.jitter:g}, so this holds for this society alone."
            )
        if self.count < repeats:
            text += f" The measure had no value in {repeats - self.count:,} of them."
        if 0 < changed < min(FEW_CHANGES, self.count):
            text += f" Only {counted(changed, 'repeat')} changed at all, so the interval may be too narrow."
        return text

    @property
    def on_others(self) -> str:
        """The effect on the untouched agents, in words."""
        if self.untouched is None:
            return "The events leave nobody untouched who could be measured apart."
        if self.untouched.is_nil:
            return "Among the agents that no event touched, nothing changed."
        change = "the change is" if self.untouched.direction else "there is no clear change:"
        return f"Among the agents that no event touched, {change} {self.untouched}."

    def to_frame(self) -> "DataFrame":
        """A row for each repeat: the measure and the outcome, without the events and with them."""
        from pandas import DataFrame

        columns: dict[str, Any] = {"repeat": np.arange(1, len(self.values) + 1)}
        for side, name in enumerate(("without", "with")):
            value, outcome, untouched = self.values[:, side].T
            columns[name], columns[f"untouched_{name}"] = value, untouched
            columns[f"outcome_{name}"] = [str(OUTCOMES[int(index)]) for index in outcome]
        return DataFrame(columns | {"difference": self.differences})

    def to_dict(self) -> dict[str, Any]:
        """All but the single repeats, as JSON can hold it."""
        names = ("measure", "repeat", "outcomes", "sentence", "method", "on_others")
        facts = super().to_dict() | {name: getattr(self, name) for name in names}
        return facts | {"untouched": self.untouched and self.untouched.to_dict()}

    def __str__(self) -> str:
        return self.sentence

    __repr__ = __str__


def _with_seed(scenario: Scenario, repeat: int) -> Society:
    return society_of(scenario.model_copy(update={"seed": scenario.seed_of(repeat)}))[0]


def _suited_repeat(scenario: Scenario, society: Society) -> Repeat:
    """Jitter where a new seed would give named agents other selves, or would give nobody another."""
    if any(event.names for event in scenario.events):
        return "jitter"
    other = _with_seed(scenario, 1)
    arrays = [(one.opinions, one.traits, one.network.sources, one.network.signs) for one in (society, other)]
    return "jitter" if all(map(np.array_equal, *arrays)) else "seeds"


def _among(state: State, agents: Mask, measure: Measure) -> float:
    """A measure of some agents, as if they and the ties between them were the whole society."""
    if not (size := int(agents.sum())):
        return np.nan
    society = state.society
    part = Society(
        society.opinions[agents],
        state.network if measure.stacks else state.network.among(agents),
        society.traits[agents],
        society.seed,
        groups=state.groups[agents],
        bins=society.bins,
        target=None if society.target is None else apportion(society.target.tolist(), size),
    )
    return float(measure.of(State(part, state.opinions[agents], state.step)))


def _ending(model: Model, society: Society, steps: int) -> tuple[State, Mask]:
    """The last row of a run, and the agents that no event acted on."""
    timeline, untouched = Timeline(society), np.ones(society.network.size, bool)
    state = engine.last_state(model, timeline, steps)
    for chosen in timeline.chosen.values():
        untouched &= ~chosen
    return state, untouched


def _pairs(model: Model, societies: list[Society], steps: int, measure: Measure) -> Floats:
    plain = [replace(society, events=()) for society in societies]
    without = engine.final_states(model, plain, steps)
    endings = [_ending(model, society, steps) for society in societies]
    sides = []
    for states in (without, [state for state, _ in endings]):
        apart = [_among(state, agents, measure) for state, (_, agents) in zip(states, endings, strict=True)]
        sides.append(np.column_stack([measured(states, (measure.name, "outcome")), apart]))
    return np.stack(sides, axis=1)


def effect(
    scenario: Scenario | str | PathLike[str] | None = None,
    measure: str = "mean",
    seeds: int = 100,
    *,
    repeat: Repeat | None = None,
    jitter: float = JITTER,
    progress: Listener | None = None,
    **changes: Any,
) -> Effect:
    """Measure what a scenario's events do, by running it with and without them many times.

    The effect is the measure's last value with the events, less its last value without them in the same
    repeat. One pair of runs says little, because the dynamics amplify tiny differences.

    Parameters
    ----------
    scenario : Scenario, link or path of a .json file, optional
        It must have events, or get them from `changes`.
    measure : str
        A registered measure.
    seeds : int
        The number of repeats. With fewer than about 30, the interval may be too narrow.
    repeat : "seeds" or "jitter", optional
        With "seeds" each repeat takes the next seed, which deals out new people and ties. With "jitter" it
        keeps them, and moves each first opinion a little. By default it is "jitter" if an event names its
        agents or the seed changes nobody, and else "seeds".
    jitter : float
        The most that a jittered opinion moves.
    progress : callable, optional
        Is told how far the work has come.
    **changes
        Settings as a link names them, or a list of `events`.

    Returns
    -------
    Effect
        `mean`, `low` and `high` are the mean difference and its 95% interval. `untouched` gives them for the
        agents that no event acted on, and `outcomes` says how the runs ended.

    Examples
    --------
    >>> found = effect("?model=null", events=[{"kind": "zealots", "agents": {"share": 0.2}}], seeds=30)
    >>> found.repeat, found.low > 0, found.untouched.mean
    ('seeds', True, 0.0)
    """
    chosen, used = prepared(scenario, measure, changes)
    seeds = within("seeds", seeds, 2, MOST_REPEATS, whole=True)
    jitter = within("jitter", jitter, 0.0001, 1)
    if repeat not in (None, "seeds", "jitter"):
        raise ValueError(f'repeat must be "seeds" or "jitter", not {repeat!r}')
    if not chosen.events:
        raise ValueError("This scenario has no events, so there is no effect to measure")
    model, society = MODELS.named(chosen.model), society_of(chosen)[0]
    repeat = repeat or _suited_repeat(chosen, society)
    load_kernels(chosen)
    meter, pieces = Meter(2 * seeds, 0, progress), []
    for piece in in_pieces(range(seeds), chosen, 64):
        societies = [
            _with_seed(chosen, at) if repeat == "seeds" else jittered(society, at, jitter) for at in piece
        ]
        pieces.append(_pairs(model, societies, chosen.steps, used))
        meter.computed += 2 * len(piece)
        meter.report()
    values = np.concatenate(pieces)
    whole, outcome, untouched = values.T
    if not (estimate := Estimate.of(*whole)):
        raise no_value(used)
    return Effect(
        **vars(estimate),
        measure=used.name,
        repeat=repeat,
        jitter=jitter,
        untouched=Estimate.of(*untouched),
        outcomes={
            str(name): tuple((outcome == at).mean(axis=1).tolist()) for at, name in enumerate(OUTCOMES)
        },
        values=values,
    )
