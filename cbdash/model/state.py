"""What a run starts from, and what a model or a measure sees at each step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import Floats, Ints
from cbdash.model.influence import Influence

if TYPE_CHECKING:
    from cbdash.model.timeline import Event

BINS = 10
_DRAWS_AT_ONCE = 2048
"""In a small society a draw costs little but its call, so several steps are drawn together."""

T = TypeVar("T")


def read_only(array: NDArray) -> NDArray:
    """A view that cannot be written to."""
    if not array.flags.writeable:
        return array
    view = array.view()
    view.flags.writeable = False
    return view


def _for_each_agent(key: str) -> Any:
    """A parameter of the paper's model as an attribute of a society, with a value for each agent."""
    return property(lambda society: np.full(society.network.size, society.parameters[key]))


@dataclass(frozen=True, eq=False)
class Society:
    """The checked inputs of one run. Every array has one entry, or row, for each agent."""

    opinions: Floats
    network: Influence
    traits: Floats
    seed: int = 0
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Values by `model.name` or by plain name, each one number or an array. The rest take their defaults."""
    groups: Ints | None = None
    bins: int = BINS
    target: Ints | None = None
    events: tuple["Event", ...] = ()
    media: int = 0
    """How many of the last rows are media, and not people."""
    step_seed: int | None = None
    """The seed of what a model draws at each step, if a repeat wants other draws for the same society."""
    prepared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    lam = _for_each_agent("cb.lam")
    xi = _for_each_agent("cb.xi")
    mu = _for_each_agent("cb.mu")
    classes = _for_each_agent("cb.classes")
    confidence = property(lambda society: society.parameters["hk.confidence"])

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Society":
        """The same people under other parameters. A sweep makes thousands, and `replace` is much slower."""
        twin = object.__new__(Society)
        vars(twin).update(vars(self), parameters=parameters, prepared={})
        return twin


class State:
    """One moment of a run, as a model or a measure sees it. Its arrays are read-only.

    Attributes
    ----------
    opinions, initial : arrays of shape (n,)
        Each agent's opinion in [-1, 1], at this step and at step 0.
    traits : array of shape (n, 3)
        Each agent's conformist, radical and stubborn shares.
    weights : SciPy sparse array of shape (n, n)
        `weights[i, j]` is the influence of j on i: 1 for trust and -1 for distrust. The diagonal is 1.
    degrees : array of shape (n,)
        How many agents each one listens to, itself included.
    step : int
        The row of the run that `opinions` is.
    people : int
        How many rows are people. A model also gets a row for each medium, after theirs.
    groups : array of shape (n,)
        Each agent's trait group, counted from 0.
    bins, target : int, and an array of shape (bins,) or None
        The number of answers on the run's scale, and the later survey wave's counts if there is one.
    network : Influence
        The edges as the arrays `sources`, `targets` and `signs`, sorted by target.

    Examples
    --------
    >>> import cbdash
    >>> state = cbdash.run().state(3)
    >>> (state.weights @ state.opinions / state.degrees).shape  # The mean that each agent hears.
    (100,)
    """

    __slots__ = ("opinions", "society", "step")

    def __init__(self, society: Society, opinions: Floats, step: int = 0) -> None:
        self.society, self.opinions, self.step = society, read_only(opinions), step

    @property
    def initial(self) -> Floats:
        return read_only(self.society.opinions)

    @property
    def traits(self) -> Floats:
        return read_only(self.society.traits)

    @property
    def network(self) -> Influence:
        return self.society.network

    @property
    def weights(self) -> sparse.csr_array:
        return self.society.network.weights

    @property
    def degrees(self) -> Ints:
        return read_only(self.society.network.degrees)

    @property
    def people(self) -> int:
        return self.society.network.size - self.society.media

    @property
    def groups(self) -> Ints:
        groups = self.society.groups
        return read_only(np.zeros(self.network.size, np.int64) if groups is None else groups)

    @property
    def bins(self) -> int:
        return self.society.bins

    @property
    def target(self) -> Ints | None:
        return None if self.society.target is None else read_only(self.society.target)

    @property
    def _step_seed(self) -> int:
        return self.society.seed if self.society.step_seed is None else self.society.step_seed

    def uniforms(self, k: int = 0) -> Floats:
        """One number in (0, 1) for each agent. The same seed, step and `k` always give the same numbers."""
        size, prepared = self.network.size, self.society.prepared
        ahead = max(_DRAWS_AT_ONCE // size, 1)
        first, draws = prepared.get((Stream.AGENT_STEPS, k), (None, None))
        if first != self.step - self.step % ahead:
            first = self.step - self.step % ahead
            steps = np.arange(first, first + ahead)[:, None]
            draws = uniforms(self._step_seed, Stream.AGENT_STEPS, steps, k, np.arange(size)[None])
            if ahead > 1 and k in range(8):
                prepared[Stream.AGENT_STEPS, k] = first, draws
        return draws[self.step - first].copy()

    def edge_uniforms(self, k: int = 0) -> Floats:
        """The same for each edge, in the order of `weights.data`."""
        network = self.network
        return uniforms(self._step_seed, Stream.EDGE_STEPS, self.step, k, network.targets, network.sources)

    def once(self, prepare: Callable[..., T], *arguments: Any) -> T:
        """`prepare(state, *arguments)`, computed once for a run, and again when an event changes the society.

        The result is kept under the function alone, so its arguments should be the model's parameters.
        """
        key, prepared = getattr(prepare, "__code__", prepare), self.society.prepared
        if key not in prepared:
            prepared[key] = prepare(self, *arguments)
        return prepared[key]
