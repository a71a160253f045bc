# Running totals: a lone run's payoffs in a game of pairwise constraints, without the contraction
# of every table in every round. Needs Constraint, PairTables and responses.pxi.
#
# Payoffs are linear in each neighbour's belief, so under a linear memory they follow the same
# recursion as that belief. They differ from Constraint.expect's by rounding alone. Where that could
# change a choice the engine asks Constraint.expect after all, so the actions stay the same.

cdef enum:  # what a player's payoffs show, if they do not show one best action
    UNDECIDED = -1
    IN_DOUBT = -2


cdef class Totals(Owner):
    """Subclasses keep `lines`, each player's payoffs, up to date."""

    cdef Constraint game
    cdef PairTables tables
    cdef int64_t* held  # last round's actions
    cdef pack* lines
    cdef double* bests  # each player's best payoff
    cdef int64_t* verdicts  # at temperature 0, its one best action; or else negative
    cdef char* edited  # players whose lines date from before a change of the game
    cdef int64_t edited_in  # the last round that began with one

    cdef int set_up(self, Constraint game) except -1:
        self.game, self.tables = game, pair_tables_of(game)
        self.held = self.integers(game.players)
        self.verdicts = self.integers(game.players)
        self.bests = self.floats(game.players)
        self.lines = <pack*>self.allocate(self.tables.starts[game.players], sizeof(pack))
        self.edited = <char*>self.zeros(game.players, 1)
        return 0

    cdef void start(self) noexcept nogil:
        pass

    cdef void resume(self, const vec* actions) noexcept nogil:
        """Start in the middle of a run, after a round of these actions."""
        self.start()
        self.follow(actions)
        memset(self.edited, True, self.game.players)

    cdef void tally(self, Py_ssize_t constraint, double sign) noexcept nogil:
        """Take a constraint out of the utility before it is edited, and put it in again after."""

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        """Some of a player's tables have been edited."""
        self.edited[player] = True

    cdef void refresh(self, Py_ssize_t player, const vec* beliefs) noexcept nogil:
        """Work a line out from the beliefs."""
        cdef Py_ssize_t k, start = self.tables.starts[player]
        cdef Py_ssize_t width = self.tables.starts[player + 1] - start
        memcpy(self.lines + start, self.tables.unary + start, width * sizeof(pack))
        for k in range(self.tables.first_edge[player], self.tables.first_edge[player + 1]):
            self.add_mean(self.lines + start, width, self.tables.edges + k, beliefs)

    cdef void advance(self, Py_ssize_t first, Py_ssize_t last, const vec* gains) noexcept nogil:
        """Move some players' lines as the beliefs have moved."""

    cdef void follow(self, const vec* actions) noexcept nogil:
        """Take in a round's actions."""
        cdef Py_ssize_t i, action
        for i in range(self.game.players):
            action = action_in(actions + i, 0, n_actions(self.game, i))
            if action != self.held[i]:
                self.move(i, self.held[i], action)
                self.held[i] = action

    cdef void move(self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new) noexcept nogil:
        pass

    cdef int outcome(self, const vec* actions, vec* utility, vec* own) except -1 nogil:
        return self.game.outcome(actions, utility, own, NULL)

    cdef void add_mean(
        self, pack* total, Py_ssize_t width, const Edge* edge, const vec* beliefs
    ) noexcept nogil:
        """Add an edge's lines, each by the chance of the neighbour's action."""
        cdef Py_ssize_t b, p, n = n_actions(self.game, edge.neighbour)
        cdef const vec* belief = beliefs + self.game.offsets[edge.neighbour]
        cdef bint narrow = self.tables.narrow
        cdef pack mean
        for p in range(width):
            mean = pack_of(0)
            for b in range(n):
                mean += first_lane(belief[b]) * pack_at(edge.inwards, b * width + p, narrow)
            total[p] += mean

    cdef int expect(
        self, const Round* round, Rule rule, const vec* rule_state, const vec* beliefs,
        const vec* gains, vec* payoffs, Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        """What Constraint.expect does, given how far the beliefs have moved since last round."""
        cdef Py_ssize_t i
        # Batch builds never come here, and need not compile it.
        if LANES != 1:
            return 0
        if round.number % REFRESH_ROUNDS == 0:
            for i in range(first, last):
                self.refresh(i, beliefs)
        else:
            self.advance(first, last, gains)
        for i in range(first, last if round.number == self.edited_in else 0):
            if self.edited[i]:
                self.edited[i] = False
                self.refresh(i, beliefs)
        # A constant count unrolls the short lines.
        cdef Py_ssize_t count = 0 if self.game.has_hard else self.tables.width
        if count == 1:
            self.write(round, rule, rule_state, payoffs, first, last, 1)
        elif count == 2:
            self.write(round, rule, rule_state, payoffs, first, last, 2)
        else:
            self.write(round, rule, rule_state, payoffs, first, last, 0)
        for i in range(first, last):
            if self.verdicts[i] == IN_DOUBT:
                self.game.expect(round, beliefs, payoffs, i, i + 1, work)
        return 0

    cdef inline void write(
        self, const Round* round, Rule rule, const vec* rule_state, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, Py_ssize_t common_count,
    ) noexcept nogil:
        """In two passes, since the processor overlaps only short chains of work."""
        cdef const int64_t* offsets = self.game.offsets
        cdef const int64_t* starts = self.tables.starts
        cdef const pack* lines = self.lines
        cdef double* bests = self.bests
        cdef Py_ssize_t i, p, n, count
        cdef double hard = 0, temperature = round.temperature
        cdef pack part, most
        for i in range(first, last):
            n = offsets[i + 1] - offsets[i]
            count, most = common_count or packs_for(n), pack_of(LOWEST_PAYOFF)
            if not common_count and self.game.has_hard:
                hard = hard_cost_for(self.game, round, i)
            for p in range(count):
                part = payoffs_at(lines + starts[i], p, count, hard)
                most = pack_max(most, part)
                store_part(
                    payoffs + offsets[i] + p * PACKED, PACKED if p < count - 1 else n - p * PACKED,
                    part,
                )
            bests[i] = pack_largest(most)
        for i in range(first, last):
            if round.units != NULL:
                temperature = first_lane(
                    rule.temperature_for(round, i, rule_state + rule_offset(rule, self.game, i))
                )
            if temperature > 0:
                self.verdicts[i] = (
                    UNDECIDED if temperature > COLD_TOLERANCE * fabs(bests[i]) else IN_DOUBT
                )
            else:
                self.verdicts[i] = self.verdict(round, i, payoffs, common_count)

    cdef inline int64_t verdict(
        self, const Round* round, Py_ssize_t player, const vec* payoffs, Py_ssize_t common_count
    ) noexcept nogil:
        cdef Py_ssize_t p, n = n_actions(self.game, player), count = common_count or packs_for(n)
        cdef double best = self.bests[player], floor = tie_floor_for(self.game, round, player)
        cdef double margin = first_lane(tie_margin(splat(best), floor)), hard = 0
        if margin < VANISHING_PAYOFF and any_vanishing(payoffs + self.game.offsets[player], n):
            return IN_DOUBT
        if not common_count and self.game.has_hard:
            hard = hard_cost_for(self.game, round, player)
        # Only a payoff about one margin behind could be a tie in one sum and not in the other.
        cdef pack part, sure = pack_of(best - 0.5 * margin), possible = pack_of(best - 1.5 * margin)
        cdef uint64_t flags, differences = 0, tied = 0
        for p in range(count):
            part = payoffs_at(self.lines + self.tables.starts[player], p, count, hard)
            flags = pack_reaching(part, sure)
            differences |= flags ^ pack_reaching(part, possible)
            tied |= flags << (p * PACKED % 64)
        if differences:
            return IN_DOUBT
        return lowest_bit(tied) if count * PACKED <= 64 and tied & (tied - 1) == 0 else UNDECIDED


cdef inline pack payoffs_at(
    const pack* line, Py_ssize_t p, Py_ssize_t count, double hard
) noexcept nogil:
    if hard:
        return line[p] + hard * line[count + p]
    return line[p]


cdef bint any_vanishing(const vec* payoffs, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(n):
        if 0 < fabs(first_lane(payoffs[a])) < VANISHING_PAYOFF / TIE_TOLERANCE:
            return True
    return False
