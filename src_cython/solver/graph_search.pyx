"""Local search on a constraint graph. afffp/solving/graphs decides when to make which move.

`BestResponses` works on costs of any size. For `LocalSearch` they must lie on a grid (see
`Network.on_grid`). Every sum is then exact, so running totals never drift and a gain needs no
tolerance. A *ban* is a broken hard constraint, and bans are totalled apart from costs.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, pow
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from afffp.compiled.storage cimport Owner, contents, numpy_copy
from draws cimport uniform


@cython.final
cdef class Meter:
    """Counts work, in units of about a nanosecond, and calls `check` every so often.

    Parameters
    ----------
    check : callable
        Anything that it raises ends the call in progress, and leaves that object unfit for use.
    """

    def __init__(self, check):
        self.check, self.next_check = check, WORK_BETWEEN_CHECKS


@cython.final
cdef class CostGraph(Owner):
    """A `Network`, indexed by player. A *link* is one player's place in one constraint's scope.

    Parameters
    ----------
    network : Network
    meter : Meter
    """

    def __init__(self, network, Meter meter not None):
        self.offsets, self.starts = self.read(network.offsets), self.read(network.starts)
        self.scopes, self.table_of = self.read(network.scopes), self.read(network.table_of)
        self.table_starts = self.read(network.table_starts)
        self.players, self.constraints = len(network.n_actions), len(network.table_of)
        self.links, self.cells = len(network.scopes), len(network.costs)
        self.costs = <double*>self.borrow(network.costs, self.cells, False)
        self.widest, self.strides = network.n_actions.max(), self.integers(self.links)
        self.link_place, self.link_constraint = self.integers(self.links), self.integers(self.links)
        ends = np.cumsum(np.bincount(network.scopes, minlength=self.players + 1))
        self.first_link = <int64_t*>self.borrow(ends, self.players + 1, True)
        cdef Py_ssize_t c, k, i
        cdef int64_t stride
        with nogil:
            for c in reversed(range(self.constraints)):
                stride = 1
                for k in reversed(range(self.starts[c], self.starts[c + 1])):
                    i, self.strides[k] = self.scopes[k], stride
                    stride *= self.size(i)
                    self.first_link[i] -= 1
                    self.link_place[self.first_link[i]] = k
                    self.link_constraint[self.first_link[i]] = c
                    meter.spend(20)

    cdef const int64_t* read(self, array) except NULL:
        return <int64_t*>self.borrow(array, len(array), False)

    def costs_at(self, actions):
        """Each constraint's cost."""
        found = np.empty(self.constraints)
        cdef const int64_t* joint = <int64_t*>contents(actions, self.players, False)
        cdef double* costs = <double*>contents(found, self.constraints, True)
        cdef Py_ssize_t c
        for c in range(self.constraints):
            costs[c] = self.costs[self.cell(c, joint)]
        return found

    cdef Py_ssize_t random_neighbour(self, Py_ssize_t i, uint64_t* draws) noexcept nogil:
        """A random player of one of this player's constraints, possibly the player itself."""
        cdef Py_ssize_t c, links = self.first_link[i + 1] - self.first_link[i]
        if links == 0:
            return i
        c = self.link_constraint[self.first_link[i] + below(draws, links)]
        return self.scopes[self.starts[c] + below(draws, self.starts[c + 1] - self.starts[c])]


cdef int64_t* minus_ones(Owner owner, Py_ssize_t count) except NULL:
    """An array of `count` integers that are all -1."""
    return <int64_t*>memset(owner.allocate(count, sizeof(int64_t)), -1, count * sizeof(int64_t))


