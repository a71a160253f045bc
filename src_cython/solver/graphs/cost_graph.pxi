# A cost network indexed by player, and the count of work. Needs nothing from the other files.

cdef enum:
    WORK_BETWEEN_CHECKS = 1000000


@cython.final
cdef class Meter:
    """Counts work, in units of about a nanosecond, and calls `check` every so often.

    Whatever `check` raises ends the call in progress, and leaves its object unfit for use.
    """

    cdef readonly int64_t work
    cdef int64_t next_check
    cdef object check

    def __init__(self, check):
        self.check, self.next_check = check, WORK_BETWEEN_CHECKS

    cdef inline int spend(self, int64_t work) except -1 nogil:
        self.work += work
        if self.work >= self.next_check:
            self.next_check = self.work + WORK_BETWEEN_CHECKS
            with gil:
                self.check()
        return 0


@cython.final
cdef class CostGraph(Owner):
    """A `Network`, with each player's links: its places in the constraints' scopes."""

    cdef const int64_t* offsets
    cdef const int64_t* starts
    cdef const int64_t* scopes
    cdef const int64_t* table_of
    cdef const int64_t* table_starts
    cdef const double* costs
    cdef int64_t* strides  # beside `scopes`
    cdef int64_t* first_link
    cdef int64_t* link_place
    cdef int64_t* link_constraint
    cdef Py_ssize_t players, constraints, links, cells, widest

    def __init__(self, network, Meter meter not None):
        self.offsets, self.starts = self.read(network.offsets), self.read(network.starts)
        self.scopes, self.table_of = self.read(network.scopes), self.read(network.table_of)
        self.table_starts = self.read(network.table_starts)
        self.players, self.constraints = len(network.n_actions), len(network.table_of)
        self.links, self.cells = len(network.scopes), len(network.costs)
        self.costs = <double*>self.borrow(network.costs, self.cells, False)
        self.widest, self.strides = network.n_actions.max(), self.integers(self.links)
        self.link_place, self.link_constraint = self.integers(self.links), self.integers(self.links)
        ends = np.cumsum(np.bincount(network.scopes, minlength=self.players + 1))
        self.first_link = <int64_t*>self.borrow(ends, self.players + 1, True)
        cdef Py_ssize_t c, k, i
        cdef int64_t stride
        with nogil:
            for c in reversed(range(self.constraints)):
                stride = 1
                for k in reversed(range(self.starts[c], self.starts[c + 1])):
                    i, self.strides[k] = self.scopes[k], stride
                    stride *= self.size(i)
                    self.first_link[i] -= 1
                    self.link_place[self.first_link[i]] = k
                    self.link_constraint[self.first_link[i]] = c
                    meter.spend(20)

    cdef const int64_t* read(self, array) except NULL:
        return <int64_t*>self.borrow(array, len(array), False)

    def costs_at(self, actions):
        """Each constraint's cost."""
        found = np.empty(self.constraints)
        cdef const int64_t* joint = <int64_t*>contents(actions, self.players, False)
        cdef double* costs = <double*>contents(found, self.constraints, True)
        cdef Py_ssize_t c
        for c in range(self.constraints):
            costs[c] = self.costs[self.cell(c, joint)]
        return found

    cdef inline Py_ssize_t size(self, Py_ssize_t i) noexcept nogil:
        return self.offsets[i + 1] - self.offsets[i]

    cdef inline int64_t cell(self, Py_ssize_t c, const int64_t* actions) noexcept nogil:
        """Where in `costs` a constraint stands."""
        cdef int64_t k, cell = self.table_starts[self.table_of[c]]
        for k in range(self.starts[c], self.starts[c + 1]):
            cell += actions[self.scopes[k]] * self.strides[k]
        return cell

    cdef Py_ssize_t random_neighbour(self, Py_ssize_t i, uint64_t* draws) noexcept nogil:
        """Any player of any of its constraints, which may be itself."""
        cdef Py_ssize_t c, links = self.first_link[i + 1] - self.first_link[i]
        if links == 0:
            return i
        c = self.link_constraint[self.first_link[i] + below(draws, links)]
        return self.scopes[self.starts[c] + below(draws, self.starts[c + 1] - self.starts[c])]


cdef int64_t* unset(Owner owner, Py_ssize_t count) except NULL:
    """So many integers, each -1."""
    return <int64_t*>memset(owner.allocate(count, sizeof(int64_t)), -1, count * sizeof(int64_t))


cdef inline Py_ssize_t below(uint64_t* draws, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t>(uniform(draws) * count)
