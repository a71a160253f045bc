# libm's exp is scalar, would dominate a round, and differs between systems.
# Needs tolerances.pxi.

cdef inline vec nearest_whole(vec x) noexcept nogil:
    return (x + 1.5 * TWO_TO_52) - 1.5 * TWO_TO_52


cdef inline vec whole_number(bits word) noexcept nogil:
    """A word below 2^52 as a number."""
    return from_bits(word | bits_of(splat(TWO_TO_52))) - TWO_TO_52


cdef inline vec exp2_of(vec x) noexcept nogil:
    """2^x for x <= 1000, to a relative 2e-10. Below -1000, and for NaN, it is 2^-1000."""
    x = maximum(x, splat(-1000))
    # The nearest whole number stands in the low bits of this sum.
    cdef vec shifted = x + 1.5 * TWO_TO_52
    cdef vec f = x - nearest_whole(x), f2 = f * f
    # A Chebyshev fit of 2^f on [-1/2, 1/2], in pairs of terms that do not wait for each other.
    cdef vec low = (1.0 + 0.69314718056 * f) + f2 * (0.240226509223 + 0.0555041088391 * f)
    cdef vec high = (0.00961805667852 + 0.00133335023862 * f)
    high += f2 * (0.000154614446986 + 1.52973237607e-05 * f)
    return from_bits(bits_of(low + (f2 * f2) * high) + (bits_of(shifted) << 52))


def exp2(values, results):
    """The kernel's 2^x of whole vecs, for testing its error."""
    cdef Py_ssize_t i, count = len(values) // LANES
    cdef const double* given = <double*>contents(values, count * LANES, False)
    cdef double* found = <double*>contents(results, count * LANES, True)
    cdef vec x
    for i in range(count):
        memcpy(&x, given + i * LANES, sizeof(vec))
        x = exp2_of(x)
        memcpy(found + i * LANES, &x, sizeof(vec))
