# The search's loop. Needs everything else.

cdef enum Phase:  # what the stage that is running does
    PREPROCESSING, FIRST_DESCENT, FIRST_PRICES, PRICING_PASS, HARDER_PENALTY, ASCENT, AUCTION
    REPAIR, DESCENT, RETURNS, LAST_DESCENT, FINISHED

# The multiples of each, less their whole part, spread evenly over [0, 1), and do so independently.
cdef double GOLDEN = 0.6180339887498949, PLASTIC = 0.7548776662466927


cdef inline double spread(double most, double least, double place) noexcept:
    """So far from `most` to `least` as the fraction of `place` says, on a logarithmic scale."""
    return most * pow(least / most, fmod(place, 1))


cdef class Search:
    """One stage runs at a time, and `advance` says which comes next.

    After the first prices, a cycle is a pricing pass, an ascent, and some auctions. An auction's
    plan, the `trial`, is repaired, improved by descent, and crossed with the best `plan`.
    """

    cdef readonly Objective objective
    cdef object settings
    cdef Knapsack knapsack
    cdef Pricing pricing
    cdef StoppingRule stopping
    cdef object earlier  # the start as it was given
    cdef Plan start, plan, trial
    cdef Stage stage
    cdef Phase phase
    cdef Simplex simplex  # of a disaster, for its seat prices
    cdef Pool pairs  # of the trial: the pool, or its districts
    cdef uint64_t key
    cdef double cost_at_guess  # of the plan that vehicles' first prices came from
    cdef Py_ssize_t held  # auctions in this cycle
    cdef bint cut_short  # the last auction over the whole pool was
    cdef bint too_soft  # the penalty may be why it left people behind
    cdef readonly bint settled  # no player gains by moving alone

    def __init__(self, Objective objective, start, *, uint64_t key, double effort, double gap):
        self.objective, self.settings, self.key = objective, objective.settings, key
        self.start, self.plan, self.trial = Plan(objective), Plan(objective), Plan(objective)
        self.start.place(start)
        self.earlier = np.array(start)
        self.plan.copy_from(self.start)
        self.knapsack = (
            VehicleKnapsack if isinstance(objective, VehicleCosts) else DisasterKnapsack
        )(objective)
        self.pricing = Pricing(self.knapsack)
        self.stopping = StoppingRule(objective, effort, gap)
        self.begin(PREPROCESSING, Preprocessing(objective))

    def step(self, double work):
        """Do about `work` elementary operations, of which a million take about 2 ms."""
        cdef double until = self.objective.work + work
        while self.phase != FINISHED:
            if self.stage.iterate():
                self.advance()
            if self.objective.work >= until:
                return

    def wind_up(self):
        """Keep only the changes to the start that gain, and reach an equilibrium."""
        if self.phase < RETURNS:
            self.keep_groups_that_gain()
            self.begin(RETURNS, Returns(self.plan, self.earlier))

    cdef void keep_groups_that_gain(self) noexcept:
        self.plan.recount()
        self.trial.copy_from(self.plan)
        self.plan.copy_from(self.start)
        self.plan.take_best_of(self.trial)

    def adopt(self, actions):
        """Wind up with a plan that was found elsewhere."""
        self.plan.place(actions)
        self.wind_up()

    cdef int advance(self) except -1:
        if self.phase == PREPROCESSING:
            self.begin(FIRST_DESCENT, Descent(self.plan, None, self.settings.first_passes))
        elif self.phase == FIRST_DESCENT:
            self.begin(FIRST_PRICES, self.first_prices())
        elif self.phase == FIRST_PRICES:
            self.begin(PRICING_PASS, self.pricing.begin(self.stage, self.next_key()))
        elif self.phase == PRICING_PASS:
            self.pricing.accept(self.stage)
            if self.simplex is not None and not self.pricing.ascents:
                self.pairs = self.pricing.pool
                self.begin(REPAIR, self.repair())
            else:
                self.begin_cycle()
        elif self.phase == HARDER_PENALTY:
            self.pricing.shift_prices(self.simplex, 1)
            self.begin_cycle()
        elif self.phase == ASCENT:
            self.continue_cycle(self.pricing.ascents > 1 or self.nearly_done())
        elif self.phase == AUCTION:
            self.award(self.stage)
            self.begin(REPAIR, self.repair())
        elif self.phase == REPAIR:
            self.begin(DESCENT, Descent(self.trial, self.pairs, self.settings.most_passes))
        elif self.phase == DESCENT:
            self.plan.take_best_of(self.trial)
            if self.pricing.ascents:
                self.too_soft = self.penalty_too_soft()
                self.stopping.note_auction(self.plan, self.pricing.lower_bound, self.too_soft)
                self.continue_cycle(self.worth_another_auction())
            else:
                self.begin_cycle()
        elif self.phase == RETURNS:
            self.keep_groups_that_gain()
            self.begin(LAST_DESCENT, Descent(self.plan, None, self.settings.most_passes))
        else:
            self.settled = not (<Descent>self.stage).moved
            self.begin(FINISHED, None)
        return 0

    cdef void begin(self, Phase phase, Stage stage) noexcept:
        self.phase, self.stage = phase, stage

    cdef FirstPrices first_prices(self):
        if isinstance(self.objective, VehicleCosts):
            self.cost_at_guess = self.plan.cost(1)
            return MarginalValues(self.plan)
        cdef LinearRelaxation stage = LinearRelaxation(self.knapsack, self.trial, self.next_key())
        self.simplex = stage.simplex
        return stage

    cdef int begin_cycle(self) except -1:
        if self.stopping.reached(self.plan, self.pricing.lower_bound):
            self.wind_up()
            return 0
        if self.prices_outdated():
            self.begin(FIRST_PRICES, self.first_prices())
            return 0
        if self.too_soft:
            self.too_soft = False
            self.begin(HARDER_PENALTY, self.pricing.harden(self.simplex))
            return 0
        self.held = 0
        cdef double target = self.plan.extra_costs + self.objective.penalty * self.plan.total_left
        self.begin(ASCENT, self.pricing.ascent(target, self.stopping.stalled()))
        return 0

    cdef bint prices_outdated(self) noexcept:
        """Vehicles' prices that prove nothing, and were guessed from a far worse plan."""
        return (
            self.simplex is None and self.pricing.lower_bound <= 0
            and self.plan.cost(1) < self.cost_at_guess / 2
        )

    cdef int continue_cycle(self, bint with_auction) except -1:
        if with_auction:
            self.begin(AUCTION, self.auction())
        else:
            stage = self.pricing.pricing_pass(self.plan, self.stopping.stalled(), self.next_key())
            self.begin(PRICING_PASS, stage)
        return 0

    cdef int nearly_done(self) except -1:
        """At rough prices an auction is long and its plan poor, so the first must promise much."""
        cdef double gap = self.plan.cost(self.objective.penalty) - self.pricing.estimate()
        return gap < self.settings.near * self.stopping.accepted_gap * self.plan.size()

    cdef int worth_another_auction(self) except -1:
        cdef double estimate = self.pricing.estimate(), bound = self.pricing.lower_bound
        cdef double gap = self.plan.cost(self.objective.true_penalty) - estimate
        if self.too_soft or self.held >= self.settings.most_auctions:
            return False
        if self.stopping.stalled() and self.held >= self.settings.stalled:
            return False
        # While the prices are still rising, or the pool misleads them, pricing helps more.
        if max(estimate - bound, self.pricing.overestimate) > self.settings.rising * gap:
            return False
        # The pool may flatter the bound, so each cycle is slower to trust it.
        return not self.stopping.reached(
            self.plan, estimate if self.held + 1 >= self.pricing.ascents else bound
        )

    cdef Auction auction(self):
        """Over the whole pool, or, if such an auction did not end by itself, within districts."""
        settings = self.settings
        cdef double turn = self.stopping.auctions, passes = settings.auction_passes
        cdef double increment = settings.first_increment
        if turn:
            increment = spread(settings.most_increment, settings.least_increment, turn * GOLDEN)
        increment *= self.objective.price_unit(self.pricing.subgradient.best)
        cdef double size = spread(settings.most_district, settings.least_district, turn * PLASTIC)
        self.pairs = self.pricing.pool
        if self.held and self.cut_short and self.objective.tasks > size:
            self.pairs = within_districts(self.pairs, self.plan, <Py_ssize_t>size, self.next_key())
            passes = settings.district_passes
        self.held += 1
        cdef Auction auction = Auction(self.knapsack, self.pairs, passes, self.next_key())
        auction.open(self.pricing.subgradient.best, increment)
        return auction

    cdef void award(self, Auction auction) noexcept:
        auction.award(self.trial, self.plan)
        if self.pairs is self.pricing.pool:
            self.cut_short = auction.disputed.count > 0

    cdef bint penalty_too_soft(self) noexcept:
        """Whether it may be why an auction that ran to its end left people behind."""
        cdef Objective objective = self.objective
        return (
            self.plan.total_left > objective.unavoidable
            and objective.penalty < objective.last_penalty
            and not self.cut_short
        )

    cdef Stage repair(self):
        cdef Objective objective = self.objective
        if self.simplex is None or self.trial.total_left <= objective.unavoidable:
            return Stage()
        # Chains through the whole table are slow, and only worth it to better the best plan.
        cdef bint thorough = (
            self.held and self.pairs is self.pricing.pool
            and self.plan.total_left > objective.unavoidable
        )
        return Repair(self.trial, self.pairs, self.simplex, thorough)

    cdef uint64_t next_key(self) noexcept:
        self.key += 1
        return self.key

    @property
    def finished(self):
        return self.phase == FINISHED

    @property
    def actions(self):
        return numpy_copy(self.plan.actions, self.objective.players, np.int64)

    @property
    def lower_bound(self):
        """On the cost of every plan."""
        return max(self.pricing.lower_bound, 0.0)

    def cost(self):
        self.plan.recount()
        return self.plan.cost(self.objective.true_penalty)

    def regret(self):
        return self.plan.regret if self.settled else self.plan.measure_regret()

    def subproblems(self):
        """The tasks' problems at the best prices, or None if there are none. It ends the search."""
        self.begin(FINISHED, None)
        if self.pricing.best_pass is not None:
            return Subproblems(self.pricing.best_pass)
