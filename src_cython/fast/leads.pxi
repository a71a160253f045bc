# When one action is so far ahead that a smooth response needs no exponentials.
# Needs tolerances.pxi.

cdef inline vec halvings(vec x) noexcept nogil:
    """A whole k for which 2^-k <= x, read off the exponent's bits."""
    return (TWO_TO_52 + 1023) - from_bits((bits_of(x) >> 52) | bits_of(splat(TWO_TO_52)))


cdef inline vec safe_lead(vec draw, Py_ssize_t n, vec temperature) noexcept nogil:
    """A lead with which the best of n actions is drawn, wherever it stands in the row.

    The others together then weigh less than the draw's distance from both 0 and 1.
    """
    cdef vec reach = halvings(minimum(draw, 1.0 - draw)) + halvings(splat(0.5 / n))
    return reach * (M_LN2 * temperature)
