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
    cdef int64_t* wanted
    cdef double* gains  # a pair for each player: constraints mended, and cost saved
    # For each action of one player.
    cdef double* mended
    cdef double* saved
    cdef double* terms

    def __init__(self, CostGraph graph not None, actions, double rounding, Meter meter not None):
        self.graph, self.rounding, self.meter = graph, rounding, meter
        self.action = <int64_t*>self.borrow(np.array(actions, np.int64), graph.players, True)
        self.wanted, self.gains = self.integers(graph.players), self.floats(2 * graph.players)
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
                moves += self.find_reply(i)
                self.action[i] = self.wanted[i]
        return moves

    def bid(self):
        """Each player works out its gain, to tell its neighbours. Return how many have one."""
        cdef Py_ssize_t i, bids = 0
        with nogil:
            for i in range(self.graph.players):
                bids += self.find_reply(i)
        return bids

    def move_winners(self):
        """Those whose bid beats all their neighbours' move. Return how many."""
        cdef Py_ssize_t i, moves = 0
        with nogil:
            for i in range(self.graph.players):
                if self.wanted[i] != self.action[i] and self.wins(i):
                    self.action[i] = self.wanted[i]
                    moves += 1
        return moves

    cdef int find_reply(self, Py_ssize_t i) except -1 nogil:
        """Set the player's `wanted` and `gains`, and return whether it wants to move."""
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
        self.wanted[i] = best
        self.gains[2 * i], self.gains[2 * i + 1] = self.mended[best], self.saved[best]
        return best != self.action[i]

    cdef bint wins(self, Py_ssize_t i) noexcept nogil:
        """Of equal bids, the first player's wins."""
        cdef Py_ssize_t link, c, k, j, rank
        cdef double theirs, own
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            c = self.graph.link_constraint[link]
            for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                j = self.graph.scopes[k]
                rank = self.gains[2 * j] == self.gains[2 * i]
                theirs, own = self.gains[2 * j + rank], self.gains[2 * i + rank]
                if theirs > own or (theirs == own and j < i):
                    return False
        return True
