# When one action is so far ahead that a smooth response needs no exponentials.
# Needs tolerances.pxi and exp2.pxi.

cdef inline vec halvings(vec x) noexcept nogil:
    """A whole k for which 2^-k <= x, read off the exponent's bits."""
    return (TWO_TO_52 + 1023) - from_bits((bits_of(x) >> 52) | bits_of(splat(TWO_TO_52)))


cdef inline vec safe_lead(vec draw, Py_ssize_t n, vec temperature) noexcept nogil:
    """A lead with which the best of n actions is drawn, wherever it stands in the row.

    The others together then weigh less than the draw's distance from both 0 and 1.
    """
    cdef vec reach = halvings(minimum(draw, 1.0 - draw)) + halvings(splat(0.5 / n))
    return reach * (M_LN2 * temperature)


cdef inline vec unsafe_distance(vec lead, Py_ssize_t n, double temperature) noexcept nogil:
    """A draw further than this from 0 and 1 has a safe_lead() below `lead`.

    That function asks for the others to weigh half the distance, and rounds up twice by up to a
    factor of 2. A ninth covers the rounding here.
    """
    return (9.0 * n) * exp2_of(lead * -first_lane(inverse_of(splat(temperature))))
