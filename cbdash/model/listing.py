"""The registered models and measures in words, for the command line and the manual."""

from pydantic.fields import FieldInfo

from cbdash.model.measures import MEASURES
from cbdash.model.parameters import choices_of
from cbdash.model.registry import MODELS

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def allowed(field: FieldInfo) -> str:
    """The values that a parameter may take."""
    if choices := choices_of(field):
        return ", ".join(map(str, choices))
    limits = [
        f"{words} {getattr(rule, name):g}"
        for name, words in _BOUNDS.items()
        for rule in field.metadata
        if getattr(rule, name, None) is not None
    ]
    return ", ".join(limits) or "any number"


def parameter_rows() -> list[tuple[str, str, str, str]]:
    """For each parameter of each model: its full name, its default, its values and its meaning."""
    return [
        (
            f"{model.name}.{name}",
            str(field.default).removesuffix(".0"),
            allowed(field),
            f"{field.title}. {field.description}".strip(),
        )
        for model in MODELS.values()
        for name, field in model.parameters.items()
    ]


def listing() -> str:
    """Every model with its parameters, and every measure."""
    rows, lines = parameter_rows(), ["Models"]
    for model in MODELS.values():
        lines.append(f"  {model.name}: {model.label}. {model.summary}")
        lines += [
            f"      --{key} {default}  ({values})  {meaning}"
            for key, default, values, meaning in rows
            if key.startswith(f"{model.name}.")
        ]
    lines += ["", "Measures", *(f"  {one.name}: {one.label}. {one.summary}" for one in MEASURES.values())]
    return "\n".join(line.rstrip() for line in lines)
