# Single moves on running totals: descent, annealing, and reheated patches. Needs cost_graph.pxi.
#
# The costs must lie on a grid (see `Network.on_grid`). Every sum is then exact, so totals never
# drift and a gain needs no tolerance. Costs and bans (forbidden combinations) are totalled apart.

cdef enum:
    STEPS_PER_E = 64  # in the table of weights: they are within 1% of the exponential
    LAST_STEP = 14 * STEPS_PER_E  # less likely actions are never drawn

cdef double[LAST_STEP + 1] BOLTZMANN
BOLTZMANN[:] = [exp(-step / <double>STEPS_PER_E) for step in range(LAST_STEP)] + [0]


cdef struct Pair:  # a link, as a move needs it
    int64_t first  # the other player's first total
    int64_t lines  # where the table starts, with a line for each of this player's actions
    int32_t count  # the other player's actions; 0 unless the constraint joins just two
    uint8_t has_costs
    uint8_t has_bans
    uint8_t wide  # it joins more than two


cdef struct Score:
    double bans
    double cost


cdef inline bint no_worse(Score one, Score other) noexcept nogil:
    return one.bans < other.bans or (one.bans == other.bans and one.cost <= other.cost)


@cython.final
cdef class MoveTables(Owner):
    """Two-player tables laid out both ways round, so that a move reads memory in order."""

    cdef CostGraph graph
    cdef bint hard
    cdef double* costs
    cdef double* bans
    cdef Pair* pairs  # beside the graph's links

    def __init__(self, network, Meter meter not None):
        cdef CostGraph graph = CostGraph(network, meter)
        cdef Py_ssize_t link, c, own, other, t, cells = graph.cells
        cdef Pair* pair
        self.graph, self.hard = graph, network.hard
        self.costs = <double*>self.allocate(2 * cells, sizeof(double))
        self.bans = <double*>self.allocate(2 * cells * self.hard, sizeof(double))
        self.pairs = <Pair*>self.zeros(graph.links, sizeof(Pair))
        cdef int64_t* first_use = unset(self, len(network.table_starts))
        with nogil:
            for link in range(graph.links):
                c, own = graph.link_constraint[link], graph.link_place[link]
                pair, t = self.pairs + link, graph.table_of[c]
                meter.spend(30)
                if graph.starts[c + 1] - graph.starts[c] != 2:
                    pair.wide = graph.starts[c + 1] - graph.starts[c] > 2
                    continue
                if first_use[t] < 0:
                    first_use[t] = link
                    self.lay_out(c, pair, meter)
                other = graph.scopes[2 * graph.starts[c] + 1 - own]
                pair[0] = self.pairs[first_use[t]]
                pair.first, pair.count = graph.offsets[other], graph.size(other)
                pair.lines = graph.table_starts[t] + (own - graph.starts[c]) * cells

    cdef int lay_out(self, Py_ssize_t c, Pair* pair, Meter meter) except -1 nogil:
        cdef Py_ssize_t rows = self.graph.size(self.graph.scopes[self.graph.starts[c]])
        cdef Py_ssize_t columns = self.graph.strides[self.graph.starts[c]]
        cdef int64_t a, b, cell, turned, start = self.graph.table_starts[self.graph.table_of[c]]
        cdef bint banned
        for a in range(rows):
            for b in range(columns):
                cell = start + a * columns + b
                turned = self.graph.cells + start + b * rows + a
                banned = self.graph.costs[cell] == INFINITY
                self.costs[cell] = self.costs[turned] = 0 if banned else self.graph.costs[cell]
                if self.hard:
                    self.bans[cell] = self.bans[turned] = banned
                pair.has_costs |= self.costs[cell] != 0
                pair.has_bans |= banned
            meter.spend(8 * columns)
        return 0


