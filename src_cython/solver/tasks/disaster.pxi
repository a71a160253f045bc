# Ambulances and incidents. Needs `Objective`.

@cython.final
cdef class DisasterCosts(Objective):
    """What is left of an incident is its people without a seat."""

    cdef const int64_t* capacities
    cdef double share  # of a journey, in the mean travel time
    cdef double* seats_cut_off  # by action: those of the ambulances that cannot reach it
    cdef double longest  # extra cost
    cdef double last_second  # the second shortest time in the last row read
    cdef bint whole  # whether all times are whole numbers
    cdef double out_of_reach  # people
    cdef double least_travel  # if all took their default actions
    cdef double varying_travel  # the same less the least time of all, which may be an offset
    cdef double first_penalty

    def __init__(
        self, times, casualties, previous, margin, settings, numerics, capacities, penalty
    ):
        """`casualties` has an entry for standby, if there is one. `margin` is a time."""
        Objective.__init__(self, times, casualties, previous, margin, settings, numerics)
        self.true_penalty = self.penalty = penalty
        # Where a life and a journey cost the same, the life comes first.
        self.move_penalty = penalty * (1 + 8 * self.rounding)
        self.share, self.whole, self.counts_people = 1.0 / self.players, True, True
        self.capacities = <int64_t*>self.borrow(capacities, self.players, False)
        self.seats_cut_off = self.floats(self.n_actions)

    cdef inline double journey(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return (self.table[i * self.tasks + j] if j < self.tasks else 0) + self.moving(i, j)

    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil:
        cdef const double* times = self.table + i * self.tasks
        cdef Py_ssize_t j, nearest = 0
        cdef double least = INFINITY
        if self.n_actions > self.tasks:
            return self.tasks
        for j in range(self.tasks):
            if times[j] < least:
                least, nearest = times[j], j
        return nearest

    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, nearest = 0, previous = self.previous[i], tasks = self.tasks
        cdef const double* times = self.table + i * tasks
        cdef double time, first = INFINITY, second = INFINITY, third = INFINITY, last = 0
        cdef double margin = 0 if previous == NONE else self.margin
        cdef uint64_t digest = self.capacities[i]
        for j in range(self.n_actions):
            time = (times[j] if j < tasks else 0) + (margin if j != previous else 0)
            digest += hash_term(time, j)
            if time < third:
                if time < first:
                    first, second, third, nearest = time, first, second, j
                elif first < time < second:
                    second, third = time, second
                elif time > second:
                    third = time
            if time > last:
                if time < INFINITY:
                    last = time
                else:
                    self.seats_cut_off[j] += self.capacities[i]
        for j in range(self.n_actions if self.whole else 0):
            time = self.journey(i, j)
            self.whole &= time >= 2.0 ** 53 or time == <int64_t>time
        self.default_action[i], self.least_cost[i] = nearest, first
        self.spacing[i] = (second - first) * self.share if second < INFINITY else 0
        self.longest = max(self.longest, (last - first) * self.share)
        # Beside standby, all times may be huge and still differ by little.
        self.note_difference(second - first)
        self.note_difference(third - second)
        self.note_difference(fabs(second - self.last_second))
        self.note_difference(margin)
        self.last_second = second if second < INFINITY else self.last_second
        return digest

    cdef inline void note_difference(self, double time) noexcept nogil:
        if time > 0:
            self.shortest = min(self.shortest, time * self.share)

    cdef int prepare(self) except -1:
        cdef Py_ssize_t i, j
        cdef double seats = 0, least = INFINITY, need, penalty = self.true_penalty
        cdef Sum travel = Sum(0, 0)
        for i in range(self.players):
            seats += self.capacities[i]
            least = min(least, self.least_cost[i])
            add_to(&travel, self.least_cost[i] / self.players)
        for i in range(self.players):
            self.varying_travel += (self.least_cost[i] - least) * self.share
        for j in range(self.tasks):
            need = min(self.amounts[j], seats - self.seats_cut_off[j])
            self.out_of_reach += self.amounts[j] - need
            self.amounts[j] = need
        self.unavoidable = max(sum_of(self.amounts, self.tasks) - seats, 0.0)
        self.least_travel = travel.total
        self.unit = min(median_above_zero(self.spacing, self.players), penalty) or penalty
        cdef double costliest = min(self.longest, self.settings.longest_detour * self.unit)
        self.penalty = self.first_penalty = min(penalty, 2 * max(costliest, self.unit))
        self.most_extra_costs = self.players * self.longest * (1 + self.rounding)
        # Past all extra costs together, a higher penalty picks the same plans.
        self.last_penalty = min(penalty, 4 * self.most_extra_costs)
        self.prepared = True
        return 0

    cpdef double constant(self):
        return -(self.least_travel + self.true_penalty * (self.out_of_reach + self.unavoidable))

    cpdef bint proves(self, double cost, double lower_bound) except -1:
        cdef double penalty = self.true_penalty
        cdef bint whole = self.whole and rint(penalty) == penalty and fmod(self.margin, 1) == 0
        cdef double smallest = min(self.shortest, penalty or INFINITY)
        return self.numerics.proves(cost, lower_bound, smallest, self.share if whole else 0.0)

    cdef double size(self, double extra_costs, double left) except? -1:
        return self.varying_travel + extra_costs + self.first_penalty * (left - self.unavoidable)

    cdef inline double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return (self.journey(i, j) - self.least_cost[i]) * self.share

    cdef double own_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.journey(i, j)

    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.capacities[i]

    cdef double left(self, Py_ssize_t j, double load) noexcept nogil:
        return max(self.amounts[j] - load, 0.0)

    cdef double left_error(self, double left, double load) noexcept nogil:
        return 0

    cdef Move best_move(
        self, Py_ssize_t i, Py_ssize_t now, double load, const double* left, double most_left,
        const int64_t* actions, Py_ssize_t count,
    ) noexcept nogil:
        cdef Py_ssize_t k, j
        cdef double seats = self.capacities[i], time = self.journey(i, now), lives, saving
        cdef double seated = min(seats, max(self.amounts[now] - (load - seats), 0.0))
        cdef Move best = Move(now, 0, 0)
        lives = self.move_penalty * (min(seats, most_left) - seated)
        if not lives + (time - self.least_cost[i]) * self.share > 0:
            return best
        self.work += 2 * count
        for k in range(count):
            j = actions[k]
            # Differences come first, so that a huge penalty hides no journey.
            lives = self.move_penalty * (min(seats, left[j]) - seated)
            saving = (time - self.journey(i, j)) * self.share
            if lives + saving > best.gain and j != now:
                best = Move(j, lives + saving, fabs(lives) + fabs(saving))
        best.size += self.margin * self.share
        return best
