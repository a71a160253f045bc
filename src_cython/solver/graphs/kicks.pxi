# A forced move with its neighbours' replies. Needs local_search.pxi.

@cython.final
cdef class Kicks(Owner):
    """One player is made to move, its neighbours reply, and the outcome is kept if no worse.

    Half the time a second player nearby, which pays something, is made to move too. On a problem of
    warehouses that is to open one, close one, or do both, and send each store to its best.
    """

    cdef LocalSearch search
    cdef CostGraph graph
    cdef int64_t* moved
    cdef int64_t* before  # -1 for a player that has not moved
    cdef Py_ssize_t count

    def __init__(self, LocalSearch search not None):
        self.search, self.graph = search, search.graph
        self.moved, self.before = unset(self, self.graph.players), unset(self, self.graph.players)

    def make(self, int64_t work):
        cdef int64_t until = self.search.meter.work + work
        with nogil:
            while self.search.meter.work < until:
                self.attempt()

    cdef int attempt(self) except -1 nogil:
        cdef uint64_t* draws = &self.search.draws
        cdef Score score = self.search.now
        cdef Py_ssize_t k, i
        self.count = 0
        self.kick(below(draws, self.graph.players))
        if self.count > 1 and not no_worse(self.search.now, score) and uniform(draws) < 0.5:
            self.kick_beside(self.moved[1 + below(draws, self.count - 1)])
        cdef bint keep = no_worse(self.search.now, score)
        for k in range(self.count):
            i = self.moved[k]
            if not keep:
                self.search.move(i, self.before[i])
            self.before[i] = -1
        return self.search.meter.spend(50)

    cdef int kick_beside(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t _, j, own
        for _ in range(self.graph.first_link[i + 1] - self.graph.first_link[i]):
            j = self.graph.random_neighbour(i, &self.search.draws)
            own = self.graph.offsets[j] + self.search.action[j]
            if self.before[j] < 0 and (self.search.costs[own] or self.search.bans[own]):
                return self.kick(j)
        return 0

    cdef int kick(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t link, c, k, j, n = self.graph.size(i)
        self.move(i, (self.search.action[i] + 1 + below(&self.search.draws, n - 1)) % n)
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            c = self.graph.link_constraint[link]
            for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                j = self.graph.scopes[k]
                if j != i and j != self.moved[0]:
                    self.move(j, self.search.cheapest(j))
                    self.search.meter.spend(10 + 2 * self.graph.size(j))
        return 0

    cdef inline int move(self, Py_ssize_t i, Py_ssize_t action) except -1 nogil:
        if action == self.search.action[i]:
            return 0
        if self.before[i] < 0:
            self.before[i], self.moved[self.count] = self.search.action[i], i
            self.count += 1
        return self.search.move(i, action)
