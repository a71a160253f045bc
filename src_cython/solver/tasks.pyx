"""The search for games of tasks. It runs the stages that prices.pyx and plans.pyx define.

task_costs.pyx explains the terms, and knapsacks.pyx solves one task's part of the bound. Every loop
in these modules is bounded. None reads a clock: each adds its operations to `Objective.work`.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fmod, pow, sqrt
from libc.stdint cimport int64_t, uint64_t

from afffp.compiled.knapsacks cimport DisasterKnapsack, Knapsack, Offer, Pool, VehicleKnapsack
from afffp.compiled.plans cimport Auction, Descent, Plan, Repair, UndoMoves, within_districts
from afffp.compiled.prices cimport (
    FirstPrices, LinearRelaxation, MarginalValues, Pricing, PricingPass, Simplex,
)
from afffp.compiled.storage cimport Heap, contents, numpy_copy
from afffp.compiled.task_costs cimport Objective, Preprocessing, Stage, VehicleCosts


@cython.final
@cython.internal
cdef class StoppingRule:
    """Stop at a proof, at a gap that is small for the work done, or when auctions no longer help.

    A gap is a share of `Objective.size`. That leaves out the penalty for people whom no plan can
    seat, which would make any excess of travel look small.

    Parameters
    ----------
    objective : Objective
    effort, accepted_gap : float
        `Search`'s `effort` and `gap`.
    """

    cdef Objective objective
    cdef double usual_work, patience, accepted_gap
    cdef Py_ssize_t auctions, fruitless
    cdef double last_gap, last_left  # at the last auction that made progress

    def __init__(self, Objective objective, double effort, double accepted_gap):
        settings = objective.settings
        self.objective, self.accepted_gap = objective, accepted_gap
        self.usual_work = settings.usual_work + settings.usual_work_per_player * objective.players
        self.usual_work *= effort
        self.patience = effort * settings.patience
        self.last_gap = self.last_left = INFINITY

    cdef int note_auction(self, Plan plan, double lower_bound, bint excused) except -1:
        """An auction makes progress if it closes a share of the gap, or seats a person."""
        cdef double gap = plan.cost(self.objective.penalty) - lower_bound
        cdef bint seated = self.objective.counts_people and plan.total_left < self.last_left
        self.auctions += 1
        self.fruitless += 1
        if excused or seated or gap < (1 - self.objective.settings.progress) * self.last_gap:
            self.fruitless, self.last_gap, self.last_left = 0, gap, plan.total_left
        return 0

    cdef bint stalled(self) except -1:
        return self.auctions and self.fruitless >= self.objective.settings.stalled

    cdef int reached(self, Plan plan, double lower_bound) except -1:
        settings, lower_bound = self.objective.settings, max(lower_bound, 0.0)
        cdef double cost = plan.cost(self.objective.true_penalty)
        cdef double spent = self.objective.work / self.usual_work
        # The accepted gap grows with the work, but more slowly while auctions make progress.
        cdef double impatience = 1 + settings.impatience * self.fruitless / self.patience
        cdef double accepted = settings.tolerance * min(spent * spent, sqrt(spent) * impatience)
        accepted = max(self.accepted_gap, min(accepted, settings.widest_gap))
        if self.auctions and cost - lower_bound <= accepted * plan.size():
            return True
        return self.fruitless >= self.patience or self.objective.proves(cost, lower_bound)


cdef enum Phase:  # what the stage that is running does
    PREPROCESSING, FIRST_DESCENT, FIRST_PRICES, PRICING_PASS, HARDER_PENALTY, ASCENT, AUCTION
    REPAIR, DESCENT, UNDO_MOVES, LAST_DESCENT, FINISHED


# The fractional parts of these numbers' multiples cover [0, 1) evenly, and independently.
cdef const double GOLDEN = 0.6180339887498949
cdef const double PLASTIC = 0.7548776662466927


cdef inline double spread(double most, double least, double place) noexcept:
    """Interpolate from `most` to `least` on a log scale, by the fractional part of `place`."""
    return most * pow(least / most, fmod(place, 1))


cdef class Search:
    """One stage runs at a time, and `advance` says which comes next.

    After the first prices, a cycle is a pricing pass, an ascent, and some auctions. An auction's
    plan, the `trial`, is repaired, improved by descent, and crossed with the best `plan`.

    Parameters
    ----------
    objective : Objective
    start : ndarray of int, shape (players,)
        A plan to improve on. A player that is NONE there, or out of reach, is placed anew.
    key : int
        The seed of its random draws.
    effort : float
        A multiple of the usual patience, and of the work after which a small gap is accepted.
    gap : float
        Stop once an auction has been held, and the plan is within this share of the bound.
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
    cdef Simplex simplex  # a disaster's, kept for its seat prices
    cdef Pool pairs  # those that the trial may use: the pool, or its districts
    cdef uint64_t key
    cdef double cost_at_guess  # the cost of the plan that vehicles' first prices came from
    cdef Py_ssize_t auctions_held  # in this cycle
    cdef bint cut_short  # whether the last auction over the whole pool ran out of work
    cdef bint too_soft  # whether the soft penalty may be why people were left behind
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
        if self.phase < UNDO_MOVES:
            self.keep_groups_that_gain()
            self.begin(UNDO_MOVES, UndoMoves(self.plan, self.earlier))

    cdef void keep_groups_that_gain(self) noexcept:
        self.plan.recount()
        self.trial.copy_from(self.plan)
        self.plan.copy_from(self.start)
        self.plan.take_best_of(self.trial)

    def adopt(self, actions):
        """Take a plan that was found elsewhere, and go on as `wind_up` does."""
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
        elif self.phase == UNDO_MOVES:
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
        self.auctions_held = 0
        cdef double target = self.plan.extra_costs + self.objective.penalty * self.plan.total_left
        self.begin(ASCENT, self.pricing.ascent(target, self.stopping.stalled()))
        return 0

    cdef bint prices_outdated(self) noexcept:
        """Whether vehicles' prices prove nothing, and were guessed from a far worse plan."""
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
        """Whether to hold an auction in the first cycle. Rough prices make it slow and poor."""
        cdef double gap = self.plan.cost(self.objective.penalty) - self.pricing.estimate()
        return gap < self.settings.near * self.stopping.accepted_gap * self.plan.size()

    cdef int worth_another_auction(self) except -1:
        cdef double estimate = self.pricing.estimate(), bound = self.pricing.lower_bound
        cdef double gap = self.plan.cost(self.objective.true_penalty) - estimate
        if self.too_soft or self.auctions_held >= self.settings.most_auctions:
            return False
        if self.stopping.stalled() and self.auctions_held >= self.settings.stalled:
            return False
        # While the prices are still rising, or the pool misleads them, pricing helps more.
        if max(estimate - bound, self.pricing.overestimate) > self.settings.rising * gap:
            return False
        # The estimate may be too high, so later cycles hold more auctions before they trust it.
        return not self.stopping.reached(
            self.plan, estimate if self.auctions_held + 1 >= self.pricing.ascents else bound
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
        if self.auctions_held and self.cut_short and self.objective.tasks > size:
            self.pairs = within_districts(self.pairs, self.plan, <Py_ssize_t>size, self.next_key())
            passes = settings.district_passes
        self.auctions_held += 1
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
        # Chains through the whole table are slow, so use them only if the best plan is short too.
        cdef bint thorough = (
            self.auctions_held and self.pairs is self.pricing.pool
            and self.plan.total_left > objective.unavoidable
        )
        cdef Repair repair = Repair(self.trial, self.pairs, thorough)
        repair.open(self.simplex.seat_prices)
        return repair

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
        """No plan costs less."""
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


@cython.final
cdef class Subproblems:
    """The tasks' knapsack problems at the best prices, for `solve_exact`.

    A plan costs at least the bound, plus what each task's bundle costs beyond its cheapest. So a
    pair or a bundle whose reduced cost is above the gap is in no better plan.

    Parameters
    ----------
    done : PricingPass
        The finished pass that gave the best bound.
    """

    cdef PricingPass done
    cdef readonly double lower_bound  # that these prices give, which may be negative

    def __init__(self, PricingPass done):
        self.done, done.objective.penalty = done, done.penalty
        self.lower_bound, done.knapsack.exact = done.lower_bound(), True

    def reduced_costs(self, Py_ssize_t j):
        """In a disaster: the least that sending each ambulance to j adds to the bound."""
        cdef DisasterKnapsack knapsack = self.done.knapsack
        cdef Py_ssize_t players = knapsack.objective.players
        self.check(j, knapsack.objective.n_actions)
        added = np.empty(players)
        knapsack.reduced_costs(j, self.done.prices, <double*>contents(added, players, True))
        return added

    def bundles(self, Py_ssize_t j, double reach, examples, copies, Py_ssize_t most):
        """A target's bundles of vehicles whose reduced cost is within `reach`, as (loss, types).

        `examples` has one vehicle of each type, and `copies` how many there are of it. Returns None
        if there are more than `most` bundles.
        """
        cdef VehicleKnapsack knapsack = self.done.knapsack
        cdef Py_ssize_t k, i, count = 0
        self.check(j, knapsack.objective.tasks)
        for k, i in enumerate(examples):
            self.check(i, knapsack.objective.players)
            self.check(count, knapsack.objective.players)
            knapsack.offers[count] = Offer(
                self.done.prices[i], knapsack.objective.strength(i, j),
                knapsack.objective.miss(i, j), 0, k,
            )
            count += knapsack.offers[count].strength > 0
        return knapsack.list_bundles(j, count, copies, self.done.bounds[j] + reach, most)

    cdef int check(self, Py_ssize_t index, Py_ssize_t count) except -1:
        if not 0 <= index < count:
            raise IndexError(f"{index} is not in range({count})")
        return 0


def greedy_counts(values, chances, earlier, double margin, Py_ssize_t vehicles):
    """How many identical vehicles go to each target: each in turn goes where it adds most.

    That is exact, since a target's gains fall with each vehicle (den Broeder, Ellison and
    Emerling). `earlier` counts the vehicles that were at each target before, and so many save the
    margin by staying. `values` and `chances` also have an entry for each target.
    """
    cdef Py_ssize_t j, _, targets = len(values)
    counts, values = np.zeros(targets, np.int64), np.array(values, float)
    cdef int64_t* count = <int64_t*>contents(counts, targets, True)
    cdef double* left = <double*>contents(values, targets, True)
    cdef const double* chance = <double*>contents(chances, targets, False)
    cdef const int64_t* there = <int64_t*>contents(earlier, targets, False)
    cdef Heap heap = Heap(targets)
    for j in range(targets):
        heap.put(j, -(left[j] * chance[j] + margin * (there[j] > 0)))
    for _ in range(vehicles if targets else 0):
        j = heap.pop()
        count[j] += 1
        left[j] *= 1 - chance[j]
        heap.put(j, -(left[j] * chance[j] + margin * (there[j] > count[j])))
    return counts
