# A player's payoff is minus the expected cost of the constraints that it is in.
# Needs Game and rows.pxi.

# A large graph is mostly these two, so they count in 32 bits.
cdef struct Axis:
    # What a round needs of another player, copied here to spare a look-up far away in memory.
    int32_t player
    int32_t offset
    int32_t n
    int32_t stride  # between its actions, in the table

cdef struct Link:  # one player's part in one constraint
    const double* table
    int32_t stride
    int32_t others  # so many axes belong to it

cdef enum:
    SHORT_ROW = 4  # up to here, a player's payoffs are summed in registers


cdef class Constraint(Game):
    """Constraint c joins scopes[starts[c]:starts[c + 1]], and its table is at costs[tables[c]].

    `hard_cost` stands in for inf, which would leave a player nothing to compare. A constraint that
    is to be edited needs a table of its own, in `costs` that no other game reads.
    """

    cdef Py_ssize_t count
    cdef const int64_t* starts
    cdef const int64_t* scopes
    cdef const int64_t* tables
    cdef const double* costs
    cdef double upper_bound  # a total cost that reaches it is forbidden too
    # Each player's links and their axes lie together, so that a round reads them in one sweep.
    cdef Link* links
    cdef Axis* axes
    cdef int64_t* first_link
    cdef int64_t* first_axis

    # For running totals.
    cdef Py_ssize_t n_costs
    cdef double line_cells  # the sum, over links, of their player's actions
    cdef double largest_cost  # of the finite ones, in size
    cdef bint pairwise, has_hard, whole  # whole: so that sums of finite costs are exact
    cdef PairTables pair_tables  # made on first use

    def __init__(
        self, offsets, tie_floor, starts, scopes, tables, costs, double hard_cost,
        double upper_bound=INFINITY,
    ):
        Game.__init__(self, offsets, tie_floor)
        cdef Py_ssize_t c
        self.count = len(tables)
        self.starts = <int64_t*>self.borrow(starts, self.count + 1, False)
        self.scopes = <int64_t*>self.borrow(scopes, self.starts[self.count], False)
        self.tables = <int64_t*>self.borrow(tables, self.count, False)
        self.n_costs = len(costs)
        self.costs = <double*>self.borrow(costs, self.n_costs, False)
        self.penalty, self.upper_bound = hard_cost, upper_bound
        self.make_room()
        self.link()
        self.pairwise = self.whole = True
        for c in range(self.count):
            self.pairwise &= self.starts[c + 1] - self.starts[c] <= 2
        self.allow_for(costs)

    def allow_for(self, costs):
        """Have running totals laid out so that they can hold these costs too."""
        cdef Py_ssize_t cell, count = len(costs)
        cdef const double* values = <double*>contents(costs, count, False)
        cdef double cost, limit = TWO_TO_52 / 2 / max(1, self.count)
        for cell in range(count):
            cost = values[cell]
            if cost == INFINITY:
                self.has_hard = True
                continue
            self.largest_cost = max(self.largest_cost, fabs(cost))
            self.whole &= fabs(cost) < limit and <int64_t>cost == cost

    def measure(self, units):
        cdef Py_ssize_t i
        cdef Units* rows = <Units*>contents(units, self.players * (sizeof(Units) // 8), True)
        with nogil:
            for i in range(self.players):
                measure_units(self, i, rows + i)
        return True

    cdef int make_room(self) except -1:
        """Leave first_link and first_axis at the end of each player's part, for link() to fill."""
        cdef Py_ssize_t c, k, i
        self.first_link = self.integers(self.players + 1)
        self.first_axis = self.integers(self.players + 1)
        for c in range(self.count):
            for k in range(self.starts[c], self.starts[c + 1]):
                self.first_link[self.scopes[k]] += 1
                self.first_axis[self.scopes[k]] += self.starts[c + 1] - self.starts[c] - 1
        for i in range(self.players):
            self.first_link[i + 1] += self.first_link[i]
            self.first_axis[i + 1] += self.first_axis[i]
        self.links = <Link*>self.allocate(self.first_link[self.players], sizeof(Link))
        self.axes = <Axis*>self.zeros(self.first_axis[self.players] + AHEAD, sizeof(Axis))
        return 0

    cdef int link(self) except -1:
        cdef Py_ssize_t c, own, k, player, other, stride
        cdef Link* link
        for c in reversed(range(self.count)):
            for own in range(self.starts[c], self.starts[c + 1]):
                player, stride = self.scopes[own], 1
                self.first_link[player] -= 1
                link = self.links + self.first_link[player]
                link.table = self.costs + self.tables[c]
                link.others = self.starts[c + 1] - self.starts[c] - 1
                for k in reversed(range(self.starts[c], self.starts[c + 1])):
                    other = self.scopes[k]
                    if k == own:
                        link.stride = stride
                    else:
                        self.first_axis[player] -= 1
                        self.axes[self.first_axis[player]] = Axis(
                            other, self.offsets[other], n_actions(self, other), stride
                        )
                    stride *= n_actions(self, other)
                if stride > INT32_MAX or self.cells > INT32_MAX:
                    raise ValueError("a table's cells and a game's actions must be under 2**31")
                self.cost += 10 + stride
                self.line_cells += n_actions(self, player)
        return 0

    cdef void write(self, const Span* span, const double* values) noexcept nogil:
        cdef double* table = <double*>self.costs + self.tables[span.target]
        cdef Py_ssize_t k
        memcpy(table, values, span.count * sizeof(double))
        if LANES == 1 and self.pair_tables is not None:
            for k in range(self.starts[span.target], self.starts[span.target + 1]):
                self.pair_tables.lay_out_again(self, self.scopes[k], table)

    cdef Py_ssize_t players_in(self, Py_ssize_t target, const int64_t** players) noexcept nogil:
        players[0] = self.scopes + self.starts[target]
        return self.starts[target + 1] - self.starts[target]

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        cdef Py_ssize_t player, n, k
        cdef double hard
        cdef const Link* link
        cdef const Axis* axis
        cdef vec* row
        for player in range(first, last):
            row, n = payoffs + self.offsets[player], n_actions(self, player)
            hard = hard_cost_for(self, round, player)
            if LANES == 1 and round.actions != NULL:
                # A constant n unrolls the short rows.
                if n == 2:
                    self.look_up(row, 2, player, round.actions, hard)
                elif n == 3:
                    self.look_up(row, 3, player, round.actions, hard)
                elif n == 4:
                    self.look_up(row, 4, player, round.actions, hard)
                else:
                    self.look_up(row, n, player, round.actions, hard)
                continue
            if short_pairs(self):
                if n == 2:
                    self.weigh_pairs(row, 2, player, beliefs, hard)
                    continue
                if n == 3:
                    self.weigh_pairs(row, 3, player, beliefs, hard)
                    continue
                if n == SHORT_ROW:
                    self.weigh_pairs(row, SHORT_ROW, player, beliefs, hard)
                    continue
            fill(row, n, splat(0))
            axis = self.axes + self.first_axis[player]
            for k in range(self.first_link[player], self.first_link[player + 1]):
                link = self.links + k
                prefetch_part(beliefs + axis[AHEAD - 1].offset)
                self.average(row, n, link, link.table, axis, link.others, beliefs, splat(1), hard)
                axis += link.others
        return 0

    cdef inline void look_up(
        self, vec* row, Py_ssize_t n, Py_ssize_t player, const vec* actions, double hard
    ) noexcept nogil:
        """What average() would give when the others' actions are certain."""
        cdef vec[SHORT_ROW] registers
        cdef vec* sums = &registers[0] if n <= SHORT_ROW else row
        cdef const Axis* axis = self.axes + self.first_axis[player]
        cdef const double* line
        cdef Py_ssize_t k, a, _
        fill(sums, n, splat(0))
        for k in range(self.first_link[player], self.first_link[player + 1]):
            line = self.links[k].table
            prefetch_part(actions + axis[AHEAD - 1].player)
            for _ in range(self.links[k].others):
                a = action_in(actions + axis.player, 0, axis.n)
                line, axis = line + a * axis.stride, axis + 1
            charge(sums, n, line, self.links[k].stride, splat(1), hard)
        for a in range(n if n <= SHORT_ROW else 0):
            row[a] = sums[a]

    cdef inline void weigh_pairs(
        self, vec* row, Py_ssize_t n, Py_ssize_t player, const vec* beliefs, double hard
    ) noexcept nogil:
        """What average() would give, for short_pairs()."""
        cdef vec[SHORT_ROW] sums
        cdef const Axis* axis = self.axes + self.first_axis[player]
        cdef const Link* link
        cdef Py_ssize_t k, a, b
        fill(sums, n, splat(0))
        for k in range(self.first_link[player], self.first_link[player + 1]):
            link = self.links + k
            if link.others == 0:
                charge(sums, n, link.table, 1, splat(1), hard)
                continue
            prefetch_part(beliefs + axis[AHEAD - 1].offset)
            for b in range(n):
                charge(
                    sums, n, link.table + b * axis.stride, link.stride, beliefs[axis.offset + b],
                    hard,
                )
            axis += 1
        for a in range(n):
            row[a] = sums[a]

    cdef void average(
        self, vec* row, Py_ssize_t n, const Link* link, const double* line, const Axis* axis,
        Py_ssize_t others, const vec* beliefs, vec chance, double hard,
    ) noexcept nogil:
        """Charge the row for every joint action of the remaining `others`, by its chance."""
        if others == 0:
            charge(row, n, line, link.stride, chance, hard)
            return
        cdef const vec* belief = beliefs + axis.offset
        cdef Py_ssize_t b
        for b in range(axis.n):
            if all_lanes(equal(belief[b], splat(0))):
                continue
            if others == 1:
                charge(row, n, line + b * axis.stride, link.stride, chance * belief[b], hard)
            else:
                self.average(
                    row, n, link, line + b * axis.stride, axis + 1, others - 1, beliefs,
                    chance * belief[b], hard,
                )

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        result[0] = self.utility_of(actions, NULL)
        return 0

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        fill(own, self.players, splat(0))
        utility[0] = self.utility_of(actions, own)
        return 0

    cdef inline vec utility_of(self, const vec* actions, vec* own) noexcept nogil:
        """Each table's cost is also taken off any `own` payoffs of its players."""
        cdef Py_ssize_t c, k, n, size
        cdef vec cell, cost, utility = splat(0)
        for c in range(self.count):
            cell, size = splat(0), 1
            for k in range(self.starts[c], self.starts[c + 1]):
                n = n_actions(self, self.scopes[k])
                cell, size = cell * <double>n + actions[self.scopes[k]], size * n
            cost = gather(self.costs + self.tables[c], size, cell)
            utility -= cost
            for k in range(self.starts[c], self.starts[c + 1] if own != NULL else 0):
                own[self.scopes[k]] -= cost
        return bounded(self, utility)


cdef inline bint short_pairs(Constraint game) noexcept nogil:
    """Whether no table joins more than two players, and all have the same few actions."""
    return game.pairwise and game.widest <= SHORT_ROW and game.cells == game.widest * game.players


cdef inline vec bounded(Constraint game, vec utility) noexcept nogil:
    return where(less(splat(-game.upper_bound), utility), utility, splat(-INFINITY))


cdef inline double hard_cost_for(
    Constraint game, const Round* round, Py_ssize_t player
) noexcept nogil:
    if round.units == NULL:
        return game.penalty * round.penalty
    cdef double share = round.penalty if round.penalties == NULL else round.penalties[player]
    return round.units[player].hard_base + share * round.units[player].hard_range


cdef inline void charge(
    vec* row, Py_ssize_t n, const double* line, Py_ssize_t stride, vec chance, double hard
) noexcept nogil:
    cdef Py_ssize_t a
    cdef double cost
    for a in range(n):
        cost = line[a * stride]
        row[a] -= chance * (cost if cost < INFINITY else hard)
