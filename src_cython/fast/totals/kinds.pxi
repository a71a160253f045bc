# The three ways to keep running totals, a way to do without, and the choice between them.
# Needs Totals.

cdef enum:
    # With more edges than this and short rows, running means overflow the cache, and weighing the
    # tables afresh is as quick.
    MOST_SHORT_EDGES = 1 << 17


cdef class EdgeTotals(Totals):
    """For beliefs that each move by a gain of their own: a running mean for each edge."""

    cdef pack* means
    cdef int64_t* first_mean

    cdef int set_up(self, Constraint game) except -1:
        Totals.set_up(self, game)
        cdef const int64_t* edges = self.tables.first_edge
        cdef Py_ssize_t i, width
        self.first_mean = self.integers(game.players + 1)
        for i in range(game.players):
            width = line_width(game, n_actions(game, i))
            self.first_mean[i + 1] = self.first_mean[i] + (edges[i + 1] - edges[i]) * width
        self.means = <pack*>self.allocate(self.first_mean[game.players], sizeof(pack))
        return 0

    cdef void refresh(self, Py_ssize_t player, const vec* beliefs) noexcept nogil:
        cdef Py_ssize_t k, width = self.tables.starts[player + 1] - self.tables.starts[player]
        cdef pack* mean = self.means + self.first_mean[player]
        Totals.refresh(self, player, beliefs)
        for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
            memset(mean, 0, width * sizeof(pack))
            self.add_mean(mean, width, self.tables.edges + k, beliefs)
            mean += width

    cdef void advance(self, Py_ssize_t first, Py_ssize_t last, const vec* gains) noexcept nogil:
        cdef Py_ssize_t i, k, p, start, width
        cdef const int64_t* held = self.held
        cdef bint narrow = self.tables.narrow
        cdef const Edge* edges = self.tables.edges
        cdef pack* mean
        cdef double gain
        cdef pack total, seen
        for i in range(first, last):
            start = self.tables.starts[i]
            width = self.tables.starts[i + 1] - start
            for p in range(width):
                total, mean = self.tables.unary[start + p], self.means + self.first_mean[i] + p
                for k in range(self.tables.first_edge[i], self.tables.first_edge[i + 1]):
                    gain = first_lane(gains[edges[k].neighbour])
                    seen = pack_at(edges[k].inwards, held[edges[k].neighbour] * width + p, narrow)
                    mean[0] = (1 - gain) * mean[0] + gain * seen
                    total, mean = total + mean[0], mean + width
                self.lines[start + p] = total


