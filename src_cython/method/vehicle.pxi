# The payoff of target j to vehicle i is  V(j) p(i, j)  times the chance that all others miss j,
#
#     the product over k != i of  1 - belief(k, j) p(k, j).
#
# That is the product over later vehicles times the one over earlier vehicles: two passes, and no
# division, which would fail where a vehicle is certain to hit.
#
# Needs Game and rows.pxi.

cdef class VehicleTarget(Game):
    cdef const double* values
    cdef const double* success

    def __init__(self, offsets, values, success):
        Game.__init__(self, offsets, 0)
        self.values = <double*>self.borrow(values, self.widest, False)
        self.success = <double*>self.borrow(success, self.cells, False)
        self.pieces = self.workspace = self.widest
        self.by_player = False
        self.cost = 4.0 * self.cells

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        cdef Py_ssize_t i, j, row, targets = self.widest
        cdef const double* success = self.success
        cdef vec* missed = work
        for j in range(first, last):
            missed[j] = splat(self.values[j])
        for i in reversed(range(self.players)):
            row = i * targets
            for j in range(first, last):
                payoffs[row + j] = missed[j] * success[row + j]
                missed[j] *= 1.0 - beliefs[row + j] * success[row + j]
        fill(missed + first, last - first, splat(1))
        for i in range(self.players):
            row = i * targets
            for j in range(first, last):
                payoffs[row + j] *= missed[j]
                missed[j] *= 1.0 - beliefs[row + j] * success[row + j]
        return 0

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        result[0] = self.value_won(actions, NULL, work)
        return 0

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        """A vehicle's own payoff is its target's value, if it hits and all the others miss."""
        cdef Py_ssize_t i, j, lane, targets = self.widest
        cdef double* left
        utility[0] = self.value_won(actions, own, work)
        for j in range(targets):
            work[j] = splat(self.values[j])
        for i in reversed(range(self.players)):
            for lane in range(LANES):
                j = action_in(actions + i, lane, targets)
                left = <double*>(work + j) + lane
                (<double*>(own + i))[lane] *= left[0]
                left[0] *= 1 - self.success[i * targets + j]
        return 0

    cdef inline vec value_won(self, const vec* actions, vec* first_hits, vec* hits) noexcept nogil:
        """If `first_hits` is given, it gets each vehicle's chance of being the first to hit."""
        cdef Py_ssize_t i, j, lane, targets = self.widest
        cdef double* hit
        cdef double first_hit
        cdef vec value = splat(0)
        fill(hits, targets, splat(0))
        for i in range(self.players):
            for lane in range(LANES):
                j = action_in(actions + i, lane, targets)
                hit = <double*>(hits + j) + lane
                first_hit = (1 - hit[0]) * self.success[i * targets + j]
                hit[0] += first_hit
                if first_hits != NULL:
                    (<double*>(first_hits + i))[lane] = first_hit
        for j in range(targets):
            value += hits[j] * self.values[j]
        return value
