"""Numbers as people type them."""

import re


def plain_number(typed: object, *, whole: bool) -> str:
    """A whole number without its thousands marks; any other with a decimal point for a comma."""
    text = "" if typed is None else str(typed).strip()
    return re.sub(r"(?<=\d)[,.' ](?=\d{3}\b)", "", text) if whole else text.replace(",", ".")
