# A constraint game's tables of one and two players, laid out for running totals.
# Needs Constraint's links and simd.h.
#
# A line holds one player's payoffs from one table, given the other's action, in whole packs. If the
# game has hard constraints, as many packs follow with -1 for each forbidden action. Lines of small
# whole costs are `narrow`: they are stored as 32-bit integers, which halves the traffic.

cdef struct Edge:  # from a player to a neighbour
    const void* inwards  # the player's lines, one for each action of the neighbour
    const void* outwards  # the neighbour's lines
    int64_t neighbour
    int32_t start  # the neighbour's, copied here to spare a look-up far away in memory
    int32_t width


cdef class PairTables(Owner):
    cdef bint narrow
    cdef int64_t* starts  # player i's line is starts[i] to starts[i + 1] in a flat array of packs
    cdef Py_ssize_t width  # every line's, or 0 if they differ
    cdef int64_t* first_edge
    cdef Edge* edges
    cdef pack* unary  # the sum of each player's tables of one, which is never narrow
    cdef char* room  # the unused end of a block of lines
    cdef Py_ssize_t room_left

    cdef int build(self, Constraint game) except -1:
        cdef Py_ssize_t i, width, degree = 0
        self.first_edge = game.first_axis
        self.starts = self.integers(game.players + 1)
        self.width = line_width(game, game.widest)
        for i in range(game.players):
            width = line_width(game, n_actions(game, i))
            self.starts[i + 1] = self.starts[i] + width
            self.width *= width == self.width
            degree = max(degree, self.first_edge[i + 1] - self.first_edge[i])
        self.narrow = game.whole and 2 * max(1.0, game.largest_cost) * degree < INT32_MAX
        self.unary = <pack*>self.zeros(self.starts[game.players], sizeof(pack))
        self.edges = <Edge*>self.allocate(self.first_edge[game.players], sizeof(Edge))
        # Constraints that share a table share its lines, which are found here by its first cell.
        cdef Owner scratch = Owner()
        cdef void** laid_out = <void**>scratch.zeros(2 * game.n_costs, sizeof(void*))
        for i in range(game.players):
            self.add_player(game, i, laid_out)
        return 0

    cdef int add_player(self, Constraint game, Py_ssize_t player, void** laid_out) except -1:
        cdef Py_ssize_t k, n = n_actions(game, player), edge = self.first_edge[player]
        cdef const Link* link
        cdef const Axis* other
        cdef Axis own
        self.add_up_unary(game, player)
        for k in range(game.first_link[player], game.first_link[player + 1]):
            link, other = game.links + k, game.axes + edge
            own = Axis(player, 0, n, link.stride)
            if link.others == 0:
                continue
            self.edges[edge] = Edge(
                self.lines(game, link.table, &own, other, laid_out),
                self.lines(game, link.table, other, &own, laid_out),
                other.player, self.starts[other.player], line_width(game, other.n),
            )
            edge += 1
        return 0

    cdef void add_up_unary(self, Constraint game, Py_ssize_t player) noexcept nogil:
        cdef Py_ssize_t k, a, n = n_actions(game, player)
        cdef pack* unary = self.unary + self.starts[player]
        cdef Axis own = Axis(player, 0, n, 1)
        memset(unary, 0, line_width(game, n) * sizeof(pack))
        for a in range(n, packs_for(n) * PACKED):
            (<double*>unary)[a] = LOWEST_PAYOFF
        for k in range(game.first_link[player], game.first_link[player + 1]):
            if game.links[k].others == 0:
                add_line(unary, 0, False, game.links[k].table, &own)

    cdef void lay_out_again(
        self, Constraint game, Py_ssize_t player, const double* table
    ) noexcept nogil:
        """A player's lines from one of its tables, which has been edited."""
        cdef Py_ssize_t edge = self.first_edge[player]
        cdef const Link* link = game.links + game.first_link[player]
        while link.table != table:
            edge, link = edge + link.others, link + 1
        cdef Axis own = Axis(player, 0, n_actions(game, player), link.stride)
        if link.others:
            self.fill_lines(game, <void*>self.edges[edge].inwards, table, &own, game.axes + edge)
        else:
            self.add_up_unary(game, player)

    cdef void fill_lines(
        self, Constraint game, void* lines, const double* table, const Axis* own, const Axis* other
    ) noexcept nogil:
        cdef Py_ssize_t b, width = line_width(game, own.n)
        memset(lines, 0, other.n * width * sizeof(pack) // (2 if self.narrow else 1))
        for b in range(other.n):
            add_line(lines, b * width, self.narrow, table + b * other.stride, own)

    cdef void* lines(
        self, Constraint game, const double* table, const Axis* own, const Axis* other,
        void** laid_out,
    ) except NULL:
        # The strides are equal if the second player has one action.
        cdef bint first = own.stride > other.stride or own.stride == other.stride and own.n > 1
        cdef void** found = laid_out + 2 * (table - game.costs) + first
        if found[0] == NULL:
            found[0] = self.take(other.n * line_width(game, own.n), packs_for(game.n_costs))
            self.fill_lines(game, found[0], table, own, other)
        return found[0]

    cdef void* take(self, Py_ssize_t count, Py_ssize_t block) except NULL:
        """Room for so many packs. Lines lie in a few large blocks, which get huge pages."""
        cdef Py_ssize_t size = sizeof(pack) // (2 if self.narrow else 1)
        if count > self.room_left:
            self.room_left = max(count, block)
            self.room = <char*>self.allocate(self.room_left, size)
        self.room, self.room_left = self.room + count * size, self.room_left - count
        return self.room - count * size


cdef PairTables pair_tables_of(Constraint game):
    cdef PairTables tables
    # Threads share the game, and this is all that it makes after its constructor.
    with cython.critical_section(game):
        if game.pair_tables is None:
            tables = PairTables()
            tables.build(game)
            game.pair_tables = tables
        return game.pair_tables


cdef inline Py_ssize_t packs_for(Py_ssize_t n) noexcept nogil:
    return <size_t>(n + PACKED - 1) // PACKED


cdef inline Py_ssize_t line_width(Constraint game, Py_ssize_t n) noexcept nogil:
    return packs_for(n) * (2 if game.has_hard else 1)


cdef inline pack pack_at(const void* lines, Py_ssize_t index, bint narrow) noexcept nogil:
    return widened(<int32_t*>lines + index * PACKED) if narrow else (<pack*>lines)[index]


cdef void add_line(
    void* lines, Py_ssize_t start, bint narrow, const double* costs, const Axis* own
) noexcept nogil:
    cdef Py_ssize_t a, cell
    cdef double cost
    for a in range(own.n):
        cost, cell = costs[a * own.stride], start * PACKED + a
        if cost == INFINITY:
            cost, cell = 1, cell + packs_for(own.n) * PACKED
        if narrow:
            (<int32_t*>lines)[cell] -= <int32_t>cost
        else:
            (<double*>lines)[cell] -= cost
