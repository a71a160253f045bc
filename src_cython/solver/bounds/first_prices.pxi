# Where prices start. Needs `Simplex` and `PricingPass`.

cdef enum RelaxationPhase:
    SOFT_PENALTY, COUNTING, CERTIFYING, HARDENING

cdef double COUNTING_PENALTY = 1000  # times all travel together, which then hardly counts
cdef double LEAST_SHORTFALL = 1e-3  # of a person: less is the simplex method's perturbation


@cython.internal
cdef class FirstPrices(Stage):
    """Leaves `prices`, a `plan` that suits them, and a `pool` with that plan's pairs."""

    cdef double* prices
    cdef Plan plan
    cdef Pool pool


@cython.final
@cython.internal
cdef class MarginalValues(FirstPrices):
    """A vehicle's price is what one more like it would add to a plan."""

    cdef Py_ssize_t player

    def __init__(self, Plan plan):
        self.objective, self.plan = plan.objective, plan
        self.prices = self.floats(plan.objective.players)
        self.pool = Pool(plan.objective, plan.objective.players)

    cdef int iterate(self) except -1:
        cdef Objective objective = self.objective
        cdef Py_ssize_t j, i = self.player
        cdef const double* success = objective.table + i * objective.tasks
        cdef double most = 0
        for j in range(objective.tasks):
            most = max(most, self.plan.left[j] * success[j] - objective.moving(i, j))
        objective.work += objective.tasks
        self.prices[i], self.player = most, i + 1
        self.pool.add(i, self.plan.actions[i])
        if self.player < objective.players:
            return False
        self.pool.close()
        return True


@cython.final
@cython.internal
cdef class LinearRelaxation(FirstPrices):
    """A disaster's prices are the duals of its linear relaxation, and the plan is that, rounded.

    If it leaves people behind, it is solved again for people alone, and a pricing pass proves how
    many no plan can seat. The soft penalty is then raised until it leaves no more.
    """

    cdef Knapsack knapsack
    cdef Simplex simplex
    cdef PricingPass certificate
    cdef RelaxationPhase phase
    cdef double soft_penalty, fewest_left

    def __init__(self, Knapsack knapsack, Plan plan, uint64_t key):
        """It overwrites `plan`."""
        self.objective, self.knapsack, self.plan = knapsack.objective, knapsack, plan
        self.simplex = Simplex(self.objective, key)
        self.prices, self.soft_penalty = self.simplex.prices, self.objective.penalty

    cdef int iterate(self) except -1:
        cdef Objective objective = self.objective
        if not (self.certificate if self.phase == CERTIFYING else self.simplex).iterate():
            return False
        cdef double left = self.simplex.total_left()
        if self.phase == SOFT_PENALTY and left > objective.unavoidable + LEAST_SHORTFALL:
            objective.penalty = COUNTING_PENALTY * (objective.most_extra_costs or 1)
            self.phase = COUNTING
        elif self.phase == COUNTING:
            self.fewest_left, self.pool = left, self.simplex.round_into(self.plan)
            self.certificate = PricingPass(self.knapsack, self.pool, self.plan, objective.unit, 0)
            memcpy(self.certificate.prices, self.prices, 8 * objective.players)
            self.phase = CERTIFYING
            return False
        elif self.phase == CERTIFYING:
            objective.count_unavoidable(self.certificate.lower_bound())
            objective.penalty, self.phase = self.soft_penalty, HARDENING
        elif not (
            self.phase == HARDENING and left > self.fewest_left + LEAST_SHORTFALL
            and objective.harden()
        ):
            self.pool = self.simplex.round_into(self.plan)
            self.refine_unit()
            return True
        self.simplex.restart()
        return False

    cdef int refine_unit(self) except -1:
        """Far from a cluster of incidents, all are much alike once their seats have prices."""
        cdef Objective objective = self.objective
        cdef Py_ssize_t i, priced = 0
        cdef double spacing = median_above_zero(self.simplex.spacing, objective.players)
        for i in range(objective.players):
            priced += self.prices[i] > 0
        cdef double least = objective.settings.least_unit * self.plan.extra_costs / max(priced, 1)
        objective.unit = max(min(spacing or objective.unit, objective.unit), least)
        return 0
