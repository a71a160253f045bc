# One task's cheapest bundle of priced players, and the pool of pairs that it chooses from.

cimport cython
from libc.stdint cimport int64_t

from afffp.compiled.storage cimport NONE, Owner
from afffp.compiled.task_costs cimport DisasterCosts, Objective


cdef struct Offer:  # a player, as a task sees it
    double cost  # its extra cost plus its price
    double strength  # adds up over a bundle: seats, or -log(miss)
    double miss  # vehicles only
    double rank  # what offers are sorted by, lowest first
    int64_t index  # the caller's number for it: a player, a pair or a type


cdef void sort_lowest(Offer* offers, Py_ssize_t count, Py_ssize_t kept) noexcept nogil


cdef struct Choice:  # a task, as a player sees it
    double rank
    int64_t task


cdef inline void keep_best(Choice* best, Py_ssize_t count, Choice choice) noexcept:
    """Put `choice` among the `best`, which are in order of rank, if it beats the last."""
    cdef Py_ssize_t place = count - 1
    if choice.rank < best[place].rank:
        while place > 0 and choice.rank < best[place - 1].rank:
            best[place] = best[place - 1]
            place -= 1
        best[place] = choice


cdef struct Branch:  # a bundle on the way down the search tree
    Py_ssize_t next_offer
    double left
    double paid


cdef struct Screen:  # a filter that passes a player if cost <= rate * strength + limit
    double rate
    double limit


cdef class Knapsack(Owner):
    cdef Objective objective
    cdef Offer* offers
    cdef Offer* bundle
    cdef Py_ssize_t bundle_size
    cdef double bundle_cost
    cdef Offer* useful  # the offers that could be in the cheapest bundle
    cdef Branch* branches
    cdef bint exact  # set when a bound or a ranking will depend on the answer
    cdef double branching_work, exact_branching_work  # the operations allowed for one bundle
    cdef bint exhausted  # whether the last branching came to its end
    cdef list listed  # if not None, `branch_and_bound` puts here every bundle up to `listed_cost`
    cdef double listed_cost
    cdef Py_ssize_t most_listed

    cdef double cheapest(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil
    cdef double left_with(self, double left, const Offer* offer) noexcept nogil
    cdef double relaxed(self, Py_ssize_t first, Py_ssize_t count, double left) noexcept nogil
    cdef Screen screen_for(self, Py_ssize_t j, Py_ssize_t count, double reach) noexcept nogil
    cdef void screen(
        self, Py_ssize_t first, Py_ssize_t width, const double* prices, const Screen* screens,
        int* passed, Py_ssize_t* counts,
    ) noexcept nogil
    cdef Screen safe_screen(self, Py_ssize_t j, Py_ssize_t count, double rate) noexcept nogil
    cdef void gather(
        self, Py_ssize_t j, const double* prices, const int* players, Py_ssize_t count
    ) noexcept nogil
    cdef void rank_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil
    cdef void branch_further(self) noexcept
    cdef void sort_by_rate(self, Py_ssize_t count, Py_ssize_t kept) noexcept nogil
    cdef double branch_and_bound(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil
    cdef double unexplored(self, Py_ssize_t depth, Py_ssize_t count) noexcept nogil
    cdef bint list_path(self, Py_ssize_t depth) noexcept with gil


@cython.final
cdef class DisasterKnapsack(Knapsack):
    cdef DisasterCosts costs
    cdef double* covers  # a row per offer: the cheapest way to seat 0, 1, ... people
    cdef const double* last_cover
    cdef Py_ssize_t n_useful

    cdef Py_ssize_t keep_useful(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil
    cdef double tabulate_rest(self, double need, Py_ssize_t count) noexcept nogil
    cdef double tabulate(self, Py_ssize_t need, Py_ssize_t count, double rate) noexcept nogil
    cdef void reduced_costs(self, Py_ssize_t j, const double* prices, double* added) noexcept


@cython.final
cdef class VehicleKnapsack(Knapsack):
    cdef list list_bundles(self, Py_ssize_t j, Py_ssize_t count, copies, double cost, most)


cdef struct Pair:
    double extra_cost
    double strength
    double miss
    int player
    int task


@cython.final
cdef class Pool(Owner):
    cdef Objective objective
    cdef Py_ssize_t count
    cdef Py_ssize_t room
    cdef Pair* added

    # Task j has pairs[task_start[j]:task_start[j + 1]]. Player i's entries, from player_start[i],
    # are its pairs and their tasks, and then its default action, which has no pair.
    cdef Pair* pairs
    cdef unsigned char* in_demand  # by pair: whether a task has chosen it, at some prices
    cdef int64_t* task_start
    cdef int64_t* player_start
    cdef int64_t* entry_pair
    cdef int64_t* entry_action

    cdef int close(self) except -1
    cdef int drop_repeats(self) except -1
    cdef int index_by_player(self) except -1

    cdef inline void add(self, Py_ssize_t i, Py_ssize_t j, bint in_demand=False) noexcept nogil:
        if j != NONE and self.objective.amounts[j] > 0 and self.count < self.room:
            self.added[self.count] = Pair(0, in_demand, 0, i, j)
            self.count += 1

    cdef inline Py_ssize_t offer(
        self, Py_ssize_t j, const double* prices, Knapsack knapsack
    ) noexcept nogil:
        """Fill the knapsack's offers with a task's pairs, and return how many there are."""
        cdef Py_ssize_t k, first = self.task_start[j], count = self.task_start[j + 1] - first
        cdef const Pair* pair
        for k in range(count):
            pair = self.pairs + first + k
            knapsack.offers[k] = Offer(
                pair.extra_cost + prices[pair.player], pair.strength, pair.miss, 0, first + k
            )
        self.objective.work += 2 * count
        return count
