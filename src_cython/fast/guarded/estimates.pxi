# Payoffs in single precision, with a bound on their error. Needs columns.pxi and the games.
#
# An estimate gives exponents: an action's chance is in proportion to 2^exponent. The bounds count
# roundings, each of at most SINGLE_ROUNDING of its result.

cdef class Estimate(Owner):
    """For any game: its full payoffs, less the best of them. It needs 2 * LANES runs.

    A subclass sets its bounds in measure(), and only if they will do is asked to lay_out().
    """

    cdef Game game
    cdef Columns columns
    cdef vec* payoffs
    # An exponent is within  absolute * inverse + relative * |exponent|  of the truth, but for a
    # shift that its whole column shares. `inverse` is log2(e) / temperature.
    cdef double absolute, relative
    cdef double best_size  # no column's best exponent is further from 0 than this * inverse

    def __init__(self, Game game not None, Py_ssize_t runs):
        self.game, self.columns = game, columns_for(game, runs)
        self.relative = SINGLE_ROUNDING
        self.measure()

    cdef void measure(self) noexcept:
        """Set the bounds."""

    cdef int lay_out(self) except -1:
        self.payoffs = <vec*>self.allocate(2 * self.game.cells, sizeof(vec))
        return 0

    cdef int write(
        self, const Round* round, double inverse, const vec* beliefs, singles* exponents, vec* work
    ) except -1 nogil:
        cdef Py_ssize_t i, a, n, cells = self.game.cells
        cdef vec first_best, second_best
        cdef const vec* first
        cdef const vec* second
        if LANES == 1:
            return 0
        self.game.expect(round, beliefs, self.payoffs, 0, self.game.pieces, work)
        self.game.expect(round, beliefs + cells, self.payoffs + cells, 0, self.game.pieces, work)
        for i in range(self.game.players):
            n, first = n_actions(self.game, i), self.payoffs + self.game.offsets[i]
            second = first + cells
            first_best, second_best = largest(first, n), largest(second, n)
            for a in range(n):
                exponents[a] = narrowed(
                    as_pack((first[a] - first_best) * inverse),
                    as_pack((second[a] - second_best) * inverse),
                )
            exponents += n
        return 0

    cdef singles* table(self, const double* values, Py_ssize_t n, double unit) except NULL:
        """A row of n values for each player, over `unit`, at the start of its exponents' place."""
        cdef float* rows = <float*>self.zeros(self.columns.cells, sizeof(singles))
        cdef Py_ssize_t i, run, a
        cdef float* column
        for i in range(self.game.players if LANES > 1 else 0):
            for run in range(self.columns.runs):
                column = rows + place_in_blocks(&self.columns, i, run)
                for a in range(n):
                    column[2 * LANES * a] = <float>(values[i * n + a] / unit)
        return <singles*>rows


