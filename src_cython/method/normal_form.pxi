# A game given by tables, such as the paper's climbing hill. An action's payoff is the sum, over the
# others' joint actions, of the table's entry times the product of the beliefs in those actions.
#
# Needs Game and rows.pxi.

cdef struct Chances:
    # A row's chance is the product of the others' beliefs: outer[i] * inner[j] for row
    # i * n_inner + j. The last factor is never multiplied out, which keeps the rest in cache.
    const vec* outer
    Py_ssize_t n_outer
    const vec* inner
    Py_ssize_t n_inner


cdef class NormalForm(Game):
    """A payoff table per player, with a row per joint action of the others and a column per own."""

    cdef const double** tables
    cdef const double* utilities_table
    cdef double* sizes  # each player's number of actions
    cdef Py_ssize_t profiles
    cdef bint common_payoff
    cdef Py_ssize_t shape  # 10 * players + actions if all have the same number, under 10; else 0

    def __init__(self, offsets, tie_floor, tables, utilities, bint common_payoff, bint shifts):
        Game.__init__(self, offsets, tie_floor)
        self.common_payoff = common_payoff
        cdef Py_ssize_t i
        self.sizes, self.profiles = self.floats(self.players), 1
        for i in range(self.players):
            self.sizes[i] = n_actions(self, i)
            self.profiles *= n_actions(self, i)
        self.utilities_table = <double*>self.borrow(utilities, self.profiles, False)
        self.tables = <const double**>self.allocate(self.players, sizeof(double*))
        for i in range(self.players):
            self.tables[i] = <double*>self.borrow(tables[i], self.profiles, False)
            self.workspace = max(self.workspace, self.profiles // n_actions(self, i))
        if self.widest < 10 and self.cells == self.players * self.widest:
            self.shape = 10 * self.players + self.widest
        self.shifts = shifts and self.players == 2 and LANES == 1
        self.cost = <double>self.players * self.profiles
        # Payoffs that build on last round's cannot skip a round.
        if not self.shifts:
            self.sensitivity = 2 * self.largest_size()

    cdef double largest_size(self) noexcept:
        cdef Py_ssize_t i, k
        cdef double size = 0
        for i in range(self.players):
            for k in range(self.profiles):
                size = max(size, fabs(self.tables[i][k]))
        return size

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        # The commonest shapes get copies in which the sizes are constants, and the loops unrolled.
        if self.shape == 22:
            self.expect_sized(beliefs, payoffs, first, last, work, 2, 2)
        elif self.shape == 23:
            self.expect_sized(beliefs, payoffs, first, last, work, 2, 3)
        elif self.shape == 32:
            self.expect_sized(beliefs, payoffs, first, last, work, 3, 2)
        elif self.shape == 33:
            self.expect_sized(beliefs, payoffs, first, last, work, 3, 3)
        else:
            self.expect_sized(beliefs, payoffs, first, last, work, self.players, 0)
        return 0

    cdef inline void expect_sized(
        self, const vec* beliefs, vec* payoffs, Py_ssize_t first, Py_ssize_t last, vec* work,
        Py_ssize_t players, Py_ssize_t size,
    ) noexcept nogil:
        """`size` is every player's number of actions, or 0 to look each up."""
        cdef Py_ssize_t player, k, other
        cdef vec certain = splat(1)
        cdef Chances chances
        for player in range(first, last):
            chances = Chances(&certain, 1, &certain, 1)
            for k in range(players - 1):
                if k == 1:
                    chances.outer, chances.n_outer = chances.inner, chances.n_inner
                elif k > 1:
                    multiply_out(&chances, work)
                other = k + (k >= player)
                chances.inner = beliefs + self.offsets[other]
                chances.n_inner = size if size else n_actions(self, other)
            weigh_rows(
                payoffs + self.offsets[player], self.tables[player], &chances,
                size if size else n_actions(self, player),
            )

    cdef void shift(self, Py_ssize_t player, vec* payoffs, vec seen, vec gain) noexcept nogil:
        # Payoffs are linear in the one other player's belief: a round adds a row of the table.
        cdef Py_ssize_t a, n = n_actions(self, player)
        cdef Py_ssize_t action = action_in(&seen, 0, n_actions(self, 1 - player))
        cdef const double* row = self.tables[player] + action * n
        cdef vec keep = 1.0 - gain
        for a in range(n):
            payoffs[a] = keep * payoffs[a] + gain * row[a]

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        cdef vec profile = self.profile_of(actions, self.players)
        result[0] = gather(self.utilities_table, self.profiles, profile)
        return 0

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        # A constant unrolls the loops for two players.
        if self.players == 2:
            self.look_up(actions, utility, own, 2)
        else:
            self.look_up(actions, utility, own, self.players)
        return 0

    cdef inline void look_up(
        self, const vec* actions, vec* utility, vec* own, Py_ssize_t players
    ) noexcept nogil:
        cdef Py_ssize_t i, other, profiles = self.profiles
        cdef vec row, value
        value = gather(self.utilities_table, profiles, self.profile_of(actions, players))
        utility[0] = value
        for i in range(players):
            if not self.common_payoff:
                row = splat(0)
                for other in range(players):
                    if other != i:
                        row = row * self.sizes[other] + actions[other]
                value = gather(self.tables[i], profiles, row * self.sizes[i] + actions[i])
            own[i] = value

    cdef inline vec profile_of(self, const vec* actions, Py_ssize_t players) noexcept nogil:
        """A joint action's number."""
        cdef Py_ssize_t i
        cdef vec profile = actions[0]
        for i in range(1, players):
            profile = profile * self.sizes[i] + actions[i]
        return profile


cdef void multiply_out(Chances* chances, vec* work) noexcept nogil:
    cdef Py_ssize_t i, j, n = chances.n_inner
    cdef vec factor
    # Backwards, because `outer` may be `work` already.
    for i in reversed(range(chances.n_outer)):
        factor = chances.outer[i]
        for j in range(n):
            work[i * n + j] = factor * chances.inner[j]
    chances.outer = work
    chances.n_outer *= n


cdef inline void weigh_rows(
    vec* result, const double* table, const Chances* chances, Py_ssize_t n
) noexcept nogil:
    """result = the sum, in order, of each row of the table times its chance"""
    cdef Py_ssize_t done = 0
    if LANES == 1 and n >= LONG_ROW:
        weigh_long_rows(result, table, chances, n)
        return
    # A constant width lets the compiler keep each column's sum in a register.
    while n - done >= 10:
        weigh_columns(result + done, table + done, chances, n, 10)
        done += 10
    while n - done >= 4:
        weigh_columns(result + done, table + done, chances, n, 4)
        done += 4
    if n - done == 3:
        weigh_columns(result + done, table + done, chances, n, 3)
    elif n - done == 2:
        weigh_columns(result + done, table + done, chances, n, 2)
    elif n - done == 1:
        weigh_columns(result + done, table + done, chances, n, 1)


cdef inline void weigh_columns(
    vec* result, const double* row, const Chances* chances, Py_ssize_t n, int width
) noexcept nogil:
    cdef vec[10] sums
    cdef vec chance
    cdef Py_ssize_t i, j, a
    for a in range(width):
        sums[a] = splat(0)
    for i in range(chances.n_outer):
        for j in range(chances.n_inner):
            chance = chances.outer[i] * chances.inner[j]
            for a in range(width):
                sums[a] += chance * row[a]
            row += n
    for a in range(width):
        result[a] = sums[a]


cdef void weigh_long_rows(
    vec* result, const double* row, const Chances* chances, Py_ssize_t n
) noexcept nogil:
    cdef vec chance
    cdef Py_ssize_t i, j, a
    fill(result, n, splat(0))
    for i in range(chances.n_outer):
        for j in range(chances.n_inner):
            chance = chances.outer[i] * chances.inner[j]
            if any_lane(less(splat(0), chance)):
                for a in range(n):
                    result[a] += chance * row[a]
            row += n
