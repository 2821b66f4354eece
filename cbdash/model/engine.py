"""The one loop that makes every run: the events of a row act, then the model moves all agents at once."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbdash.model import arguments
from cbdash.model.arguments import Floats
from cbdash.model.influence import Influence, as_influence
from cbdash.model.reasons import Reasons, Term, figure, pull
from cbdash.model.registry import MODELS, Model
from cbdash.model.state import Society, State, read_only
from cbdash.model.timeline import Timeline

_ROUNDING = 1e-12


def _clipped(opinions: Floats) -> Floats:
    """A new array within [-1, 1]. For a small society `np.clip` takes twice as long."""
    return np.minimum(np.maximum(opinions, -1.0), 1.0)


def states(model: Model, timeline: Timeline, steps: int) -> Iterator[State]:
    """The rows 0 … steps of the run that starts from a fresh timeline, which then records its events."""
    state, society, given = timeline.begin(0, timeline.start.opinions), None, {}
    yield state
    for step in range(1, steps + 1):
        heard = timeline.with_media(state)
        if heard.society is not society:
            society, given = heard.society, model.arguments(heard.society)
        state = timeline.begin(step, _clipped(model.move(heard, given)))
        yield state


def history(model: Model, timeline: Timeline, steps: int) -> Floats:
    """The opinions of those rows, as one array."""
    rows = np.empty((steps + 1, timeline.start.network.size))
    for state in states(model, timeline, steps):
        rows[state.step] = state.opinions
    return rows


def last_state(model: Model, timeline: Timeline, steps: int) -> State:
    """The last of those rows, without keeping the others."""
    return deque(states(model, timeline, steps), 1)[0]


def evolve(model: Model, society: Society, steps: int) -> Floats:
    """A society's opinions at steps 0 … steps, one row each."""
    return history(model, Timeline(society), steps)


def next_opinions(model: Model, society: Society, opinions: Floats, step: int = 0) -> Floats:
    """One move of the loop from any opinions, without events. The society keeps what is prepared."""
    return _clipped(model.move(State(society, opinions, step), model.arguments(society)))


def final_states(model: Model, societies: Sequence[Society], steps: int) -> list[State]:
    """The last row of each society's run. Those without events that share a network may share a kernel."""
    sharing: dict[Influence, list[Society]] = {}
    for society in societies if model.batch else ():
        if not society.events:
            sharing.setdefault(society.network, []).append(society)
    finals: dict[Society, State] = {}
    for group in sharing.values():
        assert model.batch
        rows = model.batch(group, [model.arguments(society) for society in group], steps)
        if rows is not None:
            finals |= {one: State(one, row, steps) for one, row in zip(group, read_only(rows), strict=True)}
    # Each run of the loop gets a copy of its society, so that what the model prepares ends with the run.
    return [
        finals.get(society) or _unprepared(last_state(model, Timeline(replace(society)), steps))
        for society in societies
    ]


def _unprepared(state: State) -> State:
    state.society.prepared.clear()
    return state


def final_opinions(model: Model, societies: Sequence[Society], steps: int) -> Floats:
    """The same rows, for societies of one size, as an array with a row for each."""
    return np.array([state.opinions for state in final_states(model, societies, steps)])


def explain(model: Model, timeline: Timeline, rows: Floats, agent: int, step: int) -> Reasons:
    """Why an agent of a finished run moves from `step` to the next. The terms add up to the whole move.

    After the model's own terms come what the media add, what is cut off at ±1, and the next row's events.
    """
    state = State(timeline.society_at(step), rows[step], step)
    reasons = model.explain(state.society, state.opinions, agent, step)
    terms, own = list(reasons.terms), float(rows[step, agent])
    reached = own + sum(term.value for term in terms)
    if (heard := timeline.with_media(state)) is not state:
        whole = model.explain(heard.society, heard.opinions, agent, step)
        with_media = own + sum(term.value for term in whole.terms)
        media = [figure(medium.opinion) for medium in timeline.media_at(step) if medium.listeners[agent]]
        if media or abs(with_media - reached) > _ROUNDING:
            label = f"Medium at {' and '.join(media)}" if media else "Media that others hear"
            terms.append(pull(label, with_media, reached))
            reached = with_media
    if abs(reached) > 1 + _ROUNDING:
        terms.append(pull("Cut off at the end of the scale", np.sign(reached), reached))
        reached = float(np.sign(reached))
    for override in timeline.overrides_at(step + 1):
        if override.agents[agent]:
            terms.append(pull(override.label, override.opinions[agent], reached))
            reached = override.opinions[agent]
    if step + 1 < len(rows) and abs(rest := float(rows[step + 1, agent] - reached)) > 1e-9:
        terms.append(Term("Not explained by the model's terms", "the rest of the move", rest))
    return Reasons(reasons.circles, tuple(terms))


def simulate(
    opinions: ArrayLike,
    weights: Any,
    traits: ArrayLike,
    *,
    steps: int = 50,
    lam: ArrayLike = 0.4,
    xi: ArrayLike = 2.0,
    mu: ArrayLike = 5.0,
    classes: ArrayLike = 5,
) -> Floats:
    """Run the Classification-Based model on plain arrays.

    Parameters
    ----------
    opinions : array of shape (n,)
        Each agent's first opinion, in [-1, 1].
    weights : array, SciPy sparse matrix or NetworkX graph
        `weights[i, j]`, one of -1, 0 and 1, is the influence of j on i. In a graph that is the edge j → i,
        with its `sign` or the sign of its `weight`.
    traits : array of shape (n, 3) or (3,)
        The conformist, radical and stubborn shares, which sum to 1.
    steps : int
        How often all agents update.
    lam, xi, mu, classes : number, or array of shape (n,)
        The step size, the weight of distant neighbours, the radical gain and the number of classes.

    Returns
    -------
    array of shape (steps + 1, n)
        The opinions at each step.

    Examples
    --------
    Two conformists move closer until each finds the other comparable:

    >>> simulate([-0.5, 0.5], [[1, 1], [1, 1]], [[1, 0, 0], [1, 0, 0]], steps=3).round(2).tolist()
    [[-0.5, 0.5], [-0.3, 0.3], [-0.1, 0.1], [-0.1, 0.1]]

    References
    ----------
    Devia and Giordano (2022), Classification-Based Opinion Formation Model Embedding Agents' Psychological
    Traits.
    """
    start = arguments.opinion_vector(opinions)
    agents = len(start)
    network, mixes = as_influence(weights, agents), arguments.trait_array(traits, agents)
    given: dict[str, Any] = {"lam": lam, "xi": xi, "mu": mu}
    parameters: dict[str, Any] = {
        name: arguments.parameter(name, value, agents) for name, value in given.items()
    }
    parameters["classes"] = arguments.class_counts(classes, agents)
    society = Society(start, network, mixes, parameters=parameters)
    return evolve(MODELS["cb"], society, arguments.whole_number("steps", steps))
