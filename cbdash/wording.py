"""Numbers, lists and users' values, as messages and pages word them."""

import re
from collections.abc import Sequence
from typing import Any

_REASONS = {
    "extra_forbidden": "there is no such setting",
    "missing": "it is missing",
    "finite_number": "it should be a finite number",
    **dict.fromkeys(("float_parsing", "float_type"), "it should be a number"),
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), "it should be a whole number"),
    "int_parsing_size": "it is too large",
    **dict.fromkeys(("bool_parsing", "bool_type"), "it should be true or false"),
    "string_type": "it should be text",
    "string_pattern_mismatch": "it does not have the right form",
    "string_too_long": "it should have at most {max_length} characters",
    **dict.fromkeys(("list_type", "tuple_type", "set_type", "frozen_set_type"), "it should be a list"),
    "too_long": "it has too many entries: the most is {max_length}",
    "too_short": "it has too few entries: the least is {min_length}",
    **dict.fromkeys(
        ("dict_type", "model_type", "model_attributes_type"), "it should be names with values, in braces"
    ),
    "union_tag_invalid": "its {discriminator} should be one of {expected_tags}",
    "union_tag_not_found": "its {discriminator} is missing",
    "json_invalid": "it is not JSON: {error}",
}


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


def joined(words: Sequence[str]) -> str:
    """All the words, as in “a, b and c”."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def signed(value: float) -> str:
    """A number with its sign, such as +1 or −0.5."""
    return f"{value:+g}".replace("-", "−") if value else "0"


def reason_of(problem: Any) -> str:
    """One of pydantic's complaints, as the end of a sentence."""
    if problem["type"] in _REASONS:
        return _REASONS[problem["type"]].format(**problem.get("ctx", {})).replace("'", "")
    return re.sub(r"^(Input|String|Value) should", "it should", problem["msg"].removeprefix("Value error, "))


def capitalised(text: str) -> str:
    """Text with a capital first letter, unless that is a symbol such as λ."""
    return text[0].upper() + text[1:] if text[:1].isascii() and text else text


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: 1 edge, 2 edges."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
