"""A cell of a payoff table, as people type it: "4,1", "(4, −1)", "1/2; 3" or one number."""

from __future__ import annotations

import contextlib
import functools
import re
import unicodedata
from typing import NamedTuple

from ....games.base import LARGEST_PAYOFF
from . import numerals
from .delimited import unguarded

_LONGEST = 200  # characters
# Asterisks mark best responses, and a currency does not change a payoff.
_PLAIN = str.maketrans("−–—‐‑‒―˗➖⁄∕[]{}", "-" * 9 + "//()()", "*$€£")
_VULGAR_FRACTION = re.compile("(?<=[0-9])(?=[¼-¾⅐-⅞])")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # as pandas writes one that is in a tuple
_BRACKETED = re.compile(r"\( ?([^()]*?) ?\)")
_SIGNED = re.compile(r"([+-]?) ?([0-9.,].*?)(-?)")
_FRACTION = re.compile(r"(?:([0-9]{1,15}) )?([0-9]{1,15})/([0-9]{1,15})")
# What may stand between two payoffs. A bare comma is last, as it could be a decimal mark.
_DIVIDERS = tuple(map(re.compile, (" ?[;|] ?", " ?, | ,", " ", ",")))
# As in 1,000 or -0,5: nobody writes a payoff of 000 or -0.
_ONE_NUMBER = re.compile(r"-0,[0-9]+|[+-]?[0-9]+[, ]0[0-9]+")


class Readings(NamedTuple):
    """What a cell could mean. "4,1" is both a pair and a number with a decimal comma."""

    pair: tuple[float, float] | None
    number: float | None


@functools.lru_cache(maxsize=4096)
def parse(cell: str, mark: str | None = None) -> Readings:
    """`mark` is the decimal mark, if the user gave it."""
    if len(cell) > _LONGEST:
        return Readings(None, None)
    text = unicodedata.normalize("NFKC", _VULGAR_FRACTION.sub(" ", unguarded(cell)))
    text = " ".join(_NUMPY_SCALAR.sub(r"\1", text).translate(_PLAIN).split())
    text = re.sub(r"(?<![0-9])([+-]) ", r"\1", re.sub(" ?/ ?", "/", text))
    if bracketed := _BRACKETED.fullmatch(text):
        pair = _pair(bracketed[1], mark)
        return Readings(pair, None if pair else _number(text, mark))
    return Readings(_pair(text, mark), _number(text, mark))


def _pair(text: str, mark: str | None) -> tuple[float, float] | None:
    parts = next((divider.split(text) for divider in _DIVIDERS if divider.search(text)), [])
    if len(parts) != 2 or _ONE_NUMBER.fullmatch(text):
        return None
    first, second = (_number(part, mark) for part in parts)
    return None if first is None or second is None else (first, second)


def _number(text: str, mark: str | None) -> float | None:
    # Spreadsheets' accounting formats write -4 as (4) or 4-.
    if bracketed := _BRACKETED.fullmatch(text):
        text = f"-{bracketed[1]}"
    if not (signed := _SIGNED.fullmatch(text)) or (signed[1] and signed[3]):
        return None
    sign, digits = -1 if "-" in (signed[1], signed[3]) else 1, signed[2]
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if fraction := _FRACTION.fullmatch(digits):
            whole, numerator, denominator = map(int, fraction.groups("0"))
            return sign * (whole * denominator + numerator) / denominator
        marks = [mark] if mark else numerals.marks_that_fit(digits)
        # 1.234 has a decimal point, but 1,234 could be either.
        if marks and not (marks[1:] and "," in digits):
            value = numerals.parse(digits, marks[0], percent=False)
            return sign * value + 0.0 if value <= LARGEST_PAYOFF else None
    return None
