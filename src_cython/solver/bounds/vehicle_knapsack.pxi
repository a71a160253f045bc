# A target's cheapest vehicles. Needs `Knapsack` and `VehicleCosts`.

cdef enum:
    MOST_REPLACED = 4  # members of a bundle whose place an offer is ranked for


@cython.final
@cython.internal
cdef class VehicleKnapsack(Knapsack):
    """A nonlinear knapsack: pay for vehicles, and for the value that survives them."""

    cdef double after(self, double left, const Offer* offer) noexcept nogil:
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
            # A strength takes a logarithm, and so waits until the offer proves useful.
            self.offers[k] = Offer(
                self.objective.moving(i, j) + prices[i], 0, self.objective.miss(i, j), 0, i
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
                    self.useful[kept].strength = min(-log(offer.miss), SURE)
                kept += 1
        self.objective.work += 20 + 4 * count
        self.bundle_size = 0
        self.sort_by_rate(kept, kept)
        return self.branch_and_bound(j, kept)

    cdef list list_bundles(self, Py_ssize_t j, Py_ssize_t count, copies, double cost, most):
        """Every bundle of `offers` up to this cost, or None if there are too many.

        An offer's index is a type, of which there are so many `copies`.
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