@cython.final
cdef class BestResponses(Owner):
    """Each player's best response, summed afresh from the differences in its own tables.

    Breaking fewer hard constraints comes first. Gains within the rounding error are ignored, so no
    series of moves can cycle.

    Parameters
    ----------
    graph : CostGraph
    actions : ndarray of int, shape (players,)
        The joint action to start from. It is copied.
    rounding : float
        A gain counts only if it exceeds this share of the size of its terms.
    meter : Meter
    """

    cdef CostGraph graph
    cdef Meter meter
    cdef double rounding
    cdef int64_t* action
    cdef int64_t* wanted
    cdef double* gains  # a pair for each player: constraints mended, and cost saved
    # For each action of one player.
    cdef double* mended
    cdef double* saved
    cdef double* terms

    def __init__(self, CostGraph graph not None, actions, double rounding, Meter meter not None):
        self.graph, self.rounding, self.meter = graph, rounding, meter
        self.action = <int64_t*>self.borrow(np.array(actions, np.int64), graph.players, True)
        self.wanted, self.gains = self.integers(graph.players), self.floats(2 * graph.players)
        self.mended, self.saved = self.floats(graph.widest), self.floats(graph.widest)
        self.terms = self.floats(graph.widest)

    @property
    def actions(self):
        return numpy_copy(self.action, self.graph.players, np.int64)

    def sweep(self):
        """The players respond one after another. Return how many moved."""
        cdef Py_ssize_t i, moves = 0
        with nogil:
            for i in range(self.graph.players):
                moves += self.find_response(i)
                self.action[i] = self.wanted[i]
        return moves

    def bid(self):
        """Each player works out its gain, to tell its neighbours. Return how many have one."""
        cdef Py_ssize_t i, bids = 0
        with nogil:
            for i in range(self.graph.players):
                bids += self.find_response(i)
        return bids

    def move_winners(self):
        """Move each player whose gain beats those of all its neighbours. Return how many moved."""
        cdef Py_ssize_t i, moves = 0
        with nogil:
            for i in range(self.graph.players):
                if self.wanted[i] != self.action[i] and self.wins(i):
                    self.action[i] = self.wanted[i]
                    moves += 1
        return moves

    cdef int find_response(self, Py_ssize_t i) except -1 nogil:
        """Set the player's `wanted` and `gains`, and return whether it wants to move."""
        cdef Py_ssize_t link, a, n = self.graph.size(i), best = self.action[i]
        cdef int64_t cell, stride
        cdef double now, then, change
        for a in range(n):
            self.mended[a] = self.saved[a] = self.terms[a] = 0
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            cell = self.graph.cell(self.graph.link_constraint[link], self.action)
            now, stride = self.graph.costs[cell], self.graph.strides[self.graph.link_place[link]]
            for a in range(n):
                then = self.graph.costs[cell + (a - best) * stride]
                change = (now if now < INFINITY else 0) - (then if then < INFINITY else 0)
                self.mended[a] += (now == INFINITY) - (then == INFINITY)
                self.saved[a] += change
                self.terms[a] += fabs(change)
            self.meter.spend(20 + 3 * n)
        # The error of a sum also grows with its number of terms.
        cdef Py_ssize_t links = self.graph.first_link[i + 1] - self.graph.first_link[i]
        cdef double rounding = self.rounding * (1 + links // 64)
        for a in range(n):
            if self.mended[a] > self.mended[best] or (
                self.mended[a] == self.mended[best]
                and self.saved[a] > self.saved[best]
                and (self.mended[a] > 0 or self.saved[a] > rounding * self.terms[a])
            ):
                best = a
        self.wanted[i] = best
        self.gains[2 * i], self.gains[2 * i + 1] = self.mended[best], self.saved[best]
        return best != self.action[i]

    cdef bint wins(self, Py_ssize_t i) noexcept nogil:
        """Of equal bids, the first player's wins."""
        cdef Py_ssize_t link, c, k, j, rank
        cdef double theirs, own
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            c = self.graph.link_constraint[link]
            for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                j = self.graph.scopes[k]
                rank = self.gains[2 * j] == self.gains[2 * i]
                theirs, own = self.gains[2 * j + rank], self.gains[2 * i + rank]
                if theirs > own or (theirs == own and j < i):
                    return False
        return True


cdef enum:
    STEPS_PER_E = 64  # entries of `BOLTZMANN` for each factor of e, so that it is within 1%
    LAST_STEP = 14 * STEPS_PER_E  # less likely actions are never drawn


# A table of exp(-x). It is written once, at import.
cdef double[LAST_STEP + 1] BOLTZMANN


BOLTZMANN[:] = [exp(-step / <double>STEPS_PER_E) for step in range(LAST_STEP)] + [0]


@cython.final
cdef class MoveTables(Owner):
    """Each two-player table and its transpose, so that a move reads memory in order.

    Parameters
    ----------
    network : Network
        Its costs must lie on a grid.
    meter : Meter
    """

    def __init__(self, network, Meter meter not None):
        cdef CostGraph graph = CostGraph(network, meter)
        cdef Py_ssize_t link, c, own, other, t, cells = graph.cells
        cdef Pair* pair
        self.graph, self.hard = graph, network.hard
        self.costs = <double*>self.allocate(2 * cells, sizeof(double))
        self.bans = <double*>self.allocate(2 * cells * self.hard, sizeof(double))
        self.pairs = <Pair*>self.zeros(graph.links, sizeof(Pair))
        cdef int64_t* first_use = minus_ones(self, len(network.table_starts))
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
    """A joint action, with running totals of the costs and bans of every player's every action.

    All players start at their first action. In annealing, a ban costs a player its own penalty,
    which rises while it has one and falls while it has none. So players can pass through
    infeasible joint actions, but do not stay there.

    Parameters
    ----------
    tables : MoveTables
        Searches may share them.
    settings : GraphSettings
    key : int
        The seed of its random draws.
    meter : Meter
    """

    def __init__(self, MoveTables tables not None, settings, uint64_t key, Meter meter not None):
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

        A patch's temperature is a share of its first player's cost, so that both large and small
        costs are worked on.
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
        """Fill `patch` and return its size. It starts from a player with some cost, if it can."""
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
    """Update a neighbour's totals for a move from `old` to `new`. Return the work done."""
    cdef const double* leaving = tables + pair.lines + old * pair.count
    cdef const double* coming = tables + pair.lines + new * pair.count
    cdef Py_ssize_t b
    totals += pair.first
    for b in range(pair.count):
        totals[b] += coming[b] - leaving[b]
    return 5 + pair.count


@cython.final
cdef class Kicks(Owner):
    """One player is forced to move, its neighbours respond, and the outcome is kept if no worse.

    If it is worse, then half the time a second player nearby that has some cost is forced to move
    too. In warehouse location, that opens a site, closes one, or does both, and sends each store to
    its best site.

    Parameters
    ----------
    search : LocalSearch
        Its joint action is changed in place.
    """

    cdef LocalSearch search
    cdef CostGraph graph
    cdef int64_t* moved
    cdef int64_t* before  # -1 for a player that has not moved
    cdef Py_ssize_t count

    def __init__(self, LocalSearch search not None):
        self.search, self.graph = search, search.graph
        self.moved = minus_ones(self, self.graph.players)
        self.before = minus_ones(self, self.graph.players)

    def make(self, int64_t work):
        """Try kicks until the meter has counted this much more work."""
        cdef int64_t until = self.search.meter.work + work
        with nogil:
            while self.search.meter.work < until:
                self.attempt()

    cdef int attempt(self) except -1 nogil:
        cdef uint64_t* draws = &self.search.draws
        cdef Score score = self.search.now
        cdef Py_ssize_t k, i
        self.count = 0
        self.kick(below(draws, self.graph.players))
        if self.count > 1 and not no_worse(self.search.now, score) and uniform(draws) < 0.5:
            self.kick_beside(self.moved[1 + below(draws, self.count - 1)])
        cdef bint keep = no_worse(self.search.now, score)
        for k in range(self.count):
            i = self.moved[k]
            if not keep:
                self.search.move(i, self.before[i])
            self.before[i] = -1
        return self.search.meter.spend(50)

    cdef int kick_beside(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t _, j, own
        for _ in range(self.graph.first_link[i + 1] - self.graph.first_link[i]):
            j = self.graph.random_neighbour(i, &self.search.draws)
            own = self.graph.offsets[j] + self.search.action[j]
            if self.before[j] < 0 and (self.search.costs[own] or self.search.bans[own]):
                return self.kick(j)
        return 0

    cdef int kick(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t link, c, k, j, n = self.graph.size(i)
        self.move(i, (self.search.action[i] + 1 + below(&self.search.draws, n - 1)) % n)
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            c = self.graph.link_constraint[link]
            for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                j = self.graph.scopes[k]
                if j != i and j != self.moved[0]:
                    self.move(j, self.search.cheapest(j))
                    self.search.meter.spend(10 + 2 * self.graph.size(j))
        return 0

    cdef inline int move(self, Py_ssize_t i, Py_ssize_t action) except -1 nogil:
        if action == self.search.action[i]:
            return 0
        if self.before[i] < 0:
            self.before[i], self.moved[self.count] = self.search.action[i], i
            self.count += 1
        return self.search.move(i, action)
