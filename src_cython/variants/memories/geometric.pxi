# Needs Memory and rows.pxi.

cdef class Geometric(Memory):
    """belief = (1 - z) * belief + z * 1[s]"""

    cdef double z

    def __init__(self, double z):
        self.z = z
        self.fixed = 1
        self.linear = self.steady = True
        self.myopic = z == 1

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        state[0] = splat(1 - self.z)

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        move_towards(belief, n, seen, splat(self.z))
        return splat(self.z)
