"""Numbers as people write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from ...source import shown


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other} \xa0\u202f\u2009'’][0-9]{{3}})++"
    digits = rf"(?:(?:{grouped}|[0-9]++)(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)"
    return re.compile(rf"([+\-−]?{digits}(?:[eE][+-]?[0-9]{{1,4}})?)(\s*%)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def marks_that_fit(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]


def parse(cell: str, mark: str, *, percent: bool) -> float:
    match = _PATTERNS[mark].fullmatch(cell)
    if not match or (match[2] and not percent):
        raise ValueError(f"must be a number, not {shown(cell)}")
    plain = re.sub(rf"[^0-9eE+\-{mark}]", "", match[1].replace("−", "-")).replace(mark, ".")
    # Shifting the decimal point is exact, where dividing a float by 100 is not.
    value = float(Decimal(plain).scaleb(-2)) if match[2] else float(plain)
    if math.isinf(value):
        raise ValueError(f"is too large: {shown(cell)}")
    return value
