# Best replies on costs of any size. Needs cost_graph.pxi.

@cython.final
cdef class Replies(Owner):
    """Each player's best reply, summed afresh from its own tables' differences.

    Breaking fewer hard constraints comes first. A fall in cost counts only if it exceeds
    `rounding` times the size of its terms, so it is real, and no series of moves can cycle.
    """

    cdef CostGraph graph
    cdef Meter meter
    cdef double rounding
    cdef int64_t* action
    # For each action of one player.
    cdef double* mended
    cdef double* saved
    cdef double* terms

    def __init__(self, CostGraph graph not None, actions, double rounding, Meter meter not None):
        self.graph, self.rounding, self.meter = graph, rounding, meter
        self.action = <int64_t*>self.borrow(np.array(actions, np.int64), graph.players, True)
        self.mended, self.saved = self.floats(graph.widest), self.floats(graph.widest)
        self.terms = self.floats(graph.widest)

    @property
    def actions(self):
        return numpy_copy(self.action, self.graph.players, np.int64)

    def sweep(self):
        """The players reply one after another. Return how many moved."""
        cdef Py_ssize_t i, moves = 0
        with nogil:
            for i in range(self.graph.players):
                moves += self.reply(i)
        return moves

    cdef int reply(self, Py_ssize_t i) except -1 nogil:
        """Return whether the player moved."""
        cdef Py_ssize_t link, a, n = self.graph.size(i), best = self.action[i]
        cdef int64_t cell, stride
        cdef double now, then, change
        for a in range(n):
            self.mended[a] = self.saved[a] = self.terms[a] = 0
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            cell = self.graph.cell(self.graph.link_constraint[link], self.action)
            now, stride = self.graph.costs[cell], self.graph.strides[self.graph.link_place[link]]
            for a in range(n):
                then = self.graph.costs[cell + (a - best) * stride]
                change = (now if now < INFINITY else 0) - (then if then < INFINITY else 0)
                self.mended[a] += (now == INFINITY) - (then == INFINITY)
                self.saved[a] += change
                self.terms[a] += fabs(change)
            self.meter.spend(20 + 3 * n)
        # The error of a sum also grows with its number of terms.
        cdef Py_ssize_t links = self.graph.first_link[i + 1] - self.graph.first_link[i]
        cdef double rounding = self.rounding * (1 + links // 64)
        for a in range(n):
            if self.mended[a] > self.mended[best] or (
                self.mended[a] == self.mended[best]
                and self.saved[a] > self.saved[best]
                and (self.mended[a] > 0 or self.saved[a] > rounding * self.terms[a])
            ):
                best = a
        cdef bint moves = best != self.action[i]
        self.action[i] = best
        return moves
