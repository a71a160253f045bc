# The paper's memory, compiled again for the commonest numbers of actions. Needs Adaptive.

cdef class UnrolledAdaptive(Adaptive):
    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        # With a constant n, the compiler unrolls the short rows.
        if n == 2:
            return self.update(belief, state, 2, seen)
        if n == 3:
            return self.update(belief, state, 3, seen)
        if LANES > 1 and n == 5:
            return self.update(belief, state, 5, seen)
        return Adaptive.observe(self, belief, state, n, seen)
