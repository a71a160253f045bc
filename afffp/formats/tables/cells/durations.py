"""Times that say their unit: "4 min", "1 h 5 min", 0:04:30 and PT4M30S."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from . import numerals

SECONDS_IN = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
UNITS = {
    **dict.fromkeys(["d", "day", "days"], "days"),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], "hours"),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], "minutes"),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "seconds"),
}

_LONGEST = 80  # characters
# Python and pandas put whole days in front of a clock.
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):(?=\d\d:))?(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_ISO_8601 = re.compile(r"p(\d+d)?t((?:[\d.,]+[hms])+)")
_PART = re.compile(r"(\d[\d.,]*+(?<![.,])|[.,]\d++)\s*+([a-z]++)\.?,?\s*+", re.ASCII)


class Duration(NamedTuple):
    seconds: float
    # The largest that it names, or "clock". Two are in doubt: a "short clock" such as 4:30, taken
    # as m:ss, and a lone "m", taken as minutes.
    unit: str


@functools.lru_cache(maxsize=4096)  # times written with units are rounded, and so repeat
def parse(cell: str, mark: str) -> Duration | None:
    """None if the cell is no duration under this decimal mark."""
    if len(cell) > _LONGEST:
        return None
    text = " ".join(cell.lower().split())
    if clock := _CLOCK.fullmatch(text):
        return _on_a_clock(*clock.groups())
    if iso := _ISO_8601.fullmatch(text):
        text = (iso[1] or "") + iso[2].replace("m", "min")
    if _PART.sub("", text):
        return None
    parts = _PART.findall(text)
    units = ["minutes" if word == "m" else UNITS.get(word, "") for _, word in parts]
    if not parts or units != [unit for unit in SECONDS_IN if unit in units]:
        return None
    try:
        amounts = [numerals.parse(amount, mark, percent=False) for amount, _ in parts]
    except ValueError:
        return None
    seconds = sum(amount * SECONDS_IN[unit] for amount, unit in zip(amounts, units, strict=True))
    return Duration(seconds, "m" if [word for _, word in parts] == ["m"] else units[0])


def _on_a_clock(days: str | None, hours: str | None, minutes: str, seconds: str) -> Duration | None:
    if int(minutes) > 59 if hours else days:
        return None
    total = 60 * (60 * (24 * int(days or 0) + int(hours or 0)) + int(minutes))
    return Duration(total + float(seconds.replace(",", ".")), "clock" if hours else "short clock")
