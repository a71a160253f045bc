# A constraint graph, and local search on it. Throughout, i is a player and c is a constraint.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from afffp.compiled.storage cimport Owner
from draws cimport uniform

cdef enum:
    WORK_BETWEEN_CHECKS = 1000000  # about a millisecond


@cython.final
cdef class Meter:
    cdef readonly int64_t work
    cdef int64_t next_check
    cdef object check

    cdef inline int spend(self, int64_t work) except -1 nogil:
        self.work += work
        if self.work >= self.next_check:
            self.next_check = self.work + WORK_BETWEEN_CHECKS
            with gil:
                self.check()
        return 0


@cython.final
cdef class CostGraph(Owner):
    cdef const int64_t* offsets
    cdef const int64_t* starts
    cdef const int64_t* scopes
    cdef const int64_t* table_of
    cdef const int64_t* table_starts
    cdef const double* costs
    cdef int64_t* strides  # one for each entry of `scopes`
    cdef int64_t* first_link
    cdef int64_t* link_place
    cdef int64_t* link_constraint
    cdef Py_ssize_t players, constraints, links, cells, widest

    cdef const int64_t* read(self, array) except NULL
    cdef Py_ssize_t random_neighbour(self, Py_ssize_t i, uint64_t* draws) noexcept nogil

    cdef inline Py_ssize_t size(self, Py_ssize_t i) noexcept nogil:
        return self.offsets[i + 1] - self.offsets[i]

    cdef inline int64_t cell(self, Py_ssize_t c, const int64_t* actions) noexcept nogil:
        """The index in `costs` of a constraint's cost at this joint action."""
        cdef int64_t k, cell = self.table_starts[self.table_of[c]]
        for k in range(self.starts[c], self.starts[c + 1]):
            cell += actions[self.scopes[k]] * self.strides[k]
        return cell


cdef int64_t* minus_ones(Owner owner, Py_ssize_t count) except NULL


cdef inline Py_ssize_t below(uint64_t* draws, Py_ssize_t count) noexcept nogil:
    """A random integer from 0 to count - 1."""
    return <Py_ssize_t>(uniform(draws) * count)


cdef struct Pair:  # what a move needs to know about a link
    int64_t first  # the offset of the other player's first action
    int64_t lines  # where the table starts, with a line for each of this player's actions
    int32_t count  # the other player's actions; 0 unless the constraint joins just two
    uint8_t has_costs
    uint8_t has_bans
    uint8_t wide  # it joins more than two


cdef struct Score:
    double bans
    double cost


cdef inline bint no_worse(Score one, Score other) noexcept nogil:
    return one.bans < other.bans or (one.bans == other.bans and one.cost <= other.cost)


@cython.final
cdef class MoveTables(Owner):
    cdef CostGraph graph
    cdef bint hard
    cdef double* costs
    cdef double* bans
    cdef Pair* pairs  # one for each of the graph's links

    cdef int lay_out(self, Py_ssize_t c, Pair* pair, Meter meter) except -1 nogil


@cython.final
cdef class LocalSearch(Owner):
    cdef CostGraph graph
    cdef MoveTables tables
    cdef Meter meter
    cdef uint64_t draws
    cdef double penalty_growth, penalty_decay

    cdef int64_t* action
    cdef int64_t* best
    cdef int64_t* before
    cdef Score now, best_score
    cdef double* costs
    cdef double* bans
    cdef double* penalties
    cdef double* weights

    cdef int64_t* everyone
    cdef int64_t* patch
    cdef uint8_t* in_patch  # indexed by the offset of a player's first action
    cdef bint confined  # moves update only the patch's totals

    cdef Py_ssize_t grow_patch(self, Py_ssize_t wanted) noexcept nogil
    cdef int reheat(
        self, const int64_t* players, Py_ssize_t count, int64_t sweeps, double hot, double cold
    ) except -1 nogil
    cdef int cool(
        self, const int64_t* players, Py_ssize_t count, int64_t sweeps, double hot, double cold
    ) except -1 nogil
    cdef void keep_if_best(self, const int64_t* players, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t sweep(
        self, const int64_t* players, Py_ssize_t count, double temperature
    ) except -1 nogil
    cdef inline Py_ssize_t draw(self, Py_ssize_t i, double temperature) noexcept nogil
    cdef inline Py_ssize_t cheapest(self, Py_ssize_t i) noexcept nogil
    cdef int move_all(
        self, const int64_t* players, Py_ssize_t count, const int64_t* actions
    ) except -1 nogil
    cdef int move(self, Py_ssize_t i, Py_ssize_t new) except -1 nogil
    cdef int move_in_wide(self, Py_ssize_t link, Py_ssize_t step) except -1 nogil
    cdef inline int charge(self, Py_ssize_t k, int64_t cell, double sign) except -1 nogil
