# What a plan costs in a game of tasks. Throughout, i is a player and j is an action.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from afffp.compiled.storage cimport NONE, Owner

cdef enum:
    CERTAIN_HIT = 700  # the strength of a chance of 1: exp(-700) is near the smallest float


cdef struct Move:
    int64_t action
    double gain
    double size  # the total size of the gain's terms, which bounds its rounding error


cdef class Objective(Owner):
    cdef readonly Py_ssize_t players, tasks, n_actions
    cdef const double* table
    cdef double* amounts  # by action
    cdef const int64_t* previous  # each player's action that is free of the margin, or NONE
    cdef double margin
    cdef object settings, numerics
    cdef double rounding
    cdef readonly double work  # elementary operations so far
    cdef readonly bint prepared

    cdef int64_t* default_action  # each player's cheapest
    cdef double* least_cost  # of that action
    cdef double* spacing  # how much each player's choice matters: see `read_row`
    cdef double unit  # a typical difference between a player's good options
    cdef double shortest  # the smallest positive term that a cost can have

    cdef Py_ssize_t n_types
    cdef int64_t* types  # by player: the first player that is identical to it
    cdef int64_t* copy_number  # by player: its position within its type
    cdef int64_t* copies  # by player: the size of its type

    cdef bint counts_people  # what is left is a whole number, and matters more than the rest
    cdef double unavoidable  # how much every plan must leave; its penalty is in the constant
    cdef double most_extra_costs  # an upper bound on any plan's extra costs
    cdef double true_penalty
    cdef double penalty  # the soft penalty: a lower one, used for prices and auctions
    cdef double last_penalty  # the highest that the soft penalty need become
    cdef double move_penalty  # compares plans: the true penalty, raised a little to break ties

    cdef bint harden(self) except -1
    cdef bint count_unavoidable(self, double lower_bound) noexcept
    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil
    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil
    cdef int prepare(self) except -1
    cpdef double constant(self)
    cpdef bint proves(self, double cost, double lower_bound) except -1
    cdef double size(self, double extra_costs, double left) except? -1
    cdef double price_unit(self, const double* prices) except -1
    cdef double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef double own_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef double miss(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef double left(self, Py_ssize_t j, double load) noexcept nogil
    cdef double left_error(self, double left, double load) noexcept nogil
    cdef Move best_move(
        self, Py_ssize_t i, Py_ssize_t now, double load, const double* left, double most_left,
        const int64_t* actions, Py_ssize_t count,
    ) noexcept nogil

    cdef inline double margin_paid(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.margin if j != self.previous[i] and self.previous[i] != NONE else 0


@cython.final
cdef class DisasterCosts(Objective):
    cdef const int64_t* capacities
    cdef double share  # 1 / players: a journey's weight in the mean travel time
    cdef double* seats_cut_off  # by action: the seats of the ambulances that cannot reach it
    cdef double longest  # the largest finite extra cost
    cdef double last_second  # the second shortest time in the last row read
    cdef bint whole  # whether all times are whole numbers
    cdef double out_of_reach  # people for whom no seat can come
    cdef double least_travel  # if all took their default actions
    cdef double varying_travel  # `least_travel` without any offset that all times share
    cdef double first_penalty

    cdef inline void note_difference(self, double time) noexcept nogil

    cdef inline double journey(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return (self.table[i * self.tasks + j] if j < self.tasks else 0) + self.margin_paid(i, j)

    cdef inline double detour(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """The extra cost. Hot loops call this, since `extra_cost` is virtual."""
        return (self.journey(i, j) - self.least_cost[i]) * self.share


@cython.final
cdef class VehicleCosts(Objective):
    cdef inline double won_alone(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil


cdef class Stage(Owner):
    cdef Objective objective

    cdef int iterate(self) except -1


@cython.final
cdef class Preprocessing(Stage):
    cdef Py_ssize_t player
    cdef dict first_with_hash
