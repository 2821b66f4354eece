"""How a setting is declared: once, with its default, its range, its words and its slider."""

from typing import Annotated, Any

from pydantic import Field

Parameter = Annotated[float, Field(gt=0, le=1000)]
Share = Annotated[float, Field(ge=0, le=1)]


def declare(
    default: Any,
    title: str,
    description: str,
    slider: tuple[float, float, float] | None = None,
    **limits: Any,
) -> Any:
    """A field. `slider` is the page's least value, greatest value and step; typed values may pass them."""
    extra: Any = {"slider": slider}
    return Field(default, title=title, description=description, json_schema_extra=extra, **limits)


def declare_share(default: float | None, title: str, description: str) -> Any:
    """A field from 0 to 1."""
    return declare(default, title, description, (0, 1, 0.01), ge=0, le=1)
