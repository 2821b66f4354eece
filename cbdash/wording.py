"""Numbers, lists and users' values, as messages and pages word them."""

from collections.abc import Sequence


def shorten(value: object, width: int = 60) -> str:
    """A user's value, cut to fit a message."""
    text = str(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def quoted(value: object) -> str:
    """A user's value, in quotes and cut to fit a message."""
    return f"“{shorten(value)}”"


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shorten(item) for item in items[:most]) + more


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: 1 edge, 2 edges."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
