"""Arithmetic without rounding."""

from __future__ import annotations

import math
from fractions import Fraction

from .checks import Floats


def exact_sum(terms: Floats) -> Fraction:
    """The sum of finite floats, without rounding."""
    rest, total = terms.tolist(), Fraction()
    # Each pass takes the leading 53 bits of what is left, of which there are at most 2,098.
    while part := math.fsum(rest):
        total += Fraction(part)
        rest.append(-part)
    return total
