# The pairs of player and task that the search looks at. Needs `Objective` and `Knapsack`.

cdef struct Pair:
    double extra_cost
    double strength
    double miss
    int player
    int task


@cython.final
@cython.internal
cdef class Pool(Owner):
    """`add` pairs, and then `close` the pool, which drops repeats and indexes it both ways."""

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

    def __init__(self, Objective objective, Py_ssize_t room):
        self.objective, self.room = objective, room
        self.added = <Pair*>self.zeros(room, sizeof(Pair))

    cdef inline void add(self, Py_ssize_t i, Py_ssize_t j, bint in_demand=False) noexcept nogil:
        if j != NONE and self.objective.amounts[j] > 0 and self.count < self.room:
            self.added[self.count] = Pair(0, in_demand, 0, i, j)
            self.count += 1

    cdef int close(self) except -1:
        cdef Py_ssize_t j, k, tasks = self.objective.tasks
        self.pairs = <Pair*>self.zeros(self.count + 1, sizeof(Pair))
        self.in_demand = <unsigned char*>self.zeros(self.count + 1, 1)
        self.task_start = self.integers(tasks + 2)
        for k in range(self.count):
            self.task_start[self.added[k].task + 2] += 1
        for j in range(tasks):
            self.task_start[j + 2] += self.task_start[j + 1]
        for k in range(self.count):
            j = self.added[k].task + 1
            self.pairs[self.task_start[j]] = self.added[k]
            self.task_start[j] += 1
        self.room = 0
        self.drop_repeats()
        self.index_by_player()
        self.objective.work += 40 * self.count + 1e4
        return 0

    cdef int drop_repeats(self) except -1:
        cdef Objective objective = self.objective
        cdef int64_t* places = self.integers(objective.players)  # of the last pair, + 1
        cdef Py_ssize_t i, j, k, first = 0
        cdef double strength
        cdef bint in_demand
        self.count = 0
        for j in range(objective.tasks):
            for k in range(first, self.task_start[j + 1]):
                i, in_demand = self.pairs[k].player, self.pairs[k].strength > 0
                if places[i] <= self.task_start[j]:
                    strength = objective.strength(i, j)
                    if not strength > 0:
                        continue
                    self.pairs[self.count] = Pair(
                        objective.extra_cost(i, j), strength, objective.miss(i, j), i, j
                    )
                    self.count += 1
                    places[i] = self.count
                self.in_demand[places[i] - 1] |= in_demand
            first, self.task_start[j + 1] = self.task_start[j + 1], self.count
        return 0

    cdef int index_by_player(self) except -1:
        cdef Py_ssize_t i, k, entry, players = self.objective.players
        cdef int64_t* start = self.integers(players + 2)
        self.player_start = start
        self.entry_pair = self.integers(self.count + players)
        self.entry_action = self.integers(self.count + players)
        for k in range(self.count):
            start[self.pairs[k].player + 2] += 1
        for i in range(players):
            start[i + 2] += start[i + 1] + 1
        for k in range(self.count):
            entry = start[self.pairs[k].player + 1]
            self.entry_pair[entry], self.entry_action[entry] = k, self.pairs[k].task
            start[self.pairs[k].player + 1] += 1
        for i in range(players):
            self.entry_action[start[i + 1]] = self.objective.default_action[i]
            start[i + 1] += 1
        return 0

    cdef inline Py_ssize_t offer(
        self, Py_ssize_t j, const double* prices, Knapsack knapsack
    ) noexcept nogil:
        """Put a task's pairs to the knapsack, each indexed by its place here. Returns how many."""
        cdef Py_ssize_t k, first = self.task_start[j], count = self.task_start[j + 1] - first
        cdef const Pair* pair
        for k in range(count):
            pair = self.pairs + first + k
            knapsack.offers[k] = Offer(
                pair.extra_cost + prices[pair.player], pair.strength, pair.miss, 0, first + k
            )
        self.objective.work += 2 * count
        return count
