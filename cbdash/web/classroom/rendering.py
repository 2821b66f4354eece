"""The templates of the Class page and the phone's page. They escape whatever a lecturer typed."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

TEMPLATES = Environment(
    loader=PackageLoader("cbdash.web.classroom"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **context: Any) -> str:
    """A template, filled in."""
    return TEMPLATES.get_template(template).render(**context)