cdef class SteadyTotals(Totals):
    """For beliefs that all move by one gain, so that the payoffs move by it too.

    They move towards `sums`: what the edges pay against the last actions. Corrections to those
    would drift, so a player whose neighbour has moved adds its own up again.
    """

    cdef void* sums
    cdef char* stale

    cdef int set_up(self, Constraint game) except -1:
        Totals.set_up(self, game)
        self.sums = self.allocate(self.tables.starts[game.players], sizeof(pack))
        self.stale = <char*>self.zeros(game.players, 1)
        return 0

    cdef void start(self) noexcept nogil:
        memset(self.held, 0, self.game.players * sizeof(int64_t))
        memset(self.stale, True, self.game.players)

    cdef void move(self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
            self.stale[self.tables.edges[k].neighbour] = True

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        self.edited[player] = self.stale[player] = True

    cdef void advance(self, Py_ssize_t first, Py_ssize_t last, const vec* gains) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(first, last):
            if self.stale[i]:
                self.add_up(i)
        self.approach(first, last, first_lane(gains[0]), False)

    cdef void add_up(self, Py_ssize_t player) noexcept nogil:
        cdef Py_ssize_t k, p, start = self.tables.starts[player]
        cdef Py_ssize_t width = self.tables.starts[player + 1] - start
        cdef const Edge* edges = self.tables.edges
        cdef pack total
        for p in range(width):
            total = pack_of(0)
            for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
                total += (<pack*>edges[k].inwards)[self.held[edges[k].neighbour] * width + p]
            (<pack*>self.sums)[start + p] = total
        self.stale[player] = False

    cdef inline void approach(
        self, Py_ssize_t first, Py_ssize_t last, double gain, bint narrow
    ) noexcept nogil:
        cdef pack* lines = self.lines
        cdef const pack* unary = self.tables.unary
        cdef Py_ssize_t p
        for p in range(self.tables.starts[first], self.tables.starts[last]):
            lines[p] = (1 - gain) * lines[p] + gain * (unary[p] + pack_at(self.sums, p, narrow))


cdef class WholeTotals(SteadyTotals):
    """Narrow lines add exactly, so a move corrects the neighbours' sums and the utility."""

    cdef double soft, broken  # the last actions' finite payoffs, and minus their broken constraints

    cdef void start(self) noexcept nogil:
        """As if all had played action 0."""
        cdef Py_ssize_t k, cell, c
        cdef int32_t* sums = <int32_t*>self.sums
        cdef Edge edge
        memset(self.held, 0, self.game.players * sizeof(int64_t))
        memset(sums, 0, self.tables.starts[self.game.players] * sizeof(pack))
        for k in range(self.tables.first_edge[self.game.players]):
            edge = self.tables.edges[k]
            for cell in range(edge.width * PACKED):
                sums[<int64_t>edge.start * PACKED + cell] += (<int32_t*>edge.outwards)[cell]
        self.soft = self.broken = 0
        for c in range(self.game.count):
            self.tally(c, 1)

    cdef void tally(self, Py_ssize_t constraint, double sign) noexcept nogil:
        cdef Py_ssize_t k, player, cell = 0
        for k in range(self.game.starts[constraint], self.game.starts[constraint + 1]):
            player = self.game.scopes[k]
            cell = cell * n_actions(self.game, player) + self.held[player]
        cdef double cost = self.game.costs[self.game.tables[constraint] + cell]
        self.soft -= sign * cost if cost < INFINITY else 0
        self.broken -= sign if cost == INFINITY else 0

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        cdef Py_ssize_t k, cell, start = self.tables.starts[player]
        cdef Py_ssize_t cells = (self.tables.starts[player + 1] - start) * PACKED
        cdef int32_t* sums = <int32_t*>self.sums + start * PACKED
        cdef const Edge* edges = self.tables.edges
        cdef const int32_t* line
        self.edited[player] = True
        memset(sums, 0, cells * sizeof(int32_t))
        for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
            line = <int32_t*>edges[k].inwards + self.held[edges[k].neighbour] * cells
            for cell in range(cells):
                sums[cell] += line[cell]

    cdef void advance(self, Py_ssize_t first, Py_ssize_t last, const vec* gains) noexcept nogil:
        self.approach(first, last, first_lane(gains[0]), True)

    cdef void move(self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new) noexcept nogil:
        cdef Py_ssize_t cell = self.tables.starts[player] * PACKED
        self.soft += self.payoff(cell + new) - self.payoff(cell + old)
        if self.game.has_hard:
            cell += packs_for(n_actions(self.game, player)) * PACKED
            self.broken += self.payoff(cell + new) - self.payoff(cell + old)
        # A constant width unrolls the short lines.
        if self.tables.width == 1:
            self.correct(player, old, new, 1)
        elif self.tables.width == 2:
            self.correct(player, old, new, 2)
        elif self.tables.width == 4:
            self.correct(player, old, new, 4)
        else:
            self.correct(player, old, new, 0)

    cdef inline double payoff(self, Py_ssize_t cell) noexcept nogil:
        return (<double*>self.tables.unary)[cell] + (<int32_t*>self.sums)[cell]

    cdef inline double expected_gain(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, const vec* beliefs
    ) noexcept nogil:
        """Of a move, against any beliefs, for a player with no hard constraint."""
        cdef Py_ssize_t k, p, width
        cdef const double* unary = <double*>(self.tables.unary + self.tables.starts[player])
        cdef const Axis* axis
        cdef const void* lines
        cdef pack chances, sums = pack_of(0)
        for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
            axis = self.game.axes + k
            lines, width = self.tables.edges[k].outwards, self.tables.edges[k].width
            for p in range(packs_for(axis.n)):
                chances = load_part(
                    beliefs + axis.offset + p * PACKED, min(axis.n - p * PACKED, <int64_t>PACKED)
                )
                sums += chances * (
                    pack_at(lines, new * width + p, True) - pack_at(lines, old * width + p, True)
                )
        cdef double gain = unary[new] - unary[old]
        for p in range(PACKED):
            gain += (<double*>&sums)[p]
        return gain

    cdef inline void correct(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, Py_ssize_t common_width
    ) noexcept nogil:
        cdef int32_t* sums = <int32_t*>self.sums
        cdef const Edge* edges = self.tables.edges
        cdef const int32_t* lines
        cdef Py_ssize_t k, width
        for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
            lines, width = <int32_t*>edges[k].outwards, common_width or edges[k].width
            add_difference(
                sums + <int64_t>edges[k].start * PACKED, lines + new * width * PACKED,
                lines + old * width * PACKED, width,
            )

    cdef int outcome(self, const vec* actions, vec* utility, vec* own) except -1 nogil:
        cdef Py_ssize_t i, cell
        utility[0] = bounded(self.game, splat(-INFINITY if self.broken else self.soft))
        for i in range(self.game.players):
            cell = self.tables.starts[i] * PACKED + self.held[i]
            own[i] = splat(self.payoff(cell))
            if self.broken and self.payoff(cell + packs_for(n_actions(self.game, i)) * PACKED):
                own[i] = splat(-INFINITY)
        return 0


cdef class Contraction(Totals):
    """For a memory that is not linear: Constraint.expect's very sums, a pack at a time."""

    cdef int expect(
        self, const Round* round, Rule rule, const vec* rule_state, const vec* beliefs,
        const vec* gains, vec* payoffs, Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        cdef Py_ssize_t i, p, packs
        cdef double hard
        for i in range(first, last if LANES == 1 else 0):
            self.verdicts[i], packs = UNDECIDED, packs_for(n_actions(self.game, i))
            hard = hard_cost_for(self.game, round, i)
            # Two packs share each chance, and hide each other's latency.
            for p in range(0, packs, 2):
                if self.tables.narrow and not self.game.has_hard:
                    self.weigh(i, p, min(p + 1, packs - 1), beliefs, payoffs, hard, True, False)
                else:
                    self.weigh(
                        i, p, min(p + 1, packs - 1), beliefs, payoffs, hard, self.tables.narrow,
                        self.game.has_hard,
                    )
        return 0

    cdef inline void weigh(
        self, Py_ssize_t player, Py_ssize_t p, Py_ssize_t q, const vec* beliefs, vec* payoffs,
        double hard, bint narrow, bint has_hard,
    ) noexcept nogil:
        """Packs p and q of a player's payoffs."""
        cdef Py_ssize_t k, b, line, n = n_actions(self.game, player), packs = packs_for(n)
        cdef Py_ssize_t width = 2 * packs if has_hard else packs
        cdef Py_ssize_t edge = self.tables.first_edge[player]
        cdef const Link* link
        cdef const Axis* axis
        cdef const void* lines
        cdef pack one, other, front = pack_of(0), back = pack_of(0)
        for k in range(self.game.first_link[player], self.game.first_link[player + 1]):
            link, axis = self.game.links + k, self.game.axes + edge
            if link.others == 0:
                front -= costs_in(link.table, n, p, hard)
                back -= costs_in(link.table, n, q, hard)
                continue
            lines, edge = self.tables.edges[edge].inwards, edge + 1
            for b in range(axis.n):
                line = b * width
                one, other = pack_at(lines, line + p, narrow), pack_at(lines, line + q, narrow)
                if has_hard:
                    one += hard * pack_at(lines, line + packs + p, narrow)
                    other += hard * pack_at(lines, line + packs + q, narrow)
                front += first_lane(beliefs[axis.offset + b]) * one
                back += first_lane(beliefs[axis.offset + b]) * other
        payoffs += self.game.offsets[player]
        store_part(payoffs + p * PACKED, min(n - p * PACKED, <Py_ssize_t>PACKED), front)
        store_part(payoffs + q * PACKED, min(n - q * PACKED, <Py_ssize_t>PACKED), back)


cdef inline pack costs_in(
    const double* row, Py_ssize_t n, Py_ssize_t p, double hard
) noexcept nogil:
    """Pack p of a table of one player."""
    cdef pack costs = pack_of(0)
    cdef Py_ssize_t a
    for a in range(p * PACKED, min(n, (p + 1) * PACKED)):
        (<double*>&costs)[a - p * PACKED] = row[a] if row[a] < INFINITY else hard
    return costs


cdef Totals totals_for(Game game, Memory memory):
    """None if they do not apply."""
    if LANES != 1 or totals_size(game, memory) == 0:
        return None
    cdef Totals totals = EdgeTotals() if memory.linear else Contraction()
    if memory.steady:
        totals = WholeTotals() if pair_tables_of(game).narrow else SteadyTotals()
    totals.set_up(game)
    return totals


cdef double totals_size(Game game, Memory memory) noexcept:
    """At least as many bytes as running totals take, or 0 if they do not apply."""
    if not isinstance(game, Constraint):
        return 0
    cdef Constraint graph = <Constraint>game
    # Rules that respond to last actions keep sums of payoffs, so theirs must agree to the bit.
    if not graph.pairwise or memory.myopic and (graph.has_hard or not graph.whole):
        return 0
    if short_pairs(graph) and not memory.steady:
        if not memory.linear or graph.first_axis[game.players] > MOST_SHORT_EDGES:
            return 0
    # An edge counts packs in 32 bits.
    if 2 * game.cells > INT32_MAX:
        return 0
    cdef Py_ssize_t i, narrowest = game.widest
    for i in range(game.players):
        narrowest = min(narrowest, n_actions(game, i))
    # Padding costs the narrowest player most; a pack more covers the others' rounding up.
    cdef double padding = (1.0 + <double>PACKED / narrowest) * (2 if graph.has_hard else 1)
    cdef double numbers = 3.0 * graph.n_costs + 3.0 * game.cells + graph.line_cells
    return 8 * numbers * padding + graph.first_link[game.players] * sizeof(Edge)
