# From prices to a plan. Needs `Knapsack`, `Pool` and `Plan`.

cdef struct Queue:  # first in, first out; an item is in it at most once
    int64_t* items
    unsigned char* waiting
    Py_ssize_t room, front, count


cdef inline void push(Queue* queue, int64_t item) noexcept nogil:
    cdef Py_ssize_t back = queue.front + queue.count
    if not queue.waiting[item]:
        queue.waiting[item], queue.count = True, queue.count + 1
        queue.items[back if back < queue.room else back - queue.room] = item


cdef inline int64_t pop(Queue* queue) noexcept nogil:
    """The item still counts as waiting, until the caller says otherwise."""
    cdef int64_t item = queue.items[queue.front]
    queue.front = queue.front + 1 if queue.front + 1 < queue.room else 0
    queue.count -= 1
    return item


@cython.final
@cython.internal
cdef class Auction(Stage):
    """Tasks take turns to buy their cheapest bundle, until no player is in two.

    This is block coordinate descent on an augmented Lagrangian. A player costs a task its price,
    plus its increment for each other task that holds it, less half an increment. After each sweep a
    player held twice raises its price, one held by none lowers it, and both raise their increment.
    So disputes end, first where giving way costs least. Surcharges decay between disputes: a
    shortage that wanders in search of a spare player should not leave high ones behind it.
    """

    cdef Knapsack knapsack
    cdef Pool pool
    cdef double* prices
    cdef double* increments
    cdef double* asked  # of a task that does not hold the player
    cdef int64_t* holders
    cdef unsigned char* held  # by pair
    cdef Queue stale  # tasks whose bundle may no longer be their cheapest
    cdef Queue disputed  # players that may be held twice, or be priced and held by none
    cdef double step, growth, decay, decay_sweeps, least_increment
    cdef int64_t* last_dispute  # the sweep, by player
    cdef int64_t sweeps
    cdef double purchases_left
    cdef uint64_t draws

    def __init__(self, Knapsack knapsack, Pool pool, double passes, uint64_t key):
        """It is cut short after the work of so many `passes` over the pool."""
        cdef Py_ssize_t players = pool.objective.players, tasks = pool.objective.tasks
        settings, self.draws = pool.objective.settings, next_word(&key)
        self.objective, self.knapsack, self.pool = pool.objective, knapsack, pool
        self.step, self.growth, self.decay = settings.price_step, settings.growth, settings.decay
        self.decay_sweeps = settings.decay_sweeps_per_player * players
        self.purchases_left = passes * tasks
        self.prices, self.asked = self.floats(players), self.floats(players)
        self.increments = self.floats(players)
        self.holders = self.integers(players)
        self.last_dispute = self.integers(players)
        self.held = <unsigned char*>self.zeros(pool.count + 1, 1)
        self.stale = self.full_queue(tasks)
        self.disputed = self.full_queue(players)
        shuffle(self.stale.items, tasks, &self.draws)

    cdef void open(self, const double* prices, double increment) noexcept:
        cdef Py_ssize_t i
        self.least_increment = increment / 2
        for i in range(self.objective.players):
            self.prices[i] = prices[i]
            self.increments[i] = increment * (0.5 + uniform(&self.draws))
            self.asked[i], self.disputed.items[i] = self.price_beside(i, 0), i

    cdef Queue full_queue(self, Py_ssize_t room) except *:
        cdef int64_t* items = <int64_t*>self.zeros(room, 9)
        memset(items + room, True, room)
        return Queue(items, <unsigned char*>(items + room), room, 0, room)

    cdef int iterate(self) except -1:
        """One sweep."""
        cdef Py_ssize_t _
        self.purchases_left -= max(self.stale.count, 1)
        for _ in range(self.stale.count):
            self.buy(pop(&self.stale))
        for _ in range(self.disputed.count):
            self.adjust_price(pop(&self.disputed))
        self.sweeps += 1
        return not self.disputed.count or self.purchases_left <= 0

    cdef void award(self, Plan plan, Plan incumbent) noexcept:
        """Send each player to a task that holds it, or else to its default action."""
        cdef Py_ssize_t i, k
        cdef bint unwanted
        for i in range(self.objective.players):
            unwanted = not self.asked[i] > 0
            plan.actions[i] = self.objective.default_action[i] if unwanted else incumbent.actions[i]
        for k in range(self.pool.count):
            if self.held[k]:
                plan.actions[self.pool.pairs[k].player] = self.pool.pairs[k].task
        plan.recount()

    cdef inline double price_beside(self, Py_ssize_t i, int64_t others) noexcept nogil:
        return max(self.prices[i] + self.increments[i] * (others - 0.5), 0.0)

    cdef void buy(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, k, first = self.pool.task_start[j], last = self.pool.task_start[j + 1]
        cdef const Pair* pairs = self.pool.pairs
        for k in range(first, last):
            if self.held[k]:
                i = pairs[k].player
                self.asked[i] = self.price_beside(i, self.holders[i] - 1)
        self.knapsack.cheapest(j, self.pool.offer(j, self.asked, self.knapsack))
        # Bit 0 is the old bundle, and bit 1 the new.
        for k in range(self.knapsack.bundle_size):
            self.held[self.knapsack.bundle[k].index] |= 2
        for k in range(first, last):
            if self.held[k]:
                i = pairs[k].player
                if self.held[k] != 3:
                    self.holders[i] += 1 if self.held[k] == 2 else -1
                    self.notify(i, self.held[k] == 2)
                    push(&self.disputed, i)
                self.held[k] >>= 1
                self.asked[i] = self.price_beside(i, self.holders[i])
        self.stale.waiting[j] = False
        self.objective.work += 30 + 2 * (last - first)

    cdef inline void notify(self, Py_ssize_t i, bint dearer) noexcept nogil:
        """A dearer player matters to the tasks that hold it, and a cheaper one to the others."""
        cdef Py_ssize_t k, first = self.pool.player_start[i]
        cdef Py_ssize_t last = self.pool.player_start[i + 1] - 1
        for k in range(first, last):
            if (self.held[self.pool.entry_pair[k]] & 1) == dearer:
                push(&self.stale, self.pool.entry_action[k])
        self.objective.work += 10 + 2 * (last - first)

    cdef void adjust_price(self, Py_ssize_t i) noexcept nogil:
        cdef int64_t quiet, excess = self.holders[i] - 1
        self.disputed.waiting[i] = False
        if excess > 0 or (excess < 0 and self.asked[i] > 0):
            quiet, self.last_dispute[i] = self.sweeps - self.last_dispute[i], self.sweeps
            self.increments[i] /= 1 + quiet * self.decay / (1 + self.sweeps / self.decay_sweeps)
            self.increments[i] = max(self.increments[i], self.least_increment)
            self.prices[i] = max(self.prices[i] + self.step * self.increments[i] * excess, 0.0)
            self.increments[i] *= self.growth
            self.asked[i] = self.price_beside(i, self.holders[i])
            self.notify(i, excess > 0)
            push(&self.disputed, i)
