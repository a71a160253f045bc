"""Prices for the players: the multipliers of the constraint that each takes one task.

At any prices, the sum of the tasks' cheapest bundles less the sum of the prices is a lower bound on
every plan's cost. `FirstPrices` finds a start, which for a disaster comes from `Simplex`. `Pricing`
then raises the bound with `Subgradient`, and checks it on the whole table with `PricingPass`.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from afffp.compiled.knapsacks cimport Choice, Knapsack, Offer, Pool, Screen, keep_best, sort_lowest
from afffp.compiled.plans cimport Plan
from afffp.compiled.storage cimport NONE, Owner, median_above_zero, shuffle, sum_of
from afffp.compiled.task_costs cimport DisasterCosts, Objective, Stage
from draws cimport next_word, uniform


@cython.final
cdef class PricingPass(Stage):
    """Reads the whole table at some prices, for a true bound and for the pairs that they favour.

    The caller fills `prices`. `bounds` gets each task's part of the Lagrangian bound.

    Parameters
    ----------
    knapsack : Knapsack
    pool : Pool
        The pairs so far. `grown_pool` gives the next pool.
    plan : Plan
        Its pairs join the next pool, and tasks with more players in it get longer lists.
    unit : float
        The unit of the settings `reach` and `jitter`.
    key : int
        The seed of its random draws.
    """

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
        """The Lagrangian bound, lowered by its rounding error."""
        cdef Objective objective = self.objective
        cdef double bundles = sum_of(self.bounds, objective.tasks)
        cdef double paid = sum_of(self.prices, objective.players)
        paid += self.penalty * objective.unavoidable
        return bundles - paid - objective.rounding * (bundles + paid)

    cdef void screen_block(self, Py_ssize_t first, Py_ssize_t width) noexcept:
        cdef Py_ssize_t k, count
        # A screen that is too narrow means reading its column again, which is slow.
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
        # `lower_bound` allows for the rounding of the total, and this for that of each player.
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
            # Where many players are identical, different tasks list different ones.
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


@cython.final
cdef class Subgradient(Stage):
    """The deflected subgradient method, with Polyak's step. `best` has the best prices.

    It looks only at the pool, so `value` is an estimate of the bound, and may be above it.

    Parameters
    ----------
    knapsack : Knapsack
    """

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
        """Take one step, and return whether another could help."""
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


cdef enum:
    CANDIDATES = 4  # tasks that a player remembers between passes over the table


cdef const double PERTURBATION = 1e-7  # of each need, so that degenerate pivots cannot cycle


cdef const double NEGLIGIBLE = 1e-11  # a smaller share of a sum's terms is taken for rounding


@cython.final
cdef class Simplex(Stage):
    """A disaster's linear relaxation, by the primal network simplex method with partial pricing.

    There is a row for each ambulance, and then one for each incident, divided by its need. An
    ambulance's seats count only up to that need, so the network is a generalised one: arcs have
    gains. A basis is a forest in which each tree ends in a slack variable or in a cycle.

    Where ambulances must travel far, prices are high, and subgradient steps would be slow to reach
    them. This only guides the search: no bound depends on its arithmetic.

    Parameters
    ----------
    costs : DisasterCosts
    key : int
        The seed of its random draws.
    """

    def __init__(self, DisasterCosts costs, uint64_t key):
        settings = costs.settings
        cdef Py_ssize_t i, j, players = costs.players, rows = costs.players + costs.tasks
        self.objective = self.costs = costs
        self.nodes = <Node*>self.zeros(rows, sizeof(Node))
        self.duals, self.path = self.floats(rows), self.integers(2 * rows)
        self.seat_prices = self.floats(costs.n_actions)
        self.prices, self.spacing = self.floats(players), self.floats(players)
        self.candidates = self.integers(CANDIDATES * players)
        self.candidate_costs = self.floats(CANDIDATES * players)
        self.order = self.integers(players)
        self.selectivity = settings.selectivity
        self.tolerance = settings.simplex_tolerance
        self.most_partial_passes = settings.simplex_partial_passes
        shuffle(self.order, players, &key)
        for i in range(rows):
            self.nodes[i] = Node(Arc(0, 1, 0, 1, NONE), 0, 0, 0, NONE, NONE, NONE, False)
        for j in range(costs.tasks):
            self.nodes[players + j].arc.flow -= PERTURBATION * (1 + uniform(&key)) / 2
        self.restart()

    cdef int restart(self) except -1:
        """Go on from the present basis, at the objective's penalty."""
        cdef Py_ssize_t j, row
        for j in range(self.costs.tasks):
            row = self.costs.players + j
            if self.nodes[row].arc.other == NONE and self.nodes[row].arc.here > 0:
                self.nodes[row].arc.cost = self.costs.penalty * self.costs.amounts[j]
                self.update_duals(row)
        self.turn, self.passes_left, self.whole_rows = 0, self.costs.settings.simplex_passes, True
        self.violation = self.violations = self.least_gain = 0
        return 0

    cdef int iterate(self) except -1:
        """Price one player, or at the end of a pass the slack variables of the incidents."""
        if self.turn < self.costs.players:
            self.price_player(self.order[self.turn])
            self.turn += 1
            return False
        self.price_slacks()
        cdef double travel = self.costs.varying_travel + self.extra_costs()
        cdef bint optimal = not self.violation > self.tolerance * travel
        self.least_gain = self.selectivity * self.violation / max(self.violations, 1.0)
        self.turn, self.violation, self.violations = 0, 0, 0
        if not self.whole_rows:
            self.partial_passes += 1
            self.whole_rows = optimal or self.partial_passes >= self.most_partial_passes
            return False
        self.whole_rows, self.partial_passes, self.passes_left = False, 0, self.passes_left - 1
        return optimal or self.passes_left <= 0

    cdef inline double seats_worth(self, Py_ssize_t i, Py_ssize_t j) noexcept:
        return min(<double>self.costs.capacities[i], self.costs.amounts[j]) * self.seat_prices[j]

    cdef void price_player(self, Py_ssize_t i) noexcept:
        cdef Py_ssize_t k, best = NONE
        cdef double worth, most = 0, cost = 0, need
        if not self.costs.capacities[i]:
            return
        if self.whole_rows:
            self.choose_candidates(i)
        for k in range(CANDIDATES * i, CANDIDATES * (i + 1)):
            worth = self.seats_worth(i, self.candidates[k]) - self.candidate_costs[k]
            if worth > most:
                most, best, cost = worth, self.candidates[k], self.candidate_costs[k]
        self.objective.work += 10 * CANDIDATES
        if best == NONE:
            self.consider(i, Arc(0, 1, 0, 0, NONE))
            return
        need = self.costs.amounts[best]
        cdef double share = min(self.costs.capacities[i] / need, 1.0)
        self.consider(i, Arc(cost, 1, share, 0, self.costs.players + best))

    cdef void choose_candidates(self, Py_ssize_t i) noexcept:
        """Find the tasks where the player is worth most, and set its price and its spacing."""
        cdef DisasterCosts costs = self.costs
        cdef int64_t* candidates = self.candidates + CANDIDATES * i
        cdef const double* times = costs.table + i * costs.tasks
        cdef const double* needs = costs.amounts
        cdef const double* seat_prices = self.seat_prices
        cdef double seats = costs.capacities[i], least = costs.least_cost[i], share = costs.share
        cdef Choice best[CANDIDATES]  # a rank is minus a worth
        cdef double bar, farthest, step
        cdef Py_ssize_t j, k
        for k in range(CANDIDATES):
            best[k] = Choice(INFINITY, NONE)
        # Few tasks beat the last candidates. The quick test ignores the margin, which only hurts.
        for k in range(CANDIDATES):
            self.nominate(i, candidates[k], best)
        bar = best[CANDIDATES - 1].rank
        farthest = least + (bar + seats * self.highest_price) / share
        for j in range(costs.tasks):
            if times[j] > farthest:
                continue
            if (times[j] - least) * share - min(seats, needs[j]) * seat_prices[j] < bar:
                self.nominate(i, j, best)
                bar = best[CANDIDATES - 1].rank
                farthest = least + (bar + seats * self.highest_price) / share
        self.objective.work += costs.tasks + 100
        self.prices[i], self.spacing[i] = max(-best[0].rank, 0.0), 0
        for k in reversed(range(CANDIDATES)):
            candidates[k], step = max(best[k].task, 0), best[k].rank - best[0].rank
            self.candidate_costs[CANDIDATES * i + k] = costs.detour(i, candidates[k])
            if best[0].rank <= 0 and NEGLIGIBLE * (costs.penalty - best[0].rank) < step < INFINITY:
                self.spacing[i] = step

    cdef void nominate(self, Py_ssize_t i, Py_ssize_t j, Choice* best) noexcept:
        cdef Py_ssize_t k
        cdef double rank
        for k in range(CANDIDATES):
            if best[k].task == j:
                return
        if self.costs.amounts[j] > 0:
            rank = self.costs.detour(i, j) - self.seats_worth(i, j)
            keep_best(best, CANDIDATES, Choice(rank, j))

    cdef void price_slacks(self) noexcept:
        cdef Py_ssize_t j, players = self.costs.players
        self.highest_price = 0
        for j in range(self.costs.tasks):
            self.highest_price = max(self.highest_price, self.seat_prices[j])
            self.consider(players + j, Arc(0, -1, 0, 0, NONE))
            self.consider(
                players + j, Arc(self.costs.penalty * self.costs.amounts[j], 1, 0, 0, NONE)
            )
        self.objective.work += 10 * (players + self.costs.tasks)

    cdef inline void consider(self, Py_ssize_t row, Arc arc) noexcept:
        cdef double here = arc.here * self.dual(row)
        cdef double there = 0 if arc.other == NONE else arc.there * self.duals[arc.other]
        cdef double gain = here + there - arc.cost
        if gain > NEGLIGIBLE * (fabs(here) + fabs(there) + self.costs.penalty):
            self.violation += gain
            self.violations += 1
            if gain >= self.least_gain:
                self.pivot(row, arc)

    cdef void pivot(self, Py_ssize_t row, Arc arc) noexcept:
        cdef Py_ssize_t k, leaving = NONE, count
        cdef Py_ssize_t own = self.trace(row, arc.here, 0)
        cdef double step = INFINITY
        cdef Node* node
        count = own if arc.other == NONE else self.trace(arc.other, arc.there, own)
        for k in range(count):
            node = self.nodes + self.path[k]
            if node.change > NEGLIGIBLE * node.change_size and node.arc.flow < step * node.change:
                step, leaving = node.arc.flow / node.change, k
        for k in range(count):
            node = self.nodes + self.path[k]
            if leaving != NONE and fabs(node.change) > NEGLIGIBLE * node.change_size:
                node.arc.flow = max(node.arc.flow - step * node.change, 0.0)
            node.change = node.change_size = 0
        self.objective.work += 50 + 12 * count
        if leaving == NONE:
            return
        arc.flow = step
        if leaving >= own:
            row, arc = arc.other, reversed_arc(arc, row)
        self.exchange(row, arc, self.path[leaving])
        self.update_duals(row)

    cdef Py_ssize_t trace(self, Py_ssize_t row, double amount, Py_ssize_t first) noexcept:
        """Add to each `change` what balances `amount` in this row, and list the rows in `path`."""
        cdef Py_ssize_t k, last = first
        cdef double gain = 1, change
        cdef Node* node
        self.visits += 1
        while row != NONE and self.nodes[row].visit != self.visits:
            self.nodes[row].visit, self.path[last], last = self.visits, row, last + 1
            row = self.nodes[row].arc.other
        if row != NONE:
            gain = self.cycle_gain(row)
        for k in range(first, last):
            node = self.nodes + self.path[k]
            if self.path[k] == row:
                amount /= 1 - gain
            change = amount / node.arc.here
            node.change += change
            node.change_size += fabs(change)
            amount = -change * node.arc.there
        return last

    cdef double cycle_gain(self, Py_ssize_t start) noexcept:
        cdef double gain = 1
        cdef Py_ssize_t row = start
        while True:
            gain *= -self.nodes[row].arc.there / self.nodes[row].arc.here
            row = self.nodes[row].arc.other
            if row == start:
                return gain

    cdef void exchange(self, Py_ssize_t row, Arc arc, Py_ssize_t leaving) noexcept:
        """Give `arc` to `row`. Each row from there to `leaving` passes its own to its parent."""
        cdef Arc old
        while True:
            old = self.nodes[row].arc
            self.unlink(row)
            self.nodes[row].arc = arc
            self.link(row)
            if row == leaving:
                return
            row, arc = old.other, reversed_arc(old, row)

    cdef inline bint is_leaf(self, Py_ssize_t row) noexcept:
        """Most players are leaves. These are in no list of children, and store no dual."""
        return row < self.costs.players and self.nodes[row].child == NONE

    cdef void link(self, Py_ssize_t row) noexcept:
        cdef Node* node = self.nodes + row
        cdef Py_ssize_t parent = node.arc.other
        if parent == NONE or self.is_leaf(row):
            return
        cdef bint was_leaf = self.is_leaf(parent)
        node.before, node.next, self.nodes[parent].child = NONE, self.nodes[parent].child, row
        node.linked = True
        if node.next != NONE:
            self.nodes[node.next].before = row
        if was_leaf:
            self.link(parent)

    cdef void unlink(self, Py_ssize_t row) noexcept:
        cdef Node* node = self.nodes + row
        if not node.linked:
            return
        node.linked = False
        if node.before != NONE:
            self.nodes[node.before].next = node.next
        else:
            self.nodes[node.arc.other].child = node.next
        if node.next != NONE:
            self.nodes[node.next].before = node.before
        if self.is_leaf(node.arc.other):
            self.unlink(node.arc.other)

    cdef inline double dual(self, Py_ssize_t row) noexcept:
        cdef const Arc* arc = &self.nodes[row].arc
        if row >= self.costs.players:
            return self.duals[row]
        return 0 if arc.other == NONE else arc.cost - arc.there * self.duals[arc.other]

    cdef void update_duals(self, Py_ssize_t top) noexcept:
        """Set the duals of this row and all below it, so that basic reduced costs are 0."""
        cdef Py_ssize_t row = top, child, front = 0, back = 1, players = self.costs.players
        cdef double dual = 0, factor = 1
        cdef const Arc* arc
        if self.is_leaf(top):
            return
        self.visits += 1
        while row != NONE and self.nodes[row].visit != self.visits:
            self.nodes[row].visit, arc = self.visits, &self.nodes[row].arc
            dual += factor * arc.cost / arc.here
            factor *= -arc.there / arc.here
            row = arc.other
        arc = &self.nodes[top].arc
        if row == top:
            dual /= 1 - factor
        elif arc.other != NONE:
            dual = (arc.cost - arc.there * self.dual(arc.other)) / arc.here
        self.duals[top], self.path[0] = dual, top
        while front < back:
            row, front = self.path[front], front + 1
            dual, child = self.duals[row], self.nodes[row].child
            if row >= players and self.costs.amounts[row - players] > 0:
                self.seat_prices[row - players] = dual / self.costs.amounts[row - players]
                self.highest_price = max(self.highest_price, self.seat_prices[row - players])
            while child != NONE:
                if child != top:
                    arc = &self.nodes[child].arc
                    self.duals[child] = (arc.cost - arc.there * dual) / arc.here
                    self.path[back], back = child, back + 1
                child = self.nodes[child].next
        self.objective.work += 5 * back

    cdef double extra_costs(self) noexcept:
        cdef Py_ssize_t row
        cdef double total = 0
        for row in range(self.costs.players + self.costs.tasks):
            if self.nodes[row].arc.other != NONE:
                total += self.nodes[row].arc.flow * self.nodes[row].arc.cost
        return total

    cdef double total_left(self) noexcept:
        """The people without a seat."""
        cdef Py_ssize_t j
        cdef double total = 0
        cdef const Arc* arc
        for j in range(self.costs.tasks):
            arc = &self.nodes[self.costs.players + j].arc
            if arc.other == NONE and arc.here > 0:
                total += arc.flow * self.costs.amounts[j]
        return total

    cdef Pool round_into(self, Plan plan):
        """Send each player where most of it goes. Returns the basic pairs."""
        cdef DisasterCosts costs = self.costs
        cdef Py_ssize_t i, j, row, players = costs.players
        cdef Pool pool = Pool(costs, players + costs.tasks)
        cdef double* shares = pool.floats(players)
        cdef const Arc* arc
        memcpy(plan.actions, costs.default_action, 8 * players)
        for row in range(players + costs.tasks):
            arc = &self.nodes[row].arc
            if arc.other != NONE:
                i, j = min(row, arc.other), max(row, arc.other) - players
                pool.add(i, j, True)
            elif row < players:
                i, j = row, costs.default_action[row]
            else:
                continue
            if arc.flow > shares[i]:
                shares[i], plan.actions[i] = arc.flow, j
        plan.recount()
        pool.close()
        return pool


