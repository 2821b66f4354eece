"""What a model is, and the table of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from cbdash.model.arguments import Floats
from cbdash.model.fingerprints import names_used
from cbdash.model.parameters import VERSION_1, choices_of, parameters_of
from cbdash.model.plugins import Entry, ModelError, Table, failure, words_of
from cbdash.model.reasons import NeighbourGroup, Reasons, neighbours, pull
from cbdash.model.state import Society, State
from cbdash.wording import reason_of

__all__ = ["MODELS", "Model", "ModelError", "register_model"]

Batch = Callable[[Sequence[Society], Sequence[dict[str, Any]], int], Floats | None]

_SIGNS_OF_USE = {"traits": {"traits", "groups"}, "signs": {"weights", "signs", "matrix"}}


@dataclass(frozen=True, eq=False)
class Model(Entry):
    """An update rule, and what the page needs to know about it. `register_model` describes the fields."""

    parameters: dict[str, FieldInfo]
    inputs: tuple[str, ...] = ()
    reasons: Callable[..., Reasons] | None = None
    batch: Batch | None = None
    susceptibility: Callable[[Floats], Floats] | None = None
    position: int = 100

    @property
    def code(self) -> tuple[Any, ...]:
        return self.function, self.batch

    @cached_property
    def settings(self) -> dict[str, FieldInfo]:
        """Its parameters under keys that no other model has: `drift.rate`, but `lam` as in version 1."""
        return {
            name if VERSION_1.get(name) == self.name else f"{self.name}.{name}": field
            for name, field in self.parameters.items()
        }

    @property
    def reads(self) -> tuple[str, ...]:
        """Which of "traits" and "signs" it depends on, and the keys of its settings."""
        return (*self.inputs, *self.settings)

    @cached_property
    def has_compiled_steps(self) -> bool:
        """Whether it is a built-in rule that turns to `batch.step_kernels` once those are loaded."""
        return self.built_in and "step_kernels" in names_used(self.function)

    @cached_property
    def _adapters(self) -> dict[str, TypeAdapter[Any]]:
        kinds: dict[str, Any] = {
            name: Annotated[(field.annotation, *field.metadata, None)]
            for name, field in self.parameters.items()
        }
        return {
            name: TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)) for name, kind in kinds.items()
        }

    def checked(self, name: str, value: Any) -> Any:
        """A parameter's value, from a number or from a link's text. A ValueError says what it should be."""
        field = self.parameters[name]
        if isinstance(value, bool) and field.annotation is not bool:
            raise ValueError("it should not be true or false")
        value = next((one for one in choices_of(field) if str(one) == str(value).strip()), value)
        try:
            return self._adapters[name].validate_python(value)
        except ValidationError as error:
            raise ValueError(reason_of(error.errors()[0])) from None

    def arguments(self, society: Society) -> dict[str, Any]:
        """The value of each of its parameters in a society."""
        given = society.parameters
        return {name: given.get(name, given.get(full, default)) for name, full, default in self._defaults}

    @cached_property
    def _defaults(self) -> list[tuple[str, str, Any]]:
        return [(name, f"{self.name}.{name}", field.default) for name, field in self.parameters.items()]

    def move(self, state: State, arguments: dict[str, Any]) -> Floats:
        """The people's next opinions, checked but not yet clipped."""
        try:
            result = self.function(state, **arguments)
        except (Exception, SystemExit) as error:
            raise failure(f"The model “{self.name}”", state.step, error) from error
        moved = np.asarray(result) if hasattr(result, "__array__") or np.isscalar(result) else _listed(result)
        if moved.dtype.kind not in "fiub":
            problem = f"it returned {type(result).__name__}, and not an array of real numbers"
        elif moved.shape != state.opinions.shape:
            problem = (
                f"it returned the shape {moved.shape}, and not {state.opinions.shape}, one for each agent"
            )
        elif np.isfinite(moved := moved[: state.people]).all():
            return moved.astype(np.float64, copy=False)
        else:
            agent = int(np.isfinite(moved).argmin())
            problem = f"it returned {'NaN' if np.isnan(moved[agent]) else 'infinity'} for agent {agent + 1}"
        raise ModelError(f"The model “{self.name}” failed at step {state.step}: {problem}")

    def explain(self, society: Society, opinions: Floats, agent: int, step: int = 0) -> Reasons:
        """The model's own terms for one agent's move, before clipping. Without any, the move is one term."""
        state, arguments = State(society, opinions, step), self.arguments(society)
        if self.reasons is None:
            heard = neighbours(society.network, opinions, agent, signed="signs" in self.inputs)
            term = pull("The model's rule", self.move(state, arguments)[agent], opinions[agent])
            return Reasons((NeighbourGroup("Hears", "these agents", heard),), (term,))
        try:
            return self.reasons(state, agent, **arguments)
        except (Exception, SystemExit) as error:
            raise failure(f"The explanation of the model “{self.name}”", step, error) from error

    def evolve(self, society: Society, steps: int) -> Floats:
        """The opinions at steps 0 … steps, one row each."""
        from cbdash.model.engine import evolve  # The engine imports the models.

        return evolve(self, society, steps)