cdef class VehicleEstimate(Estimate):
    """The two passes of vehicle.pxi go over blocks, and between them across a register."""

    cdef singles* success
    cdef singles* scratch

    cdef void measure(self) noexcept:
        cdef Py_ssize_t j
        for j in range(self.game.widest):
            self.best_size = max(self.best_size, (<VehicleTarget>self.game).values[j])
        # A chance of hitting has three roundings. Each counts only if all the other vehicles miss,
        # and the chance that just one hits is at most 1.
        self.absolute = 4 * SINGLE_ROUNDING * self.best_size
        # Each vehicle adds a subtraction and a product.
        self.relative = (2 * self.game.players + 8) * SINGLE_ROUNDING

    cdef int lay_out(self) except -1:
        self.success = self.table((<VehicleTarget>self.game).success, self.game.widest, 1)
        self.scratch = <singles*>self.allocate(2 * self.columns.blocks, sizeof(singles))
        return 0

    cdef int write(
        self, const Round* round, double inverse, const vec* beliefs, singles* exponents, vec* work
    ) except -1 nogil:
        # Constants unroll the passes, for one run of the paper's 30 vehicles.
        cdef singles[16] registers
        if LANES == 1:
            return 0
        if self.columns.runs == 1 and self.columns.blocks == 16 // LANES:
            self.passes(inverse, beliefs, exponents, registers, 1, 16 // LANES)
        else:
            self.passes(
                inverse, beliefs, exponents, self.scratch, self.columns.runs, self.columns.blocks
            )
        return 0

    cdef inline void passes(
        self, double inverse, const vec* beliefs, singles* exponents, singles* scratch,
        Py_ssize_t runs, Py_ssize_t blocks,
    ) noexcept nogil:
        cdef Columns columns = self.columns
        cdef Py_ssize_t block, j, cell, distance, n = self.game.widest
        cdef const double* values = (<VehicleTarget>self.game).values
        cdef const singles* success = self.success
        cdef singles* misses = scratch + blocks
        cdef singles missed, others, partner, one = singles_of(1)
        for j in range(n):
            missed = one
            for block in range(blocks):
                cell = block * n + j
                misses[block] = fused(-both_groups(&columns, beliefs, cell), success[cell], one)
                scratch[block], missed = missed * success[cell], missed * misses[block]
            others, distance = singles_of(values[j] * inverse), runs
            while distance <= LANES:
                partner = swapped(missed, distance)
                missed, others, distance = missed * partner, others * partner, 2 * distance
            for block in reversed(range(blocks)):
                exponents[block * n + j], others = scratch[block] * others, others * misses[block]


cdef class MeanDisasterEstimate(Estimate):
    cdef singles* capacities
    cdef singles* travel  # over `farthest`, since a float has less range
    cdef double farthest

    cdef void measure(self) noexcept:
        cdef Disaster game = self.game
        cdef Py_ssize_t i, j, n = game.widest
        cdef double nearest, most_seats = 0, most_casualties = 0
        self.farthest = VANISHING_PAYOFF
        for j in range(n):
            most_casualties = max(most_casualties, <double>game.casualties[j])
        for i in range(game.players):
            most_seats, nearest = max(most_seats, <double>game.capacities[i]), INFINITY
            for j in range(i * n, (i + 1) * n):
                nearest = min(nearest, game.travel[j])
                if game.travel[j] < INFINITY:
                    self.farthest = max(self.farthest, game.travel[j])
            self.best_size = max(self.best_size, nearest + game.penalty * game.capacities[i])
        # A sum of seats matters only up to the casualties and one ambulance more: beyond that, no
        # one is left to save. Each block adds a rounding to it, and so does each step across.
        cdef double roundings = self.columns.blocks + log2(2.0 * LANES / self.columns.runs) + 5
        self.absolute = roundings * (most_casualties + most_seats) + 8 * most_seats
        self.absolute *= game.penalty * SINGLE_ROUNDING
        self.absolute += self.farthest * LEAST_SINGLE
        self.relative = 5 * SINGLE_ROUNDING

    cdef int lay_out(self) except -1:
        cdef Disaster game = self.game
        cdef double* seats = self.floats(game.players)
        cdef Py_ssize_t i
        for i in range(game.players):
            seats[i] = game.capacities[i]
        self.capacities = self.table(seats, 1, 1)
        self.travel = self.table(game.travel, game.widest, self.farthest)
        return 0

    cdef int write(
        self, const Round* round, double inverse, const vec* beliefs, singles* exponents, vec* work
    ) except -1 nogil:
        # A constant keeps the paper's five incidents in registers.
        cdef singles[5] registers
        if LANES == 1:
            return 0
        if self.game.widest == 5:
            self.passes(round, inverse, beliefs, exponents, registers, 5)
        else:
            self.passes(round, inverse, beliefs, exponents, <singles*>work, self.game.widest)
        return 0

    cdef inline void passes(
        self, const Round* round, double inverse, const vec* beliefs, singles* exponents,
        singles* need, Py_ssize_t n,
    ) noexcept nogil:
        cdef Columns columns = self.columns
        cdef Py_ssize_t block, j, cell, distance
        cdef const singles* capacities = self.capacities
        cdef const singles* travel = self.travel
        cdef singles capacity, seats, saved, zero = singles_of(0)
        cdef singles penalty = singles_of(self.game.penalty * round.penalty * inverse)
        # Not 0, which would make NaN of an incident that is out of reach.
        cdef singles cost = singles_of(-max(self.farthest * inverse, LEAST_SINGLE))
        for j in range(n):
            need[j] = zero
        for block in range(columns.blocks):
            capacity = capacities[block * n]
            for j in range(n):
                seats = both_groups(&columns, beliefs, block * n + j) * capacity
                exponents[block * n + j], need[j] = seats, need[j] + seats
        for j in range(n):
            seats, distance = need[j], columns.runs
            while distance <= LANES:
                seats, distance = seats + swapped(seats, distance), 2 * distance
            need[j] = singles_of((<Disaster>self.game).casualties[j]) - seats
        for block in range(columns.blocks):
            capacity = capacities[block * n]
            for j in range(n):
                cell = block * n + j
                saved = singles_min(singles_max(need[j] + exponents[cell], zero), capacity)
                exponents[cell] = fused(penalty, saved, cost * travel[cell])


cdef class NormalFormEstimate(Estimate):
    """It needs 2 * LANES runs."""

    cdef float* tables  # over `size`, since a float has less range
    cdef double size
    cdef singles* rough_beliefs
    cdef singles* chances  # of the others' joint actions

    cdef void measure(self) noexcept:
        cdef NormalForm game = self.game
        self.size = max(game.largest_size(), VANISHING_PAYOFF)
        # At most a rounding for each row of a table and two for each belief in it, and a few more.
        self.absolute = (game.workspace + 2 * game.players + 5) * SINGLE_ROUNDING * self.size
        self.best_size = self.size

    cdef int lay_out(self) except -1:
        cdef NormalForm game = self.game
        cdef Py_ssize_t i, k
        self.tables = <float*>self.allocate(game.players * game.profiles, sizeof(float))
        for i in range(game.players):
            for k in range(game.profiles):
                self.tables[i * game.profiles + k] = <float>(game.tables[i][k] / self.size)
        self.rough_beliefs = <singles*>self.allocate(game.cells, sizeof(singles))
        self.chances = <singles*>self.allocate(game.workspace, sizeof(singles))
        return 0

    cdef int write(
        self, const Round* round, double inverse, const vec* beliefs, singles* exponents, vec* work
    ) except -1 nogil:
        cdef singles[9] rough
        cdef singles scale = singles_of(self.size * inverse)
        cdef Py_ssize_t cell
        if LANES == 1:
            return 0
        if (<NormalForm>self.game).shape != 33:
            self.contract(scale, beliefs, exponents)
            return 0
        # The same for the hill's shape, in registers.
        for cell in range(9):
            rough[cell] = both_groups(&self.columns, beliefs, cell)
        weigh_roughly(exponents, 3, self.tables, scale, rough + 3, 3, rough + 6, 3)
        weigh_roughly(exponents + 3, 3, self.tables + 27, scale, rough, 3, rough + 6, 3)
        weigh_roughly(exponents + 6, 3, self.tables + 54, scale, rough, 3, rough + 3, 3)
        return 0

    cdef inline void contract(
        self, singles scale, const vec* beliefs, singles* exponents
    ) noexcept nogil:
        cdef Py_ssize_t cell, player, other, row, rows, a, n, n_inner
        cdef const int64_t* offsets = self.game.offsets
        cdef singles* chances = self.chances
        cdef const singles* inner
        cdef singles chance, certain = singles_of(1)
        for cell in range(self.game.cells):
            self.rough_beliefs[cell] = both_groups(&self.columns, beliefs, cell)
        for player in range(self.game.players):
            chances[0], rows, inner, n_inner = certain, 1, &certain, 1
            for other in range(self.game.players):
                if other == player:
                    continue
                for row in reversed(range(rows)):
                    chance = chances[row]
                    for a in range(n_inner):
                        chances[row * n_inner + a] = chance * inner[a]
                rows *= n_inner
                inner, n_inner = self.rough_beliefs + offsets[other], n_actions(self.game, other)
            n = n_actions(self.game, player)
            weigh_roughly(
                exponents + offsets[player], n, self.tables + player * rows * n_inner * n, scale,
                chances, rows, inner, n_inner,
            )


cdef inline void weigh_roughly(
    singles* result, Py_ssize_t n, const float* table, singles scale, const singles* outer,
    Py_ssize_t n_outer, const singles* inner, Py_ssize_t n_inner,
) noexcept nogil:
    """As weigh_rows() does, but with the inner sums first."""
    cdef Py_ssize_t a, i, j
    cdef singles whole, part
    for a in range(n):
        whole = singles_of(0)
        for i in range(n_outer):
            part = inner[0] * singles_of(table[i * n_inner * n + a])
            for j in range(1, n_inner):
                part = fused(inner[j], singles_of(table[(i * n_inner + j) * n + a]), part)
            whole = fused(outer[i], part, whole)
        result[a] = scale * whole


cdef type estimate_for(Game game):
    if isinstance(game, NormalForm):
        return NormalFormEstimate
    if isinstance(game, VehicleTarget):
        return VehicleEstimate
    return MeanDisasterEstimate if isinstance(game, MeanDisaster) else Estimate
