# A plan for a game of tasks, and the stages that make or improve one.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from afffp.compiled.knapsacks cimport Knapsack, Pool
from afffp.compiled.storage cimport Heap, Owner
from afffp.compiled.task_costs cimport DisasterCosts, Move, Objective, Stage


cdef struct Change:  # the difference between two plans, within one group of tasks
    double extra_costs
    double left
    double size  # the total size of the terms, which bounds the rounding error


@cython.final
cdef class Plan(Owner):
    cdef Objective objective
    cdef int64_t* actions
    cdef double* load
    cdef double* left
    cdef int64_t* every_action
    cdef int64_t* parent  # by action: a union-find forest of the groups in `take_best_of`
    cdef Change* changes
    cdef double extra_costs, total_left
    cdef double most_left
    cdef double regret  # the largest gain that `improve` has seen

    cdef int place(self, start) except -1
    cdef void copy_from(self, Plan other) noexcept
    cdef void recount(self) noexcept
    cdef double measure_regret(self) noexcept
    cdef bint find_swap(self, Py_ssize_t i, Pool pool) noexcept
    cdef bint swap(self, Py_ssize_t i, Py_ssize_t other) noexcept
    cdef inline double left_after_swap(
        self, Py_ssize_t j, Py_ssize_t leaving, Py_ssize_t joining
    ) noexcept
    cdef inline Move best_move(
        self, Py_ssize_t i, const int64_t* actions, Py_ssize_t count
    ) noexcept nogil
    cdef bint improve(self, Py_ssize_t i, const int64_t* actions, Py_ssize_t count) noexcept nogil
    cdef void move(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef void take_best_of(self, Plan other) noexcept
    cdef inline Change* change_for(self, Py_ssize_t ours, Py_ssize_t theirs) noexcept
    cdef inline Py_ssize_t group(self, Py_ssize_t j) noexcept

    cdef inline double cost(self, double penalty) noexcept:
        return self.extra_costs + penalty * (self.total_left - self.objective.unavoidable)

    cdef inline double size(self) except? -1:
        return self.objective.size(self.extra_costs, self.total_left)


cdef enum:
    MOST_SHORT = 32  # short incidents that every player considers; in a shortage, all are short


@cython.final
cdef class Descent(Stage):
    cdef Plan plan
    cdef Pool pool
    cdef Py_ssize_t player, passes_left
    cdef bint moved  # whether any player did in the last pass
    cdef int64_t short_tasks[MOST_SHORT]
    cdef Py_ssize_t n_short

    cdef void list_short_tasks(self) noexcept


@cython.final
cdef class UndoMoves(Stage):
    cdef Plan plan
    cdef const int64_t* earlier
    cdef int64_t* first_stand_in  # by action
    cdef int64_t* next_stand_in
    cdef Py_ssize_t player, passes_left
    cdef bint moved  # whether any player did in the last pass

    cdef void begin_pass(self) noexcept
    cdef inline void enlist(self, Py_ssize_t i) noexcept
    cdef bint return_alone(self, Py_ssize_t i) noexcept
    cdef bint return_by_swap(self, Py_ssize_t i) noexcept
    cdef bint swap_is_free(self, Py_ssize_t i, Py_ssize_t other) noexcept
    cdef inline double more_left_with(
        self, Py_ssize_t joining, Py_ssize_t leaving, Py_ssize_t j
    ) noexcept
    cdef inline double more_left(self, Py_ssize_t j, double more_load) noexcept


cdef struct Queue:  # first in, first out; an item is in it at most once
    int64_t* items
    unsigned char* waiting
    Py_ssize_t room, front, count


@cython.final
cdef class Auction(Stage):
    cdef Knapsack knapsack
    cdef Pool pool
    cdef double* prices
    cdef double* increments
    cdef double* asked  # by player: what it costs a task that does not hold it
    cdef int64_t* holders
    cdef unsigned char* held  # by pair
    cdef Queue stale  # tasks whose bundle may no longer be their cheapest
    cdef Queue disputed  # players that may be held twice, or be priced and held by none
    cdef double step, growth, decay, decay_sweeps, least_increment
    cdef int64_t* last_dispute  # by player: the sweep in which its price last changed
    cdef int64_t sweeps
    cdef double purchases_left
    cdef uint64_t draws

    cdef void open(self, const double* prices, double increment) noexcept
    cdef Queue full_queue(self, Py_ssize_t room) except *
    cdef void award(self, Plan plan, Plan incumbent) noexcept
    cdef inline double price_beside(self, Py_ssize_t i, int64_t others) noexcept nogil
    cdef void buy(self, Py_ssize_t j) noexcept nogil
    cdef inline void notify(self, Py_ssize_t i, bint dearer) noexcept nogil
    cdef void adjust_price(self, Py_ssize_t i) noexcept nogil


cdef Pool within_districts(Pool pool, Plan plan, Py_ssize_t size, uint64_t key)


cdef struct ChainLink:  # the last step of a chain: `parent` takes a player from `task`
    Py_ssize_t root, parent, task
    Py_ssize_t taken, given  # the player taken, and the one given for it or NONE
    Py_ssize_t given_to
    double travel, seated  # the travel that the chain adds, and the people seated at its root
    double owed  # the people at `task` who lose their seats


@cython.final
cdef class Repair(Stage):
    cdef DisasterCosts costs
    cdef Plan plan
    cdef Pool pool
    cdef const double* seat_prices  # by action
    cdef bint thorough  # this round looks beyond the pool, and puts people before travel
    cdef double thorough_work  # the operations that such rounds may still use
    cdef double last_left
    cdef Py_ssize_t rounds_left
    cdef Heap heap  # its items are the incidents, and then each root's best complete chain
    cdef ChainLink* links  # one for each item of the heap
    cdef int64_t* states
    cdef int64_t* first_member
    cdef int64_t* next_member

    cdef void open(self, const double* seat_prices) noexcept
    cdef void begin_round(self) noexcept
    cdef void extend(self, Py_ssize_t j) noexcept
    cdef void try_taking(self, Py_ssize_t taken, Py_ssize_t j) noexcept
    cdef inline void try_link(
        self, Py_ssize_t j, Py_ssize_t taken, Py_ssize_t given, double travel
    ) noexcept
    cdef void apply(self, ChainLink last) noexcept
