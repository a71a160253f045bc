# The payoff of incident j to ambulance i is  -time(i, j) / ambulances  plus the penalty times the
# number of people whom i would save there: those the others leave behind, up to i's capacity.
#
# Needs Game and rows.pxi.

cdef class Disaster(Game):
    """The part that both ways of taking the expectation share. Standby is an empty incident."""

    cdef const double* travel  # time / ambulances
    cdef const int64_t* capacities
    cdef const int64_t* casualties

    def __init__(self, offsets, tie_floor, travel, capacities, casualties, double penalty):
        Game.__init__(self, offsets, tie_floor)
        self.travel = <double*>self.borrow(travel, self.cells, False)
        self.capacities = <int64_t*>self.borrow(capacities, self.players, False)
        self.casualties = <int64_t*>self.borrow(casualties, self.widest, False)
        self.penalty = penalty
        self.pieces = self.workspace = self.widest
        self.by_player, self.bars_actions = False, True
        self.cost = 4.0 * self.cells

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        result[0] = self.utility_of(actions, NULL, work, self.widest)
        return 0

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        # A constant keeps the paper's five incidents in registers.
        cdef vec[5] registers
        if not by_lane(5) and self.widest == 5:
            utility[0] = self.utility_of(actions, own, registers, 5)
        else:
            utility[0] = self.utility_of(actions, own, work, self.widest)
        return 0

    cdef inline vec utility_of(
        self, const vec* actions, vec* own, vec* left, Py_ssize_t incidents
    ) noexcept nogil:
        """If `own` is given, each ambulance gets the penalty that it averts, less its travel."""
        cdef Py_ssize_t i, j
        cdef vec journey, saved, capacity, travel = splat(0), shortfall = splat(0)
        for j in range(incidents):
            left[j] = splat(self.casualties[j])
        for i in range(self.players):
            journey = gather(self.travel + i * incidents, incidents, actions[i])
            travel += journey
            add_at(left, incidents, actions[i], -self.capacities[i])
            if own != NULL:
                own[i] = journey
        for i in range(self.players if own != NULL else 0):
            capacity = splat(self.capacities[i])
            saved = maximum(entry(left, incidents, actions[i]) + capacity, splat(0))
            own[i] = self.penalty * minimum(saved, capacity) - own[i]
        for j in range(incidents):
            shortfall += maximum(left[j], splat(0))
        return 0.0 - travel - self.penalty * shortfall


cdef class MeanDisaster(Disaster):
    """The others are taken to bring their expected capacity."""

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        cdef vec[5] registers
        if LANES > 1 and first == 0 and last == 5:
            self.passes(round, beliefs, payoffs, 0, 5, registers)
        else:
            self.passes(round, beliefs, payoffs, first, last, work)
        return 0

    cdef inline void passes(
        self, const Round* round, const vec* beliefs, vec* payoffs, Py_ssize_t first,
        Py_ssize_t last, vec* need,
    ) noexcept nogil:
        cdef Py_ssize_t i, j, row
        cdef double capacity, penalty = self.penalty * round.penalty
        cdef vec saved
        for j in range(first, last):
            need[j] = splat(self.casualties[j])
        for i in range(self.players):
            row, capacity = i * self.widest, self.capacities[i]
            for j in range(first, last):
                need[j] -= beliefs[row + j] * capacity
        for i in range(self.players):
            row, capacity = i * self.widest, self.capacities[i]
            for j in range(first, last):
                saved = maximum(need[j] + beliefs[row + j] * capacity, splat(0))
                payoffs[row + j] = penalty * minimum(saved, splat(capacity)) - self.travel[row + j]
