# Needs Memory.

cdef enum:
    NOTHING_SEEN = -1


cdef class CustomMemory(Memory):
    """Only notes the action seen, for a `Batch` to take to the user's code.

    The state is a forgetting factor of NaN, then that action.
    """

    def __init__(self):
        self.fixed = 2

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        state[0], state[1] = splat(NAN), splat(NOTHING_SEEN)

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        state[1] = seen
        return splat(0)
