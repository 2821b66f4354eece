"""Models' parameters in a scenario, and which model a name such as `rate` belongs to.

A parameter is `model.name` everywhere. A plain name is the chosen model's, or else that of the one model that
has it. The five of format version 1 are also fields of the scenario.
"""

from collections.abc import Mapping
from typing import Any

from cbdash.model.parameters import VERSION_1
from cbdash.model.registry import MODELS


class ParameterError(ValueError):
    """A parameter that is unknown, or has a bad value."""

    def __init__(self, key: str, value: Any, reason: str) -> None:
        super().__init__(f"{key[:60]} = {str(value)[:60]}: {reason}")
        self.key, self.reason = key, reason


class Parameters(dict[str, Any]):
    """Checked values by `model.name`, without those at their defaults. It is hashed, so never change one."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def full_key(key: str, model: str, given: Mapping[str, Any] = {}) -> str | None:
    """`model.name` for a key in a scenario of some model, or None if it names no parameter.

    Where `given` also has the chosen model's full key, a plain one is left to its other owner.
    """
    if "." in key:
        owner, _, name = key.partition(".")
        return key if owner in MODELS and name in MODELS[owner].parameters else None
    if (
        model in MODELS
        and key in MODELS[model].parameters
        and not (key in VERSION_1 and f"{model}.{key}" in given)
    ):
        return f"{model}.{key}"
    owners = (
        [VERSION_1[key]] if key in VERSION_1 else [one for one in MODELS if key in MODELS[one].parameters]
    )
    return f"{owners[0]}.{key}" if len(owners) == 1 else None


def field_of(full: str) -> str | None:
    """The scenario's own field for a full key, if it has one."""
    owner, _, name = full.partition(".")
    return name if VERSION_1.get(name) == owner else None


def checked(values: Mapping[str, Any]) -> Parameters:
    """Values by full key, checked by their models."""
    kept = Parameters()
    for key, given in sorted(values.items()):
        owner, _, name = key.partition(".")
        try:
            model = MODELS.named(owner)
            if name not in model.parameters:
                raise ValueError(f"that model's parameters are {', '.join(model.parameters) or 'none'}")
            value = model.checked(name, given)
        except ValueError as error:
            raise ParameterError(key, given, str(error)) from None
        if value != model.parameters[name].default:
            kept[key] = value
    return kept
