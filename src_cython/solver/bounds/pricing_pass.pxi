# The pricing pass. Needs `Knapsack`, `Pool` and `Plan`.

cdef enum:
    BLOCK = 64  # columns of the table that are read together; fewer leave memory waiting
    SPARE_COPIES = 2  # a task takes no more players of one type than its members and these


@cython.final
@cython.internal
cdef class PricingPass(Stage):
    """Reads the whole table at some prices, for a true bound and for the pairs that they favour.

    The caller fills `prices`. `bounds` gets each task's part of the Lagrangian bound.
    """

    cdef Knapsack knapsack
    cdef Plan plan
    cdef Pool old, new
    cdef double* prices
    cdef double penalty
    cdef int64_t* lengths
    cdef int64_t* members
    cdef double* bounds
    cdef int* passed  # by the screens: a row for each task of a block
    cdef Py_ssize_t counts[BLOCK]
    cdef Screen screens[BLOCK]
    cdef Choice* choices
    cdef Py_ssize_t task, n_choices, misses
    cdef double reach, jitter
    cdef uint64_t draws

    def __init__(self, Knapsack knapsack, Pool pool, Plan plan, double unit, uint64_t key):
        cdef Objective objective = plan.objective
        settings, self.n_choices = objective.settings, objective.settings.choices
        cdef Py_ssize_t i, j, k, copies, players = objective.players, tasks = objective.tasks
        cdef Py_ssize_t length = settings.list_length, per_member = settings.list_length_per_member
        cdef Py_ssize_t room = (self.n_choices + 1) * players + pool.count
        self.objective, self.knapsack, self.plan, self.old = objective, knapsack, plan, pool
        self.reach, self.jitter = settings.reach * unit, settings.jitter * unit
        self.draws = next_word(&key)
        self.prices, self.penalty = self.floats(players), objective.penalty
        self.lengths, self.bounds = self.integers(tasks), self.floats(tasks)
        self.members = self.integers(objective.n_actions)
        self.passed = <int*>self.zeros(min(BLOCK, tasks) * players, sizeof(int))
        for i in range(players):
            self.members[plan.actions[i]] += 1
        for j in range(tasks):
            # Copies of a few players would otherwise fill the list.
            copies = min(self.members[j] + SPARE_COPIES, (players - 1) // objective.n_types + 1)
            self.lengths[j] = min(
                players, length * copies + per_member * max(self.members[j], copies)
            )
            room += min(2 * self.lengths[j], players) + self.lengths[j]
        self.new = Pool(objective, room)
        self.choices = <Choice*>self.zeros(self.n_choices * players, sizeof(Choice))
        for k in range(self.n_choices * players):
            self.choices[k] = Choice(INFINITY, NONE)

    cdef int iterate(self) except -1:
        cdef Py_ssize_t j = self.task, row = self.task % BLOCK
        if row == 0:
            self.screen_block(j, min(BLOCK, self.objective.tasks - j))
        if self.objective.amounts[j] > 0:
            self.knapsack.exact = True
            self.price(j, row)
            self.knapsack.exact = False
        self.task += 1
        return self.task == self.objective.tasks

    cdef double lower_bound(self) noexcept:
        """Less its rounding error."""
        cdef Objective objective = self.objective
        cdef double bundles = sum_of(self.bounds, objective.tasks)
        cdef double paid = sum_of(self.prices, objective.players)
        paid += self.penalty * objective.unavoidable
        return bundles - paid - objective.rounding * (bundles + paid)

    cdef void screen_block(self, Py_ssize_t first, Py_ssize_t width) noexcept:
        cdef Py_ssize_t k, count
        # Reading a column again by itself is slow.
        if self.misses > BLOCK // 8:
            self.reach *= 2
        self.misses = 0
        for k in range(width):
            self.counts[k], self.screens[k] = 0, Screen(0, -1)
            if self.objective.amounts[first + k] > 0:
                count = self.old.offer(first + k, self.prices, self.knapsack)
                self.screens[k] = self.knapsack.screen_for(first + k, count, self.reach)
        self.knapsack.screen(first, width, self.prices, self.screens, self.passed, self.counts)
        self.objective.work += width * self.objective.players

    cdef void price(self, Py_ssize_t j, Py_ssize_t row) noexcept:
        cdef Knapsack knapsack = self.knapsack
        cdef Py_ssize_t k, count = self.counts[row], players = self.objective.players
        cdef int* passed = self.passed + row * players
        knapsack.gather(j, self.prices, passed, count)
        cdef double bound = knapsack.cheapest(j, count)
        cdef Screen safe = knapsack.safe_screen(j, count, self.screens[row].rate)
        if safe.limit > self.screens[row].limit:
            safe.limit, count = min(safe.limit + self.reach, DBL_MAX), 0
            knapsack.screen(j, 1, self.prices, &safe, passed, &count)
            knapsack.gather(j, self.prices, passed, count)
            bound = min(bound, knapsack.cheapest(j, count))
            self.objective.work += 8 * players
            self.misses += 1
        # Beyond the caller's allowance, each player may bring a rounding error of its own.
        self.bounds[j] = bound * (1 - players * 2 * DBL_EPSILON)
        for k in range(min(knapsack.bundle_size, 2 * self.lengths[j])):
            self.new.add(knapsack.bundle[k].index, j)
        self.add_best_offers(j, count)

    cdef void add_best_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept:
        cdef Offer* offers = self.knapsack.offers
        cdef Py_ssize_t i, k
        cdef const int64_t* copies = self.objective.copies
        cdef uint64_t mixer = next_word(&self.draws)
        cdef int64_t most = self.members[j] + SPARE_COPIES, turn = mixer >> 33
        self.knapsack.rank_offers(j, count)
        for k in range(count):
            i = offers[k].index
            offers[k].rank += self.jitter * (<uint32_t>(mixer * (i + 1)) / 2.0 ** 32)
            keep_best(self.choices + self.n_choices * i, self.n_choices, Choice(offers[k].rank, j))
            # Of a type with many copies, each task takes its own few.
            if copies[i] > most and (self.objective.copy_number[i] + turn) % copies[i] >= most:
                offers[k].rank = INFINITY
        sort_lowest(offers, count, min(count, self.lengths[j]))
        for k in range(min(count, self.lengths[j])):
            self.new.add(offers[k].index, j)
        self.objective.work += 15 * count + 60 * min(count, self.lengths[j])

    cdef Pool grown_pool(self, bint keep_all):
        """The pairs found, the plan's, and those of the old pool that were ever in demand."""
        cdef Py_ssize_t i, k
        for i in range(self.objective.players):
            self.new.add(i, self.plan.actions[i])
            for k in range(self.n_choices):
                self.new.add(i, self.choices[self.n_choices * i + k].task)
        for k in range(self.old.count):
            if keep_all or self.old.in_demand[k]:
                self.new.add(
                    self.old.pairs[k].player, self.old.pairs[k].task, self.old.in_demand[k]
                )
        self.new.close()
        self.old = None
        return self.new
