# Raising the Lagrangian bound. Needs `Knapsack` and `Pool`.

@cython.final
@cython.internal
cdef class Subgradient(Stage):
    """The deflected subgradient method, with Polyak's step. `best` has the best prices.

    It looks only at the pool, so `value` is an estimate of the bound, and may be above it.
    """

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

    def __init__(self, Knapsack knapsack):
        settings = knapsack.objective.settings
        cdef Py_ssize_t players = knapsack.objective.players
        self.objective, self.knapsack, self.value = knapsack.objective, knapsack, -INFINITY
        self.deflection, self.step_size = settings.deflection, 1
        self.best, self.current = self.floats(players), self.floats(players)
        self.direction = self.floats(players)
        self.demand = self.floats(players)

    cdef int restart(self, Pool pool, double target, Py_ssize_t steps, bint patient) except -1:
        """Go on from `best`, and aim for `target`, the cost of a known plan."""
        settings = self.objective.settings
        memcpy(self.current, self.best, 8 * self.objective.players)
        memset(self.direction, 0, 8 * self.objective.players)
        self.pool, self.target, self.steps_left = pool, target, steps
        self.value, self.longest_step = -INFINITY, self.objective.unit
        self.faster, self.slower = settings.faster, settings.slower
        self.step_size = max(self.step_size, settings.least_step_size)
        if patient:
            self.steps_left, self.step_size = settings.patient_steps, settings.patient_step_size
            self.faster, self.slower = settings.patient_faster, settings.patient_slower
        return 0

    cdef int iterate(self) except -1:
        self.steps_left -= 1
        return not self.step() or self.steps_left <= 0

    cdef bint step(self) noexcept:
        """Returns whether another step could help."""
        cdef Py_ssize_t i, j, k, pair, players = self.objective.players
        cdef const int64_t* types = self.objective.types
        cdef double value = 0, length = 0, excess, step, target = self.target
        cdef Knapsack knapsack = self.knapsack
        cdef Pool pool = self.pool
        memset(self.demand, 0, 8 * players)
        for j in range(self.objective.tasks):
            knapsack.cheapest(j, pool.offer(j, self.current, knapsack))
            value += knapsack.bundle_cost
            for k in range(knapsack.bundle_size):
                pair = knapsack.bundle[k].index
                self.demand[types[pool.pairs[pair].player]] += 1
                pool.in_demand[pair] = True
        for i in range(players):
            value -= self.current[i]
            excess = self.demand[types[i]] / self.objective.copies[i] - 1
            excess += self.deflection * self.direction[i]
            self.direction[i] = excess if excess > 0 or self.current[i] > 0 else 0
            length += self.direction[i] * self.direction[i]
        self.objective.work += 10 * players
        if value > self.value:
            self.value, self.step_size = value, min(self.step_size * self.faster, 2.0)
            memcpy(self.best, self.current, 8 * players)
        else:
            self.step_size *= self.slower
        if not (length > 0 and target - value > self.objective.rounding * target):
            return False
        # A plan with one huge cost is a poor target, so steps may only grow by doubling.
        step = min(self.step_size * (target - value) / length, self.longest_step)
        self.step_size, self.longest_step = step * length / (target - value), 2 * step
        for i in range(players):
            self.current[i] = max(self.current[i] + step * self.direction[i], 0.0)
        return True
