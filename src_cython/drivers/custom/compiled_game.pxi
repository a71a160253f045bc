# A utility that is a compiled function. Needs Sampled, from custom/game.pxi.

ctypedef double (*Utility)(int64_t* actions, int64_t n) noexcept nogil
ctypedef void (*Payoffs)(int64_t* actions, int64_t n, double* payoffs) noexcept nogil


cdef class CompiledCustom(Sampled):
    """Adds up the same numbers as `CustomGame` does for a Python function, in the same order.

    `refuse(actions, value, player)` raises for a value past `limit`, given its actions' bytes.
    """

    cdef void* function  # Payoffs if individual, and otherwise a Utility
    cdef bint individual
    cdef double limit
    cdef object refuse

    def __init__(
        self, offsets, Py_ssize_t samples, size_t address, bint individual, double limit, refuse
    ):
        Sampled.__init__(self, offsets, samples)
        self.function, self.individual = <void*>address, individual
        self.limit, self.refuse = limit, refuse
        self.workspace = self.widest + (samples + 3) * (self.players + 1)
        self.cost = (30.0 + self.players) * samples * self.cells

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        # A sample is its length, for compare_samples, and then a joint action.
        cdef Py_ssize_t k, repeats = 0, stride = self.players + 1
        cdef int64_t* samples = <int64_t*>(work + self.widest)
        cdef int64_t* drawn
        self.draw(round, beliefs, samples + 1, stride, work)
        for k in range(self.samples):
            samples[k * stride] = self.players
        qsort(samples, self.samples, stride * sizeof(int64_t), compare_samples)
        fill(payoffs + self.offsets[first], self.offsets[last] - self.offsets[first], splat(0))
        # Settled beliefs draw the same joint action again and again.
        for k in range(self.samples):
            drawn, repeats = samples + k * stride, repeats + 1
            if k + 1 == self.samples or compare_samples(drawn, drawn + stride):
                self.add_deviations(
                    payoffs, first, last, drawn + 1, <double>repeats / self.samples,
                    samples + self.samples * stride,
                )
                repeats = 0
        return 0

    cdef int add_deviations(
        self, vec* payoffs, Py_ssize_t first, Py_ssize_t last, int64_t* joint, double share,
        int64_t* spare,
    ) except -1 nogil:
        cdef Py_ssize_t i, a, own
        cdef double* unchanged = <double*>(spare + self.players)
        cdef double* changed = unchanged + self.players
        self.call(joint, spare, unchanged)
        for i in range(first, last):
            own = joint[i]
            for a in range(n_actions(self, i)):
                if a != own:
                    joint[i] = a
                    self.call(joint, spare, changed)
                payoffs[self.offsets[i] + a] += (
                    (unchanged if a == own else changed)[i if self.individual else 0] * share
                )
            joint[i] = own
        return 0

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        return self.outcome(actions, result, work + 2 * self.players, work)

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        cdef Py_ssize_t i
        self.as_integers(actions, <int64_t*>work)
        self.call(<int64_t*>work, <int64_t*>work + self.players, <double*>own)
        utility[0] = own[0]
        if not self.individual:
            fill(own, self.players, utility[0])
            return 0
        for i in range(1, self.players):
            utility[0] += own[i]
        utility[0] /= <double>self.players
        return 0

    cdef inline int call(
        self, const int64_t* joint, int64_t* spare, double* values
    ) except -1 nogil:
        """Write the utility, or each player's payoff."""
        cdef Py_ssize_t i, count = self.players if self.individual else 1
        # The function gets a copy, which it may change.
        memcpy(spare, joint, self.players * sizeof(int64_t))
        if self.individual:
            # So that a payoff which it leaves out is refused.
            for i in range(count):
                values[i] = NAN
            (<Payoffs>self.function)(spare, self.players, values)
        else:
            values[0] = (<Utility>self.function)(spare, self.players)
        for i in range(count):
            if not fabs(values[i]) <= self.limit:
                with gil:
                    self.refuse((<char*>joint)[:self.players * sizeof(int64_t)], values[i], i)
        return 0


cdef int compare_samples(const void* one, const void* other) noexcept nogil:
    return memcmp(one, other, (1 + (<int64_t*>one)[0]) * sizeof(int64_t))
