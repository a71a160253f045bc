# The true expected number whom each ambulance would save, by two passes for each incident.
#
# Backwards: left(d), the people left behind, on average, if d wait for the later ambulances.
#     Ambulance i, of capacity c, would save  saves(d) = left(d) - left(d - c)  of them.
# Forwards: waiting(d), the chance that d still wait after the earlier ambulances.
#     On average, i saves the sum over d of  waiting(d) * saves(d).
#
# Both run from d = 0 to `depth`, for as many incidents side by side as a pack holds.
#
# Needs Disaster and rows.pxi.

cdef enum:
    SHALLOW = 12  # a depth up to which both passes fit in registers


cdef inline void step_back(pack* left, pack* saves, int64_t depth, int64_t c) noexcept nogil:
    """saves[0] holds the chance that the ambulance comes."""
    cdef pack comes = saves[0], saved
    cdef int64_t d
    for d in range(depth, 0, -1):
        saved = left[d] - left[max(d - c, 0)]
        left[d] -= comes * saved
        saves[d] = saved


cdef inline pack step_on(pack* waiting, const pack* saves, int64_t depth, int64_t c) noexcept nogil:
    cdef pack comes = saves[0], saved = pack_of(0), chance
    cdef int64_t d
    for d in range(1, depth + 1):
        saved += waiting[d] * saves[d]
        chance = (1.0 - comes) * waiting[d]
        if d + c <= depth:
            chance += comes * waiting[d + c]
        waiting[d] = chance
    return saved


cdef class ExactDisaster(Disaster):
    cdef int64_t seats
    cdef bint small_ambulances  # all have one to four seats

    def __init__(self, *arguments):
        Disaster.__init__(self, *arguments)
        self.revise(self.tie_floor, self.penalty)

    cdef void revise(self, double tie_floor, double penalty) noexcept nogil:
        Disaster.revise(self, tie_floor, penalty)
        cdef Py_ssize_t i
        self.seats, self.small_ambulances = 0, True
        for i in range(self.players):
            self.seats += self.capacities[i]
            self.small_ambulances &= 1 <= self.capacities[i] <= 4
        cdef int64_t deepest = self.depth(0, self.widest)
        self.cost = 4.0 * self.cells * (1.0 + deepest)
        # Capped so as not to overflow; the caller refuses anything near it.
        cdef double packs = (self.players + 2.0) * (max(deepest, <int64_t>SHALLOW) + 1.0)
        self.workspace = max(self.widest, <Py_ssize_t>min(packs, 1e15) * PACKED)

    cdef inline int64_t depth(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """The most who wait at these incidents. Any beyond all seats change no one's payoff."""
        cdef Py_ssize_t j
        cdef int64_t most = 0
        for j in range(first, first + count):
            most = max(most, self.casualties[j])
        return min(most, self.seats)

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        cdef Py_ssize_t count, j = first
        cdef int64_t depth
        cdef double penalty = self.penalty * round.penalty
        while j < last:
            count = min(<Py_ssize_t>PACKED, last - j)
            depth = self.depth(j, count)
            # More depth than is needed only adds zeros.
            if depth > SHALLOW or not self.small_ambulances:
                self.passes(beliefs, payoffs, penalty, j, count, <pack*>work, depth, False)
            elif depth > 10:
                self.passes(beliefs, payoffs, penalty, j, count, <pack*>work, SHALLOW, True)
            elif depth > 6:
                self.passes(beliefs, payoffs, penalty, j, count, <pack*>work, 10, True)
            else:
                self.passes(beliefs, payoffs, penalty, j, count, <pack*>work, 6, True)
            j += count
        return 0

    cdef inline void passes(
        self, const vec* beliefs, vec* payoffs, double penalty, Py_ssize_t first, Py_ssize_t count,
        pack* work, int64_t depth, bint unrolled,
    ) noexcept nogil:
        """If `unrolled`, the depth and each step's capacity are constants."""
        cdef Py_ssize_t i, j, cell, incidents = self.widest, players = self.players
        cdef int64_t c, d
        cdef pack[SHALLOW + 1] registers
        cdef pack* column = &registers[0] if unrolled else work + depth + 1
        cdef pack* saves = work + (players + 2) * (depth + 1)
        cdef pack saved, travel

        for d in range(depth + 1):
            column[d] = pack_of(d)
            work[d] = pack_of(0)
        for i in reversed(range(players)):
            prefetch_part(beliefs + max(i - AHEAD, 0) * incidents + first)
            c, saves = self.capacities[i], saves - (depth + 1)
            saves[0] = load_part(beliefs + i * incidents + first, count)
            if not unrolled:
                step_back(column, saves, depth, c)
            elif c == 1:
                step_back(column, saves, depth, 1)
            elif c == 2:
                step_back(column, saves, depth, 2)
            elif c == 3:
                step_back(column, saves, depth, 3)
            else:
                step_back(column, saves, depth, 4)

        for j in range(count):
            (<vec*>(work + min(self.casualties[first + j], self.seats)))[j] = splat(1)
        for d in range(depth + 1):
            column[d] = work[d]
        for i in range(players):
            cell = min(i + AHEAD, players - 1) * incidents + first
            prefetch_part(payoffs + cell)
            prefetch_part(self.travel + cell)
            c = self.capacities[i]
            if not unrolled:
                saved = step_on(column, saves, depth, c)
            elif c == 1:
                saved = step_on(column, saves, depth, 1)
            elif c == 2:
                saved = step_on(column, saves, depth, 2)
            elif c == 3:
                saved = step_on(column, saves, depth, 3)
            else:
                saved = step_on(column, saves, depth, 4)
            cell, saves = i * incidents + first, saves + depth + 1
            travel = load_constants(self.travel + cell, count)
            store_part(payoffs + cell, count, penalty * saved - travel)
