# Vehicles and targets. Needs `Objective`.

cdef double SURE = 700  # the strength of a sure hit: exp(-SURE) is near the least float


@cython.final
cdef class VehicleCosts(Objective):
    """What is left of a target is its value times the chance that all miss. The penalty is 1."""

    def __init__(self, success, values, previous, margin, settings, numerics):
        Objective.__init__(self, success, values, previous, margin, settings, numerics)
        self.true_penalty = self.penalty = self.last_penalty = self.move_penalty = 1

    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, best = 0
        cdef double most = 0
        for j in range(self.tasks):
            if self.alone(i, j) > most:
                most, best = self.alone(i, j), j
        return best

    cdef inline double alone(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.amounts[j] * self.table[i * self.tasks + j]

    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, best = self.first_choice(i)
        cdef uint64_t digest = 0
        for j in range(self.tasks):
            digest += hash_term(self.table[i * self.tasks + j], j)
            if 0 < self.alone(i, j) < self.shortest:
                self.shortest = self.alone(i, j)
        self.spacing[i] = self.alone(i, best)
        self.default_action[i] = best if self.previous[i] == NONE else self.previous[i]
        return digest

    cdef int prepare(self) except -1:
        self.unit, self.prepared = median_above_zero(self.spacing, self.players), True
        return 0

    cpdef double constant(self):
        return sum_of(self.amounts, self.tasks)

    cpdef bint proves(self, double cost, double lower_bound) except -1:
        cdef double worth = self.constant()
        if self.shortest == INFINITY:
            return cost <= worth and not self.margin
        return self.numerics.proves(cost - worth, lower_bound - worth, self.shortest)

    cdef double size(self, double extra_costs, double left) except? -1:
        """The value lost or the value won, whichever is less, unless next to nothing is lost."""
        cdef double lost = extra_costs + left, worth = self.constant()
        return min(lost + self.settings.negligible_loss * worth, fabs(worth - lost))

    cdef double price_unit(self, const double* prices) except -1:
        return median_above_zero(prices, self.players) or self.unit

    cdef double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.moving(i, j)

    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return min(-log1p(-self.table[i * self.tasks + j]), SURE)

    cdef double miss(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return 1 - self.table[i * self.tasks + j]

    cdef double left(self, Py_ssize_t j, double load) noexcept nogil:
        return self.amounts[j] * exp(-max(load, 0.0)) if load < SURE else 0

    cdef double left_error(self, double left, double load) noexcept nogil:
        return left * (1 + load)

    cdef Move best_move(
        self, Py_ssize_t i, Py_ssize_t now, double load, const double* left, double most_left,
        const int64_t* actions, Py_ssize_t count,
    ) noexcept nogil:
        cdef Py_ssize_t k, j
        cdef const double* success = self.table + i * self.tasks
        cdef double won = success[now] * self.left(now, load - self.strength(i, now)), gain
        cdef Move best = Move(now, 0, 0)
        for k in range(count):
            j = actions[k]
            gain = (left[j] * success[j] - won) + (self.moving(i, now) - self.moving(i, j))
            if gain > best.gain and j != now:
                best = Move(j, gain, left[j] * success[j] + self.left_error(won, load))
        best.size += self.margin
        self.work += 40 + 2 * count
        return best