@cython.final
cdef class LocalSearch(Owner):
    """A joint action, and what each action of each player would cost and break beside it.

    In annealing a broken constraint costs a player its own penalty, which rises while it breaks
    one and sinks while it does not. So players can cross forbidden ground, but do not stay on it.
    """

    cdef CostGraph graph
    cdef MoveTables tables
    cdef Meter meter
    cdef uint64_t draws
    cdef double penalty_growth, penalty_decay

    cdef int64_t* action
    cdef int64_t* best
    cdef int64_t* before
    cdef Score now, best_score
    cdef double* costs
    cdef double* bans
    cdef double* penalties
    cdef double* weights

    cdef int64_t* everyone
    cdef int64_t* patch
    cdef uint8_t* in_patch  # at each player's first total
    cdef bint confined  # moves update only the patch's totals

    def __init__(self, MoveTables tables not None, settings, uint64_t key, Meter meter not None):
        """All players start at their first action."""
        cdef CostGraph graph = tables.graph
        cdef Py_ssize_t c, k, players = graph.players, cells = graph.offsets[players]
        cdef int64_t cell
        self.graph, self.tables, self.meter, self.draws = graph, tables, meter, key
        self.penalty_growth, self.penalty_decay = settings.penalty_growth, settings.penalty_decay
        self.action, self.best = self.integers(players), self.integers(players)
        self.before, self.patch = self.integers(players), self.integers(players)
        self.costs, self.bans = self.floats(cells), self.floats(cells)
        self.penalties, self.weights = self.floats(players), self.floats(graph.widest)
        self.everyone = <int64_t*>self.borrow(np.arange(players, dtype=np.int64), players, False)
        self.in_patch = <uint8_t*>self.zeros(cells, sizeof(uint8_t))
        with nogil:
            for c in range(graph.constraints):
                cell = graph.table_starts[graph.table_of[c]]
                if graph.costs[cell] < INFINITY:
                    self.now.cost += graph.costs[cell]
                else:
                    self.now.bans += 1
                for k in range(graph.starts[c], graph.starts[c + 1]):
                    self.charge(k, cell, 1)
        self.best_score.bans = INFINITY

    @property
    def actions(self):
        return numpy_copy(self.action, self.graph.players, np.int64)

    @property
    def score(self):
        """The number of broken constraints, and the cost of the others."""
        return self.now.bans, self.now.cost

    @property
    def annealed(self):
        """The best score and joint action at which a sweep of `anneal` has ended since `go_to`."""
        actions = numpy_copy(self.best, self.graph.players, np.int64)
        return (self.best_score.bans, self.best_score.cost), actions

    @property
    def action_costs(self):
        """What each action of each player would cost it, flat, and without the bans."""
        return numpy_copy(self.costs, self.graph.offsets[self.graph.players], np.float64)

    def go_to(self, actions):
        """Move to a joint action, and forget the best so far."""
        cdef const int64_t* wanted = <int64_t*>contents(actions, self.graph.players, False)
        with nogil:
            self.move_all(self.everyone, self.graph.players, wanted)
        self.best_score.bans = INFINITY

    def descend(self):
        """One sweep in which players move only for a gain. Return how many moved."""
        cdef Py_ssize_t moves
        with nogil:
            moves = self.sweep(self.everyone, self.graph.players, 0)
        return moves

    def anneal(self, int64_t sweeps, double hottest, double coldest):
        """Cool geometrically. Return whether a sweep has ended at no cost."""
        with nogil:
            self.cool(self.everyone, self.graph.players, sweeps, hottest, coldest)
        return self.best_score.bans == 0 and self.best_score.cost == 0

    def reheat_patches(self, int64_t work, double hottest, double coldest, settings):
        """Anneal random connected patches, and keep each outcome that is no worse.

        A patch is heated to a share of what its first player pays, so that costs of each size
        get their turn.
        """
        cdef int64_t until = self.meter.work + work, sweeps = settings.patch_sweeps
        cdef Py_ssize_t count, own, fewest = settings.smallest_patch, most = settings.largest_patch
        cdef double mildest = settings.mildest_reheating, fiercest = settings.fiercest_reheating
        cdef double hot, fall = settings.patch_cooling
        with nogil:
            while self.meter.work < until and (self.now.bans or self.now.cost):
                count = self.grow_patch(fewest + below(&self.draws, most - fewest + 1))
                own = self.graph.offsets[self.patch[0]] + self.action[self.patch[0]]
                hot = self.costs[own] * mildest * pow(fiercest / mildest, uniform(&self.draws))
                hot = hottest if self.bans[own] else min(max(hot, 2 * coldest), hottest)
                self.reheat(self.patch, count, sweeps, hot, max(coldest, hot / fall))

    cdef Py_ssize_t grow_patch(self, Py_ssize_t wanted) noexcept nogil:
        """Start, if one is soon found, from a player who pays something."""
        cdef Py_ssize_t _, i = 0, own, count = 1
        for _ in range(8):
            i = below(&self.draws, self.graph.players)
            own = self.graph.offsets[i] + self.action[i]
            if self.bans[own] or (self.costs[own] and not self.now.bans):
                break
        self.patch[0], self.in_patch[self.graph.offsets[i]] = i, True
        for _ in range(4 * wanted):
            if count == wanted:
                break
            i = self.graph.random_neighbour(self.patch[below(&self.draws, count)], &self.draws)
            if not self.in_patch[self.graph.offsets[i]]:
                self.patch[count], self.in_patch[self.graph.offsets[i]] = i, True
                count += 1
        return count

    cdef int reheat(
        self, const int64_t* players, Py_ssize_t count, int64_t sweeps, double hot, double cold
    ) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(count):
            self.before[players[k]] = self.action[players[k]]
        self.confined, self.best_score.bans = True, INFINITY
        self.cool(players, count, sweeps, hot, cold)
        self.sweep(players, count, 0)
        self.keep_if_best(players, count)
        # Going back makes the totals outside the patch right again.
        self.move_all(players, count, self.before)
        self.confined = False
        if no_worse(self.best_score, self.now):
            self.move_all(players, count, self.best)
        self.best_score.bans = INFINITY
        for k in range(count):
            self.in_patch[self.graph.offsets[players[k]]] = False
        return self.meter.spend(100 * count)

    cdef int cool(
        self, const int64_t* players, Py_ssize_t count, int64_t sweeps, double hot, double cold
    ) except -1 nogil:
        cdef int64_t _
        cdef double factor = pow(cold / hot, 1.0 / sweeps)
        for _ in range(sweeps):
            hot *= factor
            self.sweep(players, count, hot)
            self.keep_if_best(players, count)
            if self.now.bans == 0 and self.now.cost == 0:
                break
        return 0

    cdef void keep_if_best(self, const int64_t* players, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k
        if not no_worse(self.best_score, self.now):
            self.best_score = self.now
            for k in range(count):
                self.best[players[k]] = self.action[players[k]]

    cdef Py_ssize_t sweep(
        self, const int64_t* players, Py_ssize_t count, double temperature
    ) except -1 nogil:
        cdef Py_ssize_t k, i, wanted, moves = 0
        for k in range(count):
            i = players[k]
            wanted = self.draw(i, temperature) if temperature > 0 else self.cheapest(i)
            self.meter.spend(10 + 3 * self.graph.size(i))
            if wanted != self.action[i]:
                self.move(i, wanted)
                moves += 1
        return moves

    cdef inline Py_ssize_t draw(self, Py_ssize_t i, double temperature) noexcept nogil:
        """An action, with a chance in proportion to exp(-cost / temperature)."""
        cdef Py_ssize_t a, first = self.graph.offsets[i], n = self.graph.size(i), drawn = 0
        cdef const double* costs = &self.costs[first]
        cdef double* weights = self.weights
        cdef double least = INFINITY, total = 0, scale = STEPS_PER_E / temperature, penalty
        if self.tables.hard:
            if self.bans[first + self.action[i]] > 0:
                penalty = min(self.penalty_growth * self.penalties[i] + temperature, 1e200)
            else:
                penalty = max(self.penalty_decay * self.penalties[i], temperature)
            for a in range(n):
                weights[a] = costs[a] + penalty * self.bans[first + a]
            self.penalties[i], costs = penalty, weights
        for a in range(n):
            least = min(least, costs[a])
        for a in range(n):
            total += BOLTZMANN[<int>min((costs[a] - least) * scale + 0.5, <double>LAST_STEP)]
            weights[a] = total
        total *= uniform(&self.draws)
        for a in range(n - 1):
            drawn += weights[a] <= total
        return drawn

    cdef inline Py_ssize_t cheapest(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t a, first = self.graph.offsets[i], best = first + self.action[i]
        for a in range(first, self.graph.offsets[i + 1]):
            if self.bans[a] < self.bans[best] or (
                self.bans[a] == self.bans[best] and self.costs[a] < self.costs[best]
            ):
                best = a
        return best - first

    cdef int move_all(
        self, const int64_t* players, Py_ssize_t count, const int64_t* actions
    ) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(count):
            if actions[players[k]] != self.action[players[k]]:
                self.move(players[k], actions[players[k]])
        return 0

    cdef int move(self, Py_ssize_t i, Py_ssize_t new) except -1 nogil:
        cdef Py_ssize_t link, old = self.action[i], first = self.graph.offsets[i], work = 0
        cdef const Pair* pair
        self.now.cost += self.costs[first + new] - self.costs[first + old]
        if self.tables.hard:
            self.now.bans += self.bans[first + new] - self.bans[first + old]
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            pair, work = self.tables.pairs + link, work + 3
            if pair.wide:
                self.move_in_wide(link, new - old)
            elif not self.confined or self.in_patch[pair.first]:
                if pair.has_costs:
                    work += swap_lines(self.costs, self.tables.costs, pair, old, new)
                if pair.has_bans:
                    work += swap_lines(self.bans, self.tables.bans, pair, old, new)
        self.action[i] = new
        return self.meter.spend(10 + work)

    cdef int move_in_wide(self, Py_ssize_t link, Py_ssize_t step) except -1 nogil:
        cdef Py_ssize_t k, c = self.graph.link_constraint[link], own = self.graph.link_place[link]
        cdef int64_t cell = self.graph.cell(c, self.action)
        for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
            if k != own:
                self.charge(k, cell, -1)
                self.charge(k, cell + step * self.graph.strides[own], 1)
        return 0

    cdef inline int charge(self, Py_ssize_t k, int64_t cell, double sign) except -1 nogil:
        """Add to, or take from, the totals of scopes[k] the table's line through `cell`."""
        cdef Py_ssize_t a, i = self.graph.scopes[k], first = self.graph.offsets[i]
        cdef int64_t stride = self.graph.strides[k]
        cdef const double* line = &self.graph.costs[cell - self.action[i] * stride]
        for a in range(self.graph.size(i)):
            if line[a * stride] < INFINITY:
                self.costs[first + a] += sign * line[a * stride]
            else:
                self.bans[first + a] += sign
        return self.meter.spend(8 + 2 * self.graph.size(i))


cdef inline Py_ssize_t swap_lines(
    double* totals, const double* tables, const Pair* pair, Py_ssize_t old, Py_ssize_t new
) noexcept nogil:
    """Return the work."""
    cdef const double* leaving = tables + pair.lines + old * pair.count
    cdef const double* coming = tables + pair.lines + new * pair.count
    cdef Py_ssize_t b
    totals += pair.first
    for b in range(pair.count):
        totals[b] += coming[b] - leaving[b]
    return 5 + pair.count
