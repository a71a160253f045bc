# The base of all memories. Needs only simd.h.

cdef class Memory:
    """How observations of one player become a belief about it. See kernel.pxd."""

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        pass

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        return splat(0)


cdef vec normalise(vec* row, Py_ssize_t n) noexcept nogil:
    """Scale a row to sum to 1, and return what it summed to."""
    cdef Py_ssize_t a
    cdef vec weight = splat(0)
    for a in range(n):
        weight += row[a]
    for a in range(n):
        row[a] = row[a] / weight
    return weight
