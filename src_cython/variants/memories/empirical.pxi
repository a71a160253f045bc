# Needs Memory and rows.pxi.

cdef class Empirical(Memory):
    """Classic fictitious play: kappa(s) += 1. The state is lambda = 1 and n, the total weight."""

    def __init__(self):
        self.fixed = 2
        self.linear = True

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        state[0] = splat(1)
        state[1] = weight

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        state[1] += 1.0
        cdef vec gain = splat(1) / state[1]
        move_towards(belief, n, seen, gain)
        return gain
