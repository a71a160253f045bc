# Adoption in a constraint game, where a player knows only its own tables and hears only its
# neighbours. Needs Adoption, Constraint and Totals.
#
# A player who keeps all of its hard constraints moves only to the trial that it announced last
# round, and only if that is allowed whichever of its neighbours do the same. So, while no message
# is lost and the game stands still, actions that keep every hard constraint go on doing so.

cdef class GraphAdoption(Adoption):
    cdef Constraint graph

    def __init__(self, Game game not None, *arguments):
        self.n_prices = game.players
        Adoption.__init__(self, game, *arguments)

    cdef void start(self, int64_t run) noexcept nogil:
        Adoption.start(self, run)
        fill(<vec*>self.prices, self.n_prices // LANES, splat(self.settings.first_price))

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        Adoption.take_up(self, game, rule, totals)
        self.graph = game
        # Totals of the actions pay only where they can be corrected exactly, move by move.
        if totals and pair_tables_of(game).narrow:
            self.keep_totals(rule.memory)
        return 0

    cdef void prepare(self, Incremental trials, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        pass

    cdef int adopt(
        self, Incremental trials, Py_ssize_t first, Py_ssize_t last, vec* work
    ) except -1 nogil:
        cdef Py_ssize_t i, old, new
        cdef bint broken, astray
        cdef double draw
        cdef const Units* units
        cdef const double* actions = self.heard_actions
        cdef const double* tried = self.heard_trials
        for i in range(first, last if LANES == 1 else 0):
            if trials.round.number == 0:
                self.actions[i] = trials.actions[i]
                continue
            old = <Py_ssize_t>first_lane(self.actions[i])
            new, units = <Py_ssize_t>first_lane(trials.actions[i]), trials.units + i
            if units.hard_tables:
                broken = self.may_break(i, old, actions, actions)
                astray = self.may_break(i, <Py_ssize_t>tried[i], tried, tried)
                self.move_price(i, broken or astray)
                if broken and not astray and self.prices[i] == self.settings.highest_price:
                    # No move has mended it for a long time, and the trials show a way out.
                    self.actions[i] = splat(tried[i])
                    continue
                draw = first_lane(uniform(&trials.round, i, ADOPTION, 0))
                if broken and draw < self.settings.chance:
                    new = self.best_move(i, old, actions, self.beliefs, units)
                elif not broken:
                    new = <Py_ssize_t>tried[i]
                    if new == old or self.may_break(i, new, actions, tried):
                        continue
            if new == old:
                continue
            if self.totals is not None and not units.hard_tables and self.loses(i, old, new, units):
                continue
            if self.worth_it(self.saving(i, old, new, actions, self.beliefs, units), units):
                self.actions[i] = splat(new)
        return 0

    cdef inline void move_price(self, Py_ssize_t player, bint broken) noexcept nogil:
        """Hard constraints that are kept grow soft, so that trials can pass through them."""
        cdef double price = self.prices[player]
        price *= 1 + self.settings.rise if broken else 1 - self.settings.fall
        price = max(price, self.settings.least_price)
        self.prices[player] = min(price, self.settings.highest_price)

    cdef inline bint loses(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, const Units* units
    ) noexcept nogil:
        """Whether saving() would be below 0 by more than rounding. It reads far less memory."""
        cdef Py_ssize_t cell = self.totals.tables.starts[player] * PACKED
        cdef double gain = (<WholeTotals>self.totals).expected_gain(player, old, new, self.beliefs)
        cdef double last = (<WholeTotals>self.totals).payoff(cell + new)
        last -= (<WholeTotals>self.totals).payoff(cell + old)
        gain += self.settings.action_weight * (last - gain)
        return gain < -BELIEF_TOLERANCE * (units.best - units.worst)

    cdef Py_ssize_t best_move(
        self, Py_ssize_t player, Py_ssize_t old, const double* actions, const vec* beliefs,
        const Units* units,
    ) noexcept nogil:
        cdef Py_ssize_t a, n = n_actions(self.game, player)
        cdef double* savings = <double*>(self.payoffs + self.game.offsets[player])
        for a in range(n):
            savings[a] = self.saving(player, old, a, actions, beliefs, units)
        return best_of(savings, n)

    cdef double saving(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, const double* actions,
        const vec* beliefs, const Units* units,
    ) noexcept nogil:
        """What the move saves: in part at the others' last actions, and in part at their trials."""
        cdef const Axis* axis = self.graph.axes + self.graph.first_axis[player]
        cdef const Link* link
        cdef const double* line
        cdef Py_ssize_t k, cell, move
        cdef double hard = units.hard_base + units.hard_range, saved = 0, expected, certain
        for k in range(self.graph.first_link[player], self.graph.first_link[player + 1]):
            link = self.graph.links + k
            line, move = link.table + old * link.stride, (new - old) * link.stride
            expected = expected_saving(line, move, axis, link.others, <double*>beliefs, hard)
            cell = cell_at(actions, axis, link.others)
            saved += expected
            if cell != UNHEARD:
                certain = saving_at(line + cell, move, hard)
                saved += self.settings.action_weight * (certain - expected)
            axis += link.others
        return saved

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
