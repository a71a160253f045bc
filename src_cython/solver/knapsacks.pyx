"""The subproblem of the Lagrangian relaxation, and the pool of candidate pairs.

Given a price for each player, a task can choose its players as if no other task wanted them. An
*offer* is a player at its price, and a *bundle* is a set of offers. Finding a task's cheapest
bundle is a knapsack problem.
"""

cimport cython
from libc.math cimport INFINITY, log, nextafter
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from afffp.compiled.storage cimport Owner
from afffp.compiled.task_costs cimport CERTAIN_HIT, DisasterCosts, Objective


cdef inline void sift(Offer* heap, Py_ssize_t count, Py_ssize_t place, Offer offer) noexcept nogil:
    """Put `offer` at or below `place`, in a heap with the highest rank on top."""
    cdef Py_ssize_t child = 2 * place + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].rank > heap[child].rank
        if not heap[child].rank > offer.rank:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = offer


cdef void sort_lowest(Offer* offers, Py_ssize_t count, Py_ssize_t kept) noexcept nogil:
    """Leave the `kept` offers of lowest rank at the front, in order. The rest are overwritten."""
    cdef Py_ssize_t k, place
    cdef Offer offer
    if count <= 24:
        for k in range(1, count):
            offer, place = offers[k], k
            while place > 0 and offers[place - 1].rank > offer.rank:
                offers[place] = offers[place - 1]
                place -= 1
            offers[place] = offer
        return
    for k in reversed(range(kept // 2)):
        sift(offers, kept, k, offers[k])
    for k in range(kept, count):
        if offers[k].rank < offers[0].rank:
            sift(offers, kept, 0, offers[k])
    for k in reversed(range(1, kept)):
        offer, offers[k] = offers[k], offers[0]
        sift(offers, k, 0, offer)


cdef enum:
    DEEPEST_BOUNDED = 8  # deeper open branches share one bound, since there can be thousands


cdef class Knapsack(Owner):
    """The caller fills `offers` and calls `cheapest`, which puts its answer in `bundle`.

    Parameters
    ----------
    objective : Objective
    """

    def __init__(self, Objective objective):
        self.objective, self.branching_work = objective, objective.settings.branching_work
        self.exact_branching_work = objective.settings.branching_work_for_bound
        self.offers = <Offer*>self.zeros(objective.players, sizeof(Offer))
        self.bundle = <Offer*>self.zeros(objective.players, sizeof(Offer))
        self.useful = <Offer*>self.zeros(objective.players, sizeof(Offer))
        self.branches = <Branch*>self.zeros(objective.players + 1, sizeof(Branch))

    cdef double cheapest(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """Put the cheapest bundle found among `offers` in `bundle`, and return its cost.

        If `exact` is set, return a lower bound on the cost of every bundle instead.
        """

    cdef double left_with(self, double left, const Offer* offer) noexcept nogil:
        """What is left once one more player has joined."""

    cdef double relaxed(self, Py_ssize_t first, Py_ssize_t count, double left) noexcept nogil:
        """A lower bound on the cost of completing a bundle from `useful[first:count]`."""

    cdef Screen screen_for(self, Py_ssize_t j, Py_ssize_t count, double reach) noexcept nogil:
        """A screen that passes the players within `reach` of competing with `offers`."""

    cdef void screen(
        self, Py_ssize_t first, Py_ssize_t width, const double* prices, const Screen* screens,
        int* passed, Py_ssize_t* counts,
    ) noexcept nogil:
        """For each of `width` tasks from `first`, fill a row of `passed` with players."""

    cdef Screen safe_screen(self, Py_ssize_t j, Py_ssize_t count, double rate) noexcept nogil:
        """After `cheapest`: a screen of at most this rate that rules out no cheaper bundle."""
        return Screen(0, self.bundle_cost)

    cdef void gather(
        self, Py_ssize_t j, const double* prices, const int* players, Py_ssize_t count
    ) noexcept nogil:
        """Fill `offers` with these players, each as its own index."""

    cdef void rank_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """After `cheapest`: rank each offer by about what it would add to the bundle's cost."""

    cdef void branch_further(self) noexcept:
        """Allow more branching. Stopping it early makes prices look better than they are."""
        self.branching_work = min(4 * self.branching_work, self.exact_branching_work)

    cdef void sort_by_rate(self, Py_ssize_t count, Py_ssize_t kept) noexcept nogil:
        """Sort `useful` by cost per unit of strength, and keep the first `kept`."""
        cdef Py_ssize_t k
        for k in range(count):
            self.useful[k].rank = self.useful[k].cost / self.useful[k].strength
        sort_lowest(self.useful, count, kept)
        self.objective.work += 5 * count + (20 if kept < 100 else 70) * kept

    cdef double branch_and_bound(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """`cheapest` by depth-first search of the sorted `useful`, from the greedy bundle."""
        cdef Offer* useful = self.useful
        cdef Branch* branch = self.branches
        cdef Py_ssize_t k, depth = 0, saved = 0, best_depth = 0
        cdef double until = INFINITY, penalty = self.objective.penalty
        cdef bint greedy = True, listing = self.listed is not None
        cdef double left, paid
        cdef double allowed = self.exact_branching_work if self.exact else self.branching_work
        cdef double best = self.listed_cost if listing else penalty * self.objective.amounts[j]
        branch[0] = Branch(0, self.objective.amounts[j], 0)
        while depth >= 0 and self.objective.work < until:
            k, left, paid = branch[depth].next_offer, branch[depth].left, branch[depth].paid
            # The copies of an offer that has been tried here lead to the same bundles.
            if k > (branch[depth - 1].next_offer if depth else 0):
                while k < count and alike(useful + k - 1, useful + k, listing):
                    k += 1
            while k < count and not (
                paid + useful[k].cost < best
                and (0 if listing else useful[k].cost)
                < penalty * (left if listing else left - self.left_with(left, useful + k))
            ):
                k += 1
            self.objective.work += 20 + 3 * (k - branch[depth].next_offer)
            if k == count or not (greedy or paid + self.relaxed(k, count, left) < best):
                # Only now is the path copied, so that a long descent takes linear time.
                while saved < best_depth:
                    self.bundle[saved] = useful[branch[saved].next_offer - 1]
                    saved += 1
                if greedy:
                    greedy, until = False, self.objective.work + allowed
                depth -= 1
                saved, best_depth = min(saved, max(depth, 0)), 0
                continue
            branch[depth].next_offer = k + 1
            depth += 1
            branch[depth] = Branch(k + 1, self.left_with(left, useful + k), paid + useful[k].cost)
            if not branch[depth].paid + penalty * branch[depth].left < best:
                continue
            if not listing:
                best = branch[depth].paid + penalty * branch[depth].left
                best_depth = self.bundle_size = depth
            elif not self.list_path(depth):
                break
        for k in range(saved, best_depth):
            self.bundle[k] = useful[branch[k].next_offer - 1]
        self.bundle_cost, self.exhausted = best, depth < 0
        return min(best, self.unexplored(depth, count)) if self.exact else best

    cdef double unexplored(self, Py_ssize_t depth, Py_ssize_t count) noexcept nogil:
        """A lower bound on the branches that are still open, down to this depth."""
        cdef Py_ssize_t k, first
        cdef double least = INFINITY
        cdef const Branch* branch = self.branches
        for k in range(min(depth, DEEPEST_BOUNDED) + 1):
            first = branch[k].next_offer - (k == DEEPEST_BOUNDED < depth)
            least = min(least, branch[k].paid + self.relaxed(first, count, branch[k].left))
        return least

    cdef bint list_path(self, Py_ssize_t depth) noexcept with gil:
        """Add the current bundle to `listed`, and return whether there is room for more."""
        cdef Py_ssize_t k
        path = tuple([self.useful[self.branches[k].next_offer - 1].index for k in range(depth)])
        self.listed.append((self.branches[depth].left, path))
        self.objective.work += 100 * depth
        return len(self.listed) <= self.most_listed


cdef inline bint alike(const Offer* a, const Offer* b, bint by_index) noexcept nogil:
    return a.index == b.index if by_index else a.cost == b.cost and a.strength == b.strength


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef enum:
    MOST_TABULATED = 48  # casualties at an incident; past this, branching is quicker than a table
    ROWS_AHEAD = 8  # rows to prefetch: the processor does not predict so long a stride


@cython.final
cdef class DisasterKnapsack(Knapsack):
    """A covering knapsack: seat everyone, or pay the penalty.

    Parameters
    ----------
    costs : DisasterCosts
    """

    def __init__(self, DisasterCosts costs):
        Knapsack.__init__(self, costs)
        self.costs = costs
        self.covers = self.floats((costs.players + 2) * (MOST_TABULATED + 1))

    cdef double left_with(self, double left, const Offer* offer) noexcept nogil:
        return max(left - offer.strength, 0.0)

    cdef double relaxed(self, Py_ssize_t first, Py_ssize_t count, double left) noexcept nogil:
        cdef Py_ssize_t k
        cdef double paid = 0
        for k in range(first, count):
            self.objective.work += 2
            if left <= self.useful[k].strength:
                return paid + left * self.useful[k].rank
            paid += self.useful[k].cost
            left -= self.useful[k].strength
        return paid + left * self.objective.penalty

    cdef Screen screen_for(self, Py_ssize_t j, Py_ssize_t count, double reach) noexcept nogil:
        """The rate is the price of a seat in the linear relaxation."""
        cdef Py_ssize_t k
        cdef double left = self.objective.amounts[j]
        count = self.keep_useful(j, count)
        cdef Py_ssize_t enough = <Py_ssize_t>min(<double>count, left)
        self.sort_by_rate(count, enough)
        for k in range(enough):
            left -= self.useful[k].strength
            if left <= 0:
                return Screen(self.useful[k].rank, reach)
        return Screen(self.objective.penalty, reach)

    cdef void screen(
        self, Py_ssize_t first, Py_ssize_t width, const double* prices, const Screen* screens,
        int* passed, Py_ssize_t* counts,
    ) noexcept nogil:
        cdef Py_ssize_t i, k, players = self.objective.players, tasks = self.objective.tasks
        cdef const double* needs = self.objective.amounts + first
        cdef const double* times
        cdef double least, price, seats, limit, share = self.costs.share
        cdef double farthest, most_rate = 0, most_limit = 0
        for k in range(width):
            most_rate = max(most_rate, screens[k].rate)
            most_limit = max(most_limit, screens[k].limit)
        for i in range(players):
            times, seats = self.objective.table + i * tasks + first, self.costs.capacities[i]
            least, price = self.objective.least_cost[i], prices[i]
            for k in range(0, width if i + ROWS_AHEAD < players else 0, 8):
                prefetch(times + ROWS_AHEAD * tasks + k)
            # One comparison rejects most of a row. Its limit is rounded up, to be safe.
            limit = (most_rate * seats + most_limit) * (1 + self.objective.rounding)
            farthest = (least + (limit - price) / share) * (1 + self.objective.rounding)
            for k in range(width if seats else 0):
                if times[k] > farthest:
                    continue
                limit = screens[k].rate * min(seats, needs[k]) + screens[k].limit
                if (times[k] - least) * share + price <= limit:
                    passed[k * players + counts[k]] = i
                    counts[k] += 1

    cdef Screen safe_screen(self, Py_ssize_t j, Py_ssize_t count, double rate) noexcept nogil:
        """A bundle costs at least rate * need, plus each member's cost less rate * seats."""
        cdef Py_ssize_t k
        cdef double need = self.objective.amounts[j], most = self.bundle_cost
        rate = min(rate, self.screen_for(j, count, 0).rate)
        for k in range(count):
            most += max(rate * min(self.offers[k].strength, need) - self.offers[k].cost, 0.0)
        return Screen(rate, most * (1 + (1 + count) * self.objective.rounding) - rate * need)

    cdef void gather(
        self, Py_ssize_t j, const double* prices, const int* players, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t i, k
        for k in range(count):
            i = players[k]
            self.offers[k] = Offer(
                self.costs.detour(i, j) + prices[i], self.costs.capacities[i], 0, 0, i
            )

    cdef double cheapest(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        self.bundle_size = 0
        if self.objective.amounts[j] <= MOST_TABULATED:
            if self.exact:
                return self.tabulate(<Py_ssize_t>self.objective.amounts[j], count, 0)
            return self.tabulate_rest(self.objective.amounts[j], count)
        self.n_useful = self.keep_useful(j, count)
        self.sort_by_rate(self.n_useful, self.n_useful)
        return self.branch_and_bound(j, self.n_useful)

    cdef Py_ssize_t keep_useful(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """Copy the offers that cost less than they save, and return how many."""
        cdef Py_ssize_t k, kept = 0
        cdef Offer offer
        for k in range(count):
            offer = self.offers[k]
            offer.strength = min(offer.strength, self.objective.amounts[j])
            self.useful[kept] = offer
            kept += offer.cost < self.objective.penalty * offer.strength
        return kept

    cdef double tabulate_rest(self, double need, Py_ssize_t count) noexcept nogil:
        """A faster `tabulate`: take the ambulances that cost nothing, and tabulate the rest."""
        cdef Py_ssize_t k, paying = 0
        cdef double rate = self.objective.penalty
        cdef Offer offer
        for k in range(count):
            offer = self.offers[k]
            if offer.cost > 0:
                rate = min(rate, offer.cost / offer.strength)
                self.offers[paying], paying = offer, paying + 1
            elif need > 0:
                self.bundle[self.bundle_size], need = offer, need - offer.strength
                self.bundle_size += 1
        return self.tabulate(<Py_ssize_t>max(need, 0.0), paying if need > 0 else 0, rate)

    cdef double tabulate(self, Py_ssize_t need, Py_ssize_t count, double rate) noexcept nogil:
        """The covering knapsack, by dynamic programming. No seat costs less than `rate`."""
        cdef Py_ssize_t k, people, seats, rows = 0, width = need + 1
        cdef double* before = self.covers
        cdef double* row
        cdef double cost
        for people in range(width):
            before[people] = self.objective.penalty * people
        for k in range(count):
            cost, seats = self.offers[k].cost, <Py_ssize_t>self.offers[k].strength
            if not cost + rate * max(need - seats, 0) < before[need]:
                continue
            row = before + width
            row[0] = 0
            for people in range(1, width):
                row[people] = min(before[people], cost + before[max(people - seats, 0)])
            self.useful[rows].index = k
            before, rows = row, rows + 1
        self.objective.work += 20 + 2 * count + rows * (width + 4)
        self.last_cover, self.bundle_cost, people = before, before[need], need
        for k in reversed(range(rows)):
            row, before = before, before - width
            if row[people] < before[people]:
                self.bundle[self.bundle_size] = self.offers[self.useful[k].index]
                people = max(people - <Py_ssize_t>self.bundle[self.bundle_size].strength, 0)
                self.bundle_size += 1
        return self.bundle_cost

    cdef void reduced_costs(self, Py_ssize_t j, const double* prices, double* added) noexcept:
        """What sending each ambulance to j must add to the bound that the prices give."""
        cdef Py_ssize_t i, players = self.objective.players
        for i in range(players):
            self.offers[i] = Offer(
                self.costs.detour(i, j) + prices[i], self.costs.capacities[i], 0, 0, i
            )
        cdef double rest, forced, least = self.cheapest(j, players)
        for i in range(players):
            rest = max(self.objective.amounts[j] - self.costs.capacities[i], 0.0)
            if self.objective.amounts[j] <= MOST_TABULATED:
                forced = self.offers[i].cost + self.last_cover[<Py_ssize_t>rest]
            else:
                forced = self.offers[i].cost + self.relaxed(0, self.n_useful, rest)
            added[i] = max(forced * (1 - self.objective.rounding) - least, 0.0)

    cdef void rank_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k
        cdef double need = self.objective.amounts[j], seats
        cdef Offer* offer
        for k in range(count):
            offer = self.offers + k
            seats = min(offer.strength, need)
            if need <= MOST_TABULATED:
                offer.rank = offer.cost + self.last_cover[<Py_ssize_t>(need - seats)]
                offer.rank -= self.bundle_cost
            else:
                offer.rank = offer.cost - self.bundle_cost / need * seats


cdef enum:
    MOST_REPLACED = 4  # `rank_offers` tries an offer in place of so many of a bundle's members


@cython.final
cdef class VehicleKnapsack(Knapsack):
    """A nonlinear knapsack: pay for vehicles, and for the value that survives them.

    Parameters
    ----------
    objective : VehicleCosts
    """

    cdef double left_with(self, double left, const Offer* offer) noexcept nogil:
        return left * offer.miss

    cdef double relaxed(self, Py_ssize_t first, Py_ssize_t count, double left) noexcept nogil:
        cdef Py_ssize_t k
        cdef double paid = 0
        cdef const Offer* offer
        for k in range(first, count):
            offer = self.useful + k
            self.objective.work += 3
            if left <= offer.rank:
                break
            if left * offer.miss < offer.rank:
                self.objective.work += 15
                return paid + offer.rank * (1 + log(min(left / offer.rank, 1e300)))
            paid += offer.cost
            left *= offer.miss
        return paid + left

    cdef Screen screen_for(self, Py_ssize_t j, Py_ssize_t count, double reach) noexcept nogil:
        self.cheapest(j, count)
        return Screen(0, self.bundle_cost + reach)

    cdef void screen(
        self, Py_ssize_t first, Py_ssize_t width, const double* prices, const Screen* screens,
        int* passed, Py_ssize_t* counts,
    ) noexcept nogil:
        cdef Py_ssize_t i, k, players = self.objective.players
        cdef const double* success
        for i in range(players):
            success = self.objective.table + i * self.objective.tasks + first
            for k in range(width):
                passed[k * players + counts[k]] = i
                counts[k] += (1 - success[k] < 1) & (prices[i] <= screens[k].limit)

    cdef void gather(
        self, Py_ssize_t j, const double* prices, const int* players, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t i, k
        for k in range(count):
            i = players[k]
            # The strength needs a logarithm, so `cheapest` computes it only for useful offers.
            self.offers[k] = Offer(
                self.objective.margin_paid(i, j) + prices[i], 0, self.objective.miss(i, j), 0, i
            )

    cdef double cheapest(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k, kept = 0
        cdef double value = self.objective.amounts[j], alone = value
        cdef const Offer* offer
        for k in range(count):
            alone = min(alone, self.offers[k].cost + value * self.offers[k].miss)
        for k in range(count):
            offer = self.offers + k
            if offer.cost <= alone and offer.cost + value * offer.miss < value:
                self.useful[kept] = offer[0]
                if offer.strength == 0:
                    self.useful[kept].strength = min(-log(offer.miss), <double>CERTAIN_HIT)
                kept += 1
        self.objective.work += 20 + 4 * count
        self.bundle_size = 0
        self.sort_by_rate(kept, kept)
        return self.branch_and_bound(j, kept)

    cdef list list_bundles(self, Py_ssize_t j, Py_ssize_t count, copies, double cost, most):
        """Every bundle of `offers` up to this cost, or None if there are too many.

        An offer's index is a type of vehicle, and `copies` has the number of each type.
        """
        cdef Py_ssize_t k, _, total = 0
        cdef double value = self.objective.amounts[j]
        memcpy(self.useful, self.offers, count * sizeof(Offer))
        self.sort_by_rate(count, count)
        memcpy(self.offers, self.useful, count * sizeof(Offer))
        for k in range(count):
            for _ in range(min(copies[self.offers[k].index], self.objective.players - total)):
                self.useful[total], total = self.offers[k], total + 1
        self.listed, self.most_listed = [(value, ())] if value <= cost else [], most
        self.listed_cost = nextafter(cost, INFINITY)
        self.exact_branching_work = self.objective.settings.branching_work_for_listing
        self.branch_and_bound(j, total)
        return self.listed if self.exhausted else None

    cdef void rank_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """The best of going alone, joining the bundle, and replacing one of its members."""
        cdef double paid[MOST_REPLACED + 2]
        cdef double left[MOST_REPLACED + 2]
        cdef Py_ssize_t k, way, ways = min(self.bundle_size, MOST_REPLACED) + 2
        cdef Offer* offer
        for way in range(ways):
            paid[way], left[way] = -self.bundle_cost, self.objective.amounts[j]
            for k in range(self.bundle_size if way + 1 < ways else 0):
                if k != self.bundle_size - way:
                    paid[way] += self.bundle[k].cost
                    left[way] *= self.bundle[k].miss
        for k in range(count):
            offer = self.offers + k
            offer.rank = INFINITY
            for way in range(ways):
                offer.rank = min(offer.rank, offer.cost + paid[way] + left[way] * offer.miss)


@cython.final
cdef class Pool(Owner):
    """The pairs of player and task that the search considers: a sparse part of the table.

    Call `add` for each pair and then `close`, which drops repeats and indexes the pairs by task and
    by player.

    Parameters
    ----------
    objective : Objective
    room : int
        The most pairs that can be added. Any more are ignored.
    """

    def __init__(self, Objective objective, Py_ssize_t room):
        self.objective, self.room = objective, room
        self.added = <Pair*>self.zeros(room, sizeof(Pair))

    cdef int close(self) except -1:
        cdef Py_ssize_t j, k, tasks = self.objective.tasks
        self.pairs = <Pair*>self.zeros(self.count + 1, sizeof(Pair))
        self.in_demand = <unsigned char*>self.zeros(self.count + 1, 1)
        self.task_start = self.integers(tasks + 2)
        for k in range(self.count):
            self.task_start[self.added[k].task + 2] += 1
        for j in range(tasks):
            self.task_start[j + 2] += self.task_start[j + 1]
        for k in range(self.count):
            j = self.added[k].task + 1
            self.pairs[self.task_start[j]] = self.added[k]
            self.task_start[j] += 1
        self.room = 0
        self.drop_repeats()
        self.index_by_player()
        self.objective.work += 40 * self.count + 1e4
        return 0

    cdef int drop_repeats(self) except -1:
        cdef Objective objective = self.objective
        cdef int64_t* places = self.integers(objective.players)  # of the last pair, + 1
        cdef Py_ssize_t i, j, k, first = 0
        cdef double strength
        cdef bint in_demand
        self.count = 0
        for j in range(objective.tasks):
            for k in range(first, self.task_start[j + 1]):
                i, in_demand = self.pairs[k].player, self.pairs[k].strength > 0
                if places[i] <= self.task_start[j]:
                    strength = objective.strength(i, j)
                    if not strength > 0:
                        continue
                    self.pairs[self.count] = Pair(
                        objective.extra_cost(i, j), strength, objective.miss(i, j), i, j
                    )
                    self.count += 1
                    places[i] = self.count
                self.in_demand[places[i] - 1] |= in_demand
            first, self.task_start[j + 1] = self.task_start[j + 1], self.count
        return 0

    cdef int index_by_player(self) except -1:
        cdef Py_ssize_t i, k, entry, players = self.objective.players
        cdef int64_t* start = self.integers(players + 2)
        self.player_start = start
        self.entry_pair = self.integers(self.count + players)
        self.entry_action = self.integers(self.count + players)
        for k in range(self.count):
            start[self.pairs[k].player + 2] += 1
        for i in range(players):
            start[i + 2] += start[i + 1] + 1
        for k in range(self.count):
            entry = start[self.pairs[k].player + 1]
            self.entry_pair[entry], self.entry_action[entry] = k, self.pairs[k].task
            start[self.pairs[k].player + 1] += 1
        for i in range(players):
            self.entry_action[start[i + 1]] = self.objective.default_action[i]
            start[i + 1] += 1
        return 0
