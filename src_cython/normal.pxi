# Normal draws, by the inverse of the distribution function. They use no library's logarithm, so all
# builds agree to the bit. Needs random.pxi and exp2.pxi.

cdef inline vec rough_log2(vec x) noexcept nogil:
    """For x > 0, to within 3e-6: the exponent's bits, and a Chebyshev fit on [1, 2]."""
    cdef vec f = from_bits((bits_of(x) << 12 >> 12) | ONE_BITS) - 1.0, f2 = f * f
    cdef vec low = (2.12374089e-06 + 1.44247531 * f) + f2 * (-0.717557872 + 0.455527088 * f)
    cdef vec high = (-0.274623258 + 0.119298238 * f) - 0.0251232033 * f2
    return (whole_number(bits_of(x) >> 52) - 1023.0) + (low + (f2 * f2) * high)


cdef inline vec normal_quantile(vec chance) noexcept nogil:
    """To a relative 3e-5, for a chance that unit_interval() gave."""
    # The middle of the draw's step, from -1 to 1, so that neither end is reached.
    cdef vec x = (2.0 * chance - 1.0) + 1 / TWO_TO_52
    cdef vec w = 0.0 - rough_log2((1.0 - x) * (1.0 + x)), w2 = w * w
    # A minimax fit of the quantile over x, for w from 0 to 52.
    cdef vec above = (1.25328986 + 0.308982014 * w) + w2 * (
        (0.0419745836 + 0.00362804319 * w) + 1.28973623e-05 * w2
    )
    cdef vec below = (1.0 + 0.0648550042 * w) + w2 * (0.0158089048 + 0.000295485445 * w)
    return x * above / below


cdef inline vec normal(
    const Round* round, Py_ssize_t stream, Purpose purpose, int64_t index
) noexcept nogil:
    """A standard normal draw. The arguments are those of uniform()."""
    return normal_quantile(uniform(round, stream, purpose, index))
