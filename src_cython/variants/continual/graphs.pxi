# Adoption in a constraint game, where a player knows only its own tables and hears only its
# neighbours. Needs Adoption, Constraint and Totals.
#
# A player moves only to the trial that it announced last round, so its neighbours know what to be
# wary of. If it keeps all of its hard constraints, it moves only where they allow it whichever of
# its neighbours do the same. So, while no message is lost and the game stands still, actions that
# keep every hard constraint go on doing so.
#
# Trials alone would wander for ever among plans of nearly equal cost, and drag the actions along.
# So the longer a player's tables stand still, the more its trials respond to the others' actions.

cdef struct History:  # what a player remembers of its own tables
    double age  # rounds since they changed; a small change takes off only a part
    double signature
    double record  # the best payoff that a trial has been offered since then


cdef class GraphAdoption(Adoption):
    """`payoffs` holds what each action pays against the others' last actions."""

    cdef Constraint graph
    cdef History* histories
    cdef double* prices  # each player's share of the hard cost, that its trials go by
    cdef char* edited  # players whose tables may have changed since their last turn
    cdef char* stale  # players whose payoffs date from before a neighbour's move

    def __init__(self, Game game not None, *arguments):
        Adoption.__init__(self, game, *arguments)
        self.graph = game
        self.histories = <History*>self.allocate(game.players, sizeof(History))
        self.prices = self.floats(game.players)
        self.edited = <char*>self.zeros(game.players, 1)
        self.stale = <char*>self.zeros(game.players, 1)

    cdef list parts(self, Py_ssize_t player):
        return Adoption.parts(self, player) + [
            part("history", "own", self.histories + player, sizeof(History) // 8, 0),
            part("hard price", "own", self.prices + player, 1, 0),
        ]

    cdef void start(self, int64_t run) noexcept nogil:
        cdef Py_ssize_t i
        Adoption.start(self, run)
        for i in range(self.game.players):
            self.histories[i], self.prices[i], self.edited[i] = History(0, 0, -INFINITY), 1, True

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        Adoption.take_up(self, game, rule, totals)
        self.graph = game
        memset(self.edited, True, game.players)
        # Totals of the actions pay only where they can be corrected exactly, move by move.
        if totals and pair_tables_of(game).narrow:
            self.keep_totals(rule.memory)
        return 0

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        Adoption.revisit(self, player)
        self.edited[player] = True

    cdef void note(self, Py_ssize_t player, vec trial) noexcept nogil:
        cdef Py_ssize_t k
        if self.heard_actions[player] != first_lane(self.actions[player]):
            for k in range(self.graph.first_axis[player], self.graph.first_axis[player + 1]):
                self.stale[self.graph.axes[k].player] = True
        Adoption.note(self, player, trial)

    cdef void prepare(self, Incremental trials, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i, a
        cdef double anchoring, best
        cdef History* history
        cdef double* payoffs
        cdef const double* certain
        for i in range(first, last if LANES == 1 else 0):
            history = self.histories + i
            if self.edited[i]:
                self.forget(i, trials.units[i].spread)
            if self.edited[i] or self.stale[i] or trials.units[i].hard_tables:
                self.edited[i] = self.stale[i] = False
                self.weigh_actions(i, hard_cost_for(self.graph, &trials.round, i))
            anchoring = history.age * history.age
            anchoring *= self.settings.anchoring / (anchoring + self.settings.calming ** 2)
            payoffs = <double*>(trials.payoffs + self.game.offsets[i])
            certain, best = <double*>(self.payoffs + self.game.offsets[i]), history.record
            for a in range(n_actions(self.game, i)):
                payoffs[a] += anchoring * (certain[a] - payoffs[a])
                best = max(best, payoffs[a])
            if self.margin > 0 and trials.round.number > 0 and not self.breaks(i):
                payoffs[self.action_of(i)] += self.margin
            # The trials are the hotter, the further they fall short of this.
            trials.units[i].best = history.record = best
            history.age += 1

    cdef void forget(self, Py_ssize_t player, double spread) noexcept nogil:
        """Go by the tables alone, so that edits and a whole new game have the same effect."""
        cdef History* history = self.histories + player
        cdef double signature = signature_of(self.graph, player, spread)
        cdef double change = fabs(signature - history.signature) / spread
        if change > 0:
            history.age *= pow(2, -self.settings.sensitivity * change)
            history.signature, history.record = signature, -INFINITY

    cdef void weigh_actions(self, Py_ssize_t player, double hard) noexcept nogil:
        cdef const Axis* axis = self.graph.axes + self.graph.first_axis[player]
        cdef const Link* link
        cdef Py_ssize_t k, cell, n = n_actions(self.game, player)
        cdef vec* row = self.payoffs + self.game.offsets[player]
        fill(row, n, splat(0))
        for k in range(self.graph.first_link[player], self.graph.first_link[player + 1]):
            link = self.graph.links + k
            cell = cell_at(self.heard_actions, axis, link.others)
            if cell != UNHEARD:
                charge(row, n, link.table + cell, link.stride, splat(1), hard)
            axis += link.others

    cdef int adopt(
        self, Incremental trials, Py_ssize_t first, Py_ssize_t last, vec* work
    ) except -1 nogil:
        cdef Py_ssize_t i, old, new
        cdef bint broken, astray
        cdef const Units* units
        cdef const double* actions = self.heard_actions
        cdef const double* tried = self.heard_trials
        for i in range(first, last if LANES == 1 else 0):
            if trials.round.number == 0:
                self.actions[i] = trials.actions[i]
                continue
            old, new, units = self.action_of(i), <Py_ssize_t>tried[i], trials.units + i
            if units.hard_tables:
                broken, astray = self.breaks(i), self.may_break(i, new, tried, tried)
                self.move_price(i, broken or astray)
                if broken:
                    self.histories[i].age = 0
                    self.actions[i] = splat(self.mend(&trials.round, i, astray, work))
                    continue
                if new != old and self.may_break(i, new, actions, tried):
                    continue
            if new == old:
                continue
            if self.totals is not None and not units.hard_tables and self.loses(i, old, new, units):
                continue
            if self.worth_it(self.saving(i, old, new, units, self.settings.caution), units):
                self.actions[i] = splat(new)
        return 0

    cdef inline void move_price(self, Py_ssize_t player, bint broken) noexcept nogil:
        """Hard constraints that are kept grow soft, so that trials can pass through them."""
        cdef double price = self.prices[player]
        price *= 1 + self.settings.rise if broken else 1 - self.settings.fall * self.settings.rise
        self.prices[player] = min(max(price, self.settings.base_price), <double>HIGHEST_PRICE)

    cdef Py_ssize_t mend(
        self, const Round* round, Py_ssize_t player, bint astray, vec* work
    ) noexcept nogil:
        """The action of a player who breaks a hard constraint. No margin holds it back."""
        cdef Py_ssize_t a, old = self.action_of(player), n = n_actions(self.game, player)
        cdef const Units* units = round.units + player
        cdef double* savings = <double*>work
        if not astray and self.prices[player] == HIGHEST_PRICE:
            # No move has mended it for a long time, and the trials show a way out.
            return <Py_ssize_t>self.heard_trials[player]
        if first_lane(uniform(round, player, ADOPTION, 0)) >= self.settings.chance:
            return old
        for a in range(n):
            savings[a] = self.saving(player, old, a, units, 0)
        a = best_of(savings, n)
        return a if savings[a] > least_gain(units) else old

    cdef inline bint loses(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, const Units* units
    ) noexcept nogil:
        """Whether saving() would be below 0 by more than rounding. It reads far less memory."""
        cdef Py_ssize_t cell = self.totals.tables.starts[player] * PACKED
        cdef double gain = (<WholeTotals>self.totals).expected_gain(player, old, new, self.beliefs)
        cdef double last = (<WholeTotals>self.totals).payoff(cell + new)
        last -= (<WholeTotals>self.totals).payoff(cell + old)
        gain += self.settings.action_weight * (last - gain)
        return gain < -BELIEF_TOLERANCE * (units.spread + fabs(units.best) + fabs(units.worst))

    cdef double saving(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, const Units* units, double caution
    ) noexcept nogil:
        """What the move saves: in part at the others' last actions, and in part at their trials.

        `caution` takes off a share of the most that one table loses if its players move too.
        """
        cdef const Axis* axis = self.graph.axes + self.graph.first_axis[player]
        cdef const double* beliefs = <double*>self.beliefs
        cdef const Link* link
        cdef const double* line
        cdef Py_ssize_t k, cell, move
        cdef double hard = units.hard_base + units.hard_range
        cdef double saved = 0, risk = 0, expected, certain
        for k in range(self.graph.first_link[player], self.graph.first_link[player + 1]):
            link = self.graph.links + k
            line, move = link.table + old * link.stride, (new - old) * link.stride
            expected = expected_saving(line, move, axis, link.others, beliefs, hard)
            cell = cell_at(self.heard_actions, axis, link.others)
            saved += expected
            if cell != UNHEARD:
                certain = saving_at(line + cell, move, hard)
                saved += self.settings.action_weight * (certain - expected)
                cell = cell_at(self.heard_trials, axis, link.others)
                risk = max(risk, certain - saving_at(line + cell, move, hard))
            axis += link.others
        return saved - caution * risk

    cdef inline bint breaks(self, Py_ssize_t player) noexcept nogil:
        cdef const double* actions = self.heard_actions
        return self.may_break(player, self.action_of(player), actions, actions)

    cdef bint may_break(
        self, Py_ssize_t player, Py_ssize_t action, const double* these, const double* those
    ) noexcept nogil:
        """Whether a table forbids `action` if each of the others plays one of two actions."""
        cdef const Axis* axis = self.graph.axes + self.graph.first_axis[player]
        cdef const Link* link
        cdef Py_ssize_t k
        for k in range(self.graph.first_link[player], self.graph.first_link[player + 1]):
            link = self.graph.links + k
            if forbids_any(link.table + action * link.stride, axis, link.others, these, those):
                return True
            axis += link.others
        return False


cdef double signature_of(Constraint game, Py_ssize_t player, double hard) noexcept nogil:
    """A sum of a player's costs with random weights. It moves about as far as they do."""
    cdef const Axis* axis = game.axes + game.first_axis[player]
    cdef const Link* link
    cdef Py_ssize_t k, cell, cells
    cdef double signature = 0, total
    cdef uint64_t state = GOLDEN
    for k in range(game.first_link[player], game.first_link[player + 1]):
        link = game.links + k
        cells, total = n_actions(game, player) * lines_in(link, axis), 0
        for cell in range(cells):
            # Knuth's linear congruential generator.
            state = state * 6364136223846793005ULL + 1
            total += <int32_t>(state >> 32) * (1.0 / INT32_MAX) * (
                link.table[cell] if link.table[cell] < INFINITY else hard
            )
        signature += total * sqrt(3.0 / cells)
        axis += link.others
    return signature


cdef inline double saving_at(const double* cost, Py_ssize_t move, double hard) noexcept nogil:
    cdef double old = cost[0], new = cost[move]
    return (old if old < INFINITY else hard) - (new if new < INFINITY else hard)


cdef inline Py_ssize_t cell_at(
    const double* actions, const Axis* axis, Py_ssize_t others
) noexcept nogil:
    cdef Py_ssize_t k, cell = 0
    for k in range(others):
        if actions[axis[k].player] == UNHEARD:
            return UNHEARD
        cell += <Py_ssize_t>actions[axis[k].player] * axis[k].stride
    return cell


cdef double expected_saving(
    const double* line, Py_ssize_t move, const Axis* axis, Py_ssize_t others,
    const double* beliefs, double hard,
) noexcept nogil:
    cdef Py_ssize_t b
    cdef double saved = 0
    if others == 0:
        return saving_at(line, move, hard)
    for b in range(axis.n):
        saved += beliefs[axis.offset + b] * (
            saving_at(line + b * axis.stride, move, hard) if others == 1
            else expected_saving(line + b * axis.stride, move, axis + 1, others - 1, beliefs, hard)
        )
    return saved


cdef bint forbids_any(
    const double* line, const Axis* axis, Py_ssize_t others, const double* these,
    const double* those,
) noexcept nogil:
    if others == 0:
        return line[0] == INFINITY
    cdef Py_ssize_t one = <Py_ssize_t>these[axis.player], other = <Py_ssize_t>those[axis.player]
    if one == UNHEARD:
        return False
    if forbids_any(line + one * axis.stride, axis + 1, others - 1, these, those):
        return True
    return other != one and forbids_any(
        line + other * axis.stride, axis + 1, others - 1, these, those
    )