cdef inline Arc reversed_arc(Arc arc, Py_ssize_t row) noexcept:
    """An arc of `row`, as its other row sees it."""
    return Arc(arc.cost, arc.there, arc.here, arc.flow, row)


cdef const double COUNTING_PENALTY = 1000  # times all travel, so that only people count


cdef const double LEAST_SHORTFALL = 1e-3  # of a person: less may be the perturbation alone


cdef class FirstPrices(Stage):
    """A stage that ends with `prices`, a `plan` that suits them, and a `pool` of its pairs."""


@cython.final
cdef class MarginalValues(FirstPrices):
    """A vehicle's price is what one more like it would add to a plan.

    Parameters
    ----------
    plan : Plan
    """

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
            most = max(most, self.plan.left[j] * success[j] - objective.margin_paid(i, j))
        objective.work += objective.tasks
        self.prices[i], self.player = most, i + 1
        self.pool.add(i, self.plan.actions[i])
        if self.player < objective.players:
            return False
        self.pool.close()
        return True


@cython.final
cdef class LinearRelaxation(FirstPrices):
    """A disaster's prices are the duals of its linear relaxation, and its plan is that, rounded.

    If the relaxation leaves people behind, it is solved again with travel all but ignored, and a
    pricing pass proves how many no plan can seat. The soft penalty is then raised until the
    relaxation leaves no more than that.

    Parameters
    ----------
    knapsack : Knapsack
    plan : Plan
        It is overwritten.
    key : int
        The seed of its random draws.
    """

    def __init__(self, Knapsack knapsack, Plan plan, uint64_t key):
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
        """Measure the unit again with prices, which make a distant cluster's incidents alike."""
        cdef Objective objective = self.objective
        cdef Py_ssize_t i, priced = 0
        cdef double spacing = median_above_zero(self.simplex.spacing, objective.players)
        for i in range(objective.players):
            priced += self.prices[i] > 0
        cdef double least = objective.settings.least_unit * self.plan.extra_costs / max(priced, 1)
        objective.unit = max(min(spacing or objective.unit, objective.unit), least)
        return 0


@cython.final
cdef class Pricing(Owner):
    """Raises the Lagrangian bound, by alternating subgradient steps on a pool and a pricing pass.

    The pool lacks most pairs, so its bound may be too high, and only a pass over the whole table
    gives the true one. If that has fallen, the prices go back to `centre`, the best so far at this
    penalty. The pairs that the worse prices chose stay in the pool.

    Parameters
    ----------
    knapsack : Knapsack
    """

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
        """The stage that checks the current prices. Give it to `accept` when it is over."""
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
        """The stage of subgradient steps. `target` is a known plan's cost at the soft penalty."""
        settings = self.objective.settings
        steps = settings.steps if self.ascents else settings.first_steps
        self.subgradient.restart(self.pool, target, steps, patient)
        self.ascents += 1
        return self.subgradient

    cdef double estimate(self) noexcept:
        """The last ascent's estimate of the bound."""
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
