"""The ways in which a file says in words that there is no answer."""

import re

from cbdash.files.cells import Cell, plain

_MISSING = re.compile(
    r"\W*|\.[a-z]|[#<]?n/?a>?|n\.a\.|nan|null|#null!|none|dk(/\w+)?"
    r"|.*(do ?n.?.?t know|do not know|no answer|not asked|not applicable|inapplicable|not available"
    r"|missing|unknown|refus|prefer not|no response|skipped).*"
)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or says something like “NA” or “Don't know”."""
    return _MISSING.fullmatch(plain(cell)[:200]) is not None
