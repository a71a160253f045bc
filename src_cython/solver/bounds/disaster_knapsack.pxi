# An incident's cheapest ambulances. Needs `Knapsack` and `DisasterCosts`.

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil

cdef enum:
    MOST_TABULATED = 48  # casualties at an incident; past this, branching is quicker than a table
    ROWS_AHEAD = 8  # that are fetched early, since the processor does not foresee so long a stride


@cython.final
@cython.internal
cdef class DisasterKnapsack(Knapsack):
    """A covering knapsack: seat everyone, or pay the penalty."""

    cdef DisasterCosts costs
    cdef double* covers  # a row per offer: the cheapest way to seat 0, 1, ... people
    cdef const double* last_cover
    cdef Py_ssize_t n_useful

    def __init__(self, DisasterCosts costs):
        Knapsack.__init__(self, costs)
        self.costs = costs
        self.covers = self.floats((costs.players + 2) * (MOST_TABULATED + 1))

    cdef double after(self, double left, const Offer* offer) noexcept nogil:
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
            # One comparison turns away most of a row. It errs on the wide side.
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
        """A bundle costs at least its people at the rate, plus what its players cost beyond it."""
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
                self.costs.extra_cost(i, j) + prices[i], self.costs.capacities[i], 0, 0, i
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
        """Quicker: ambulances that cost nothing go first, and the table is only for the rest."""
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
                self.costs.extra_cost(i, j) + prices[i], self.costs.capacities[i], 0, 0, i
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