def _listed(result: Any) -> np.ndarray:
    try:
        return np.asarray(result)
    except ValueError:  # Rows of unequal lengths.
        return np.asarray(None)


MODELS: Table[Model] = Table("model", "cbdash.model.rules")


def register_model(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    label: str | None = None,
    reads: Iterable[str] | None = None,
    explain: Callable[..., Reasons] | None = None,
    batch: Batch | None = None,
    susceptibility: Callable[[Floats], Floats] | None = None,
    position: int = 100,
) -> Any:
    """Make a function a model, for Explore, links, sweeps, fits and the command line.

    Use it as a decorator, with or without arguments. Registering a name again replaces a plugin, but never
    a built-in model.

    Parameters
    ----------
    function : callable
        Takes a `State` and returns every agent's next opinion, which is then clipped to [-1, 1]. Its other
        arguments are the model's parameters. Each has a default, and is a float, an int, a bool or a
        Literal; a pydantic `Field` may add limits, a title and a description. The first paragraph of its
        docstring is shown on the page.
    name, label : str, optional
        Its name in links, by default the function's, and its name in menus.
    reads : iterable of "traits" and "signs", optional
        What it depends on; the page hides the other controls. By default this is read from its code.
    explain : callable, optional
        `explain(state, agent, **parameters)` returns the `Reasons` for one agent's move.
    batch : callable, optional
        A faster way to the same bits. `batch(societies, parameters, steps)` returns the last row of each of
        several runs on one network, or None to leave them to the loop.
    susceptibility : callable, optional
        For a model that reduces the traits to one number from 0 to 1, that reduction. It colours the agents.
    position : int, optional
        Its place in menus.

    Returns
    -------
    The function, unchanged.

    Examples
    --------
    >>> import cbdash
    >>> @cbdash.register_model
    ... def fade(state, rate: float = 0.5):
    ...     '''Every opinion fades towards zero.'''
    ...     return (1 - rate) * state.opinions
    >>> float(abs(cbdash.run("?model=fade&rate=1").final).max())
    0.0
    """

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        words = words_of(function, name, label)
        try:
            parameters = parameters_of(function)
            used = names_used(function) if reads is None else set()
            inputs = tuple(reads or (what for what, signs in _SIGNS_OF_USE.items() if signs & used))
            if set(inputs) - _SIGNS_OF_USE.keys():
                raise ValueError('reads should list "traits", "signs", both or neither')
            model = Model(
                **words,
                parameters=parameters,
                inputs=inputs,
                reasons=explain,
                batch=batch,
                susceptibility=susceptibility,
                position=position,
            )
            for key, field in parameters.items():
                try:
                    model.checked(key, field.default)
                except ValueError as error:
                    raise ValueError(
                        f"its parameter “{key}” has the default {field.default}, but {error}"
                    ) from None
        except ValueError as error:
            raise ValueError(f"The model “{words['name']}” cannot be registered: {error}") from None
        MODELS.add(model)
        return function

    return register if function is None else register(function)
