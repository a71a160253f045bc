# A disaster's linear relaxation, in which an ambulance may be divided. Needs `Pool` and `Plan`.

cdef struct Arc:  # a variable, as one of the two rows that it is in sees it
    double cost
    double here  # its coefficient in this row
    double there  # and in the other
    double flow
    Py_ssize_t other  # that row, or NONE for a slack variable

cdef struct Node:  # a row
    Arc arc  # the basic variable that it owns, whose other row is its parent
    double change  # in that variable, for each unit of the one that enters
    double change_size  # of the terms that `change` was summed from
    int64_t visit
    Py_ssize_t child, next, before  # its first child, and its siblings
    bint linked  # to them

cdef enum:
    CANDIDATES = 4  # tasks that a player remembers between passes over the table

cdef double PERTURBATION = 1e-7  # of each need, at most: degenerate pivots could go in a circle
cdef double NEGLIGIBLE = 1e-11  # of the terms that a pivot or a reduced cost was summed from


@cython.final
@cython.internal
cdef class Simplex(Stage):
    """The primal simplex method on a generalised network, with partial pricing.

    There is a row for each ambulance, and then one for each incident, divided by its need. An
    ambulance's seats count only up to that need, which is why arcs have gains. A basis is a forest
    in which each tree ends in a slack variable or in a cycle.

    Prices have far to go where ambulances do, and small steps take long to get there. This finds
    them at once. It only guides the search: no bound rests on its arithmetic.
    """

    cdef DisasterCosts costs
    cdef Node* nodes
    cdef double* duals
    cdef double* seat_prices  # by action
    cdef double highest_price  # at least the highest of them
    cdef int64_t* path
    cdef int64_t* candidates
    cdef double* candidate_costs  # copied, since reading the table at random is slow
    cdef int64_t* order
    cdef double* prices  # by player: what its seats are worth where they are worth most
    cdef double* spacing  # and how much less at the next best place
    cdef Py_ssize_t turn, passes_left, partial_passes, most_partial_passes
    cdef int64_t visits
    cdef double violation, violations, tolerance, least_gain, selectivity
    cdef bint whole_rows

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
        """The tasks where the player is worth most. Also notes its price and its spacing."""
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
        # The last candidates set a bar that few others pass. A margin can only lower their worth.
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
            self.candidate_costs[CANDIDATES * i + k] = costs.extra_cost(i, candidates[k])
            if best[0].rank <= 0 and NEGLIGIBLE * (costs.penalty - best[0].rank) < step < INFINITY:
                self.spacing[i] = step

    cdef void nominate(self, Py_ssize_t i, Py_ssize_t j, Choice* best) noexcept:
        cdef Py_ssize_t k
        cdef double rank
        for k in range(CANDIDATES):
            if best[k].task == j:
                return
        if self.costs.amounts[j] > 0:
            rank = self.costs.extra_cost(i, j) - self.seats_worth(i, j)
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
        """Add what makes up for `amount` in this row to `change`. The rows go on `path`."""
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
        """Most players are. They are in no list of children, and their duals are not stored."""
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
        """Of this row and of all below it, so that basic variables have no reduced cost."""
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
