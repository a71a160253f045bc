# The pricing engine. Needs `Pool`, `PricingPass`, `Subgradient` and `FirstPrices`.

@cython.final
@cython.internal
cdef class Pricing(Owner):
    """Raises the Lagrangian bound by turns: subgradient steps on a pool, and then a pricing pass.

    Steps on the pool may profit from the pairs that it lacks, so only a pass over the whole table
    says what prices are worth. Those that lowered the true bound are dropped for the `centre`, the
    best so far at this penalty. The pairs that they asked for stay in the pool.
    """

    cdef Objective objective
    cdef Knapsack knapsack
    cdef Pool pool
    cdef Subgradient subgradient  # its `best` are the prices in use
    cdef double* centre
    cdef double centre_bound
    cdef double unit  # what increments and jitter are measured in
    cdef Py_ssize_t ascents
    cdef double overestimate  # of the bound by the last ascent, for want of pairs
    cdef double lower_bound  # on the cost of every plan
    cdef PricingPass best_pass  # which gave it

    def __init__(self, Knapsack knapsack):
        self.objective, self.knapsack = knapsack.objective, knapsack
        self.subgradient = Subgradient(knapsack)
        self.centre = self.floats(self.objective.players)
        self.lower_bound = self.centre_bound = -INFINITY

    cdef PricingPass begin(self, FirstPrices first, uint64_t key):
        cdef Py_ssize_t i
        for i in range(self.objective.players):
            self.subgradient.best[i] = first.prices[i] if first.prices[i] < INFINITY else 0
        self.pool = first.pool
        return self.pricing_pass(first.plan, False, key)

    cdef PricingPass pricing_pass(self, Plan plan, bint patient, uint64_t key):
        """A stage, to be followed by `accept`."""
        self.unit = self.objective.price_unit(self.subgradient.best)
        cdef PricingPass stage = PricingPass(self.knapsack, self.pool, plan, self.unit, key)
        if patient:
            stage.reach = self.objective.settings.patient_reach * self.unit
        memcpy(stage.prices, self.subgradient.best, 8 * self.objective.players)
        return stage

    cdef int accept(self, PricingPass done) except -1:
        cdef Py_ssize_t size = 8 * self.objective.players
        if self.objective.count_unavoidable(done.lower_bound()):
            # Costs are now counted from a new origin.
            self.lower_bound = self.centre_bound = -INFINITY
        cdef double bound = done.lower_bound()
        cdef bint better = bound >= self.centre_bound
        if better:
            memcpy(self.centre, done.prices, size)
            self.centre_bound = bound
        else:
            memcpy(self.subgradient.best, self.centre, size)
            if self.ascents > 1:
                self.knapsack.branch_further()
        if self.ascents:
            self.overestimate = self.estimate() - bound
        if bound > self.lower_bound:
            self.lower_bound, self.best_pass = bound, done
        self.pool = done.grown_pool(not better)
        return 0

    cdef Subgradient ascent(self, double target, bint patient):
        """A stage. `target` is a known plan's cost at the soft penalty."""
        settings = self.objective.settings
        steps = settings.steps if self.ascents else settings.first_steps
        self.subgradient.restart(self.pool, target, steps, patient)
        self.ascents += 1
        return self.subgradient

    cdef double estimate(self) noexcept:
        """What the last ascent made of the bound."""
        return self.subgradient.value - self.objective.penalty * self.objective.unavoidable

    cdef Simplex harden(self, Simplex simplex):
        """Raise the soft penalty. The stage finds how prices depend on it, for `shift_prices`."""
        self.objective.harden()
        self.centre_bound = -INFINITY
        self.shift_prices(simplex, -1)
        simplex.restart()
        return simplex

    cdef void shift_prices(self, Simplex simplex, double sign) noexcept:
        cdef Py_ssize_t i
        cdef double* prices = self.subgradient.best
        for i in range(self.objective.players):
            prices[i] += sign * simplex.prices[i]
            if sign > 0 and not 0 < prices[i] < INFINITY:
                prices[i] = 0
