# Prices for the players of a game of tasks, and the lower bound that they give.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from afffp.compiled.knapsacks cimport Choice, Knapsack, Pool, Screen
from afffp.compiled.plans cimport Plan
from afffp.compiled.storage cimport Owner
from afffp.compiled.task_costs cimport DisasterCosts, Objective, Stage


cdef enum:
    BLOCK = 64  # columns of the table that are read together; fewer waste memory bandwidth
    SPARE_COPIES = 2  # a task lists at most so many more identical players than it has members


@cython.final
cdef class PricingPass(Stage):
    cdef Knapsack knapsack
    cdef Plan plan
    cdef Pool old, new
    cdef double* prices
    cdef double penalty
    cdef int64_t* lengths  # by task: how many players it lists
    cdef int64_t* members  # by action: its players in the plan
    cdef double* bounds
    cdef int* passed  # the players that passed the screens: a row for each task of a block
    cdef Py_ssize_t counts[BLOCK]
    cdef Screen screens[BLOCK]
    cdef Choice* choices
    cdef Py_ssize_t task, n_choices, misses
    cdef double reach, jitter
    cdef uint64_t draws

    cdef double lower_bound(self) noexcept
    cdef void screen_block(self, Py_ssize_t first, Py_ssize_t width) noexcept
    cdef void price(self, Py_ssize_t j, Py_ssize_t row) noexcept
    cdef void add_best_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept
    cdef Pool grown_pool(self, bint keep_all)


@cython.final
cdef class Subgradient(Stage):
    cdef Knapsack knapsack
    cdef Pool pool
    cdef double* best
    cdef double* current
    cdef double* direction
    cdef double* demand  # by type, since interchangeable players share a price
    cdef double value
    cdef double step_size  # the share of Polyak's step that is taken
    cdef double longest_step, target
    cdef double deflection, faster, slower
    cdef Py_ssize_t steps_left

    cdef int restart(self, Pool pool, double target, Py_ssize_t steps, bint patient) except -1
    cdef bint step(self) noexcept


cdef struct Arc:  # a variable, seen from one of the two rows that it is in
    double cost
    double here  # its coefficient in this row
    double there  # and in the other
    double flow
    Py_ssize_t other  # that row, or NONE for a slack variable


cdef struct Node:  # a row
    Arc arc  # the basic variable that it owns, whose other row is its parent
    double change  # in that variable, for each unit of the one that enters
    double change_size  # the total size of the terms of `change`
    int64_t visit
    Py_ssize_t child, next, before  # its first child, and its siblings
    bint linked  # whether it is in its parent's list of children


@cython.final
cdef class Simplex(Stage):
    cdef DisasterCosts costs
    cdef Node* nodes
    cdef double* duals
    cdef double* seat_prices  # by action
    cdef double highest_price  # an upper bound on the seat prices
    cdef int64_t* path
    cdef int64_t* candidates
    cdef double* candidate_costs  # copied, since reading the table at random is slow
    cdef int64_t* order
    cdef double* prices  # by player: what its seats are worth where they are worth most
    cdef double* spacing  # and how much less at the next best place
    cdef Py_ssize_t turn, passes_left, partial_passes, most_partial_passes
    cdef int64_t visits
    cdef double violation, violations, tolerance, least_gain, selectivity
    cdef bint whole_rows

    cdef int restart(self) except -1
    cdef inline double seats_worth(self, Py_ssize_t i, Py_ssize_t j) noexcept
    cdef void price_player(self, Py_ssize_t i) noexcept
    cdef void choose_candidates(self, Py_ssize_t i) noexcept
    cdef void nominate(self, Py_ssize_t i, Py_ssize_t j, Choice* best) noexcept
    cdef void price_slacks(self) noexcept
    cdef inline void consider(self, Py_ssize_t row, Arc arc) noexcept
    cdef void pivot(self, Py_ssize_t row, Arc arc) noexcept
    cdef Py_ssize_t trace(self, Py_ssize_t row, double amount, Py_ssize_t first) noexcept
    cdef double cycle_gain(self, Py_ssize_t start) noexcept
    cdef void exchange(self, Py_ssize_t row, Arc arc, Py_ssize_t leaving) noexcept
    cdef inline bint is_leaf(self, Py_ssize_t row) noexcept
    cdef void link(self, Py_ssize_t row) noexcept
    cdef void unlink(self, Py_ssize_t row) noexcept
    cdef inline double dual(self, Py_ssize_t row) noexcept
    cdef void update_duals(self, Py_ssize_t top) noexcept
    cdef double extra_costs(self) noexcept
    cdef double total_left(self) noexcept
    cdef Pool round_into(self, Plan plan)


cdef enum RelaxationPhase:
    SOFT_PENALTY, COUNTING, CERTIFYING, HARDENING


cdef class FirstPrices(Stage):
    cdef double* prices
    cdef Plan plan
    cdef Pool pool


@cython.final
cdef class MarginalValues(FirstPrices):
    cdef Py_ssize_t player


@cython.final
cdef class LinearRelaxation(FirstPrices):
    cdef Knapsack knapsack
    cdef Simplex simplex
    cdef PricingPass certificate
    cdef RelaxationPhase phase
    cdef double soft_penalty, fewest_left

    cdef int refine_unit(self) except -1


@cython.final
cdef class Pricing(Owner):
    cdef Objective objective
    cdef Knapsack knapsack
    cdef Pool pool
    cdef Subgradient subgradient  # its `best` are the prices in use
    cdef double* centre
    cdef double centre_bound
    cdef double unit  # the unit of increments and jitter
    cdef Py_ssize_t ascents
    cdef double overestimate  # by how much the last ascent's estimate exceeded the true bound
    cdef double lower_bound  # on the cost of every plan
    cdef PricingPass best_pass  # the pass that gave `lower_bound`

    cdef PricingPass begin(self, FirstPrices first, uint64_t key)
    cdef PricingPass pricing_pass(self, Plan plan, bint patient, uint64_t key)
    cdef int accept(self, PricingPass done) except -1
    cdef Subgradient ascent(self, double target, bint patient)
    cdef double estimate(self) noexcept
    cdef Simplex harden(self, Simplex simplex)
    cdef void shift_prices(self, Simplex simplex, double sign) noexcept
