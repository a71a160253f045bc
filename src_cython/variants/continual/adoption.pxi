# Continual play's actions. The engine that owns an Adoption plays the trials; this second engine
# remembers those trials slowly, and turns some of them into actions. It plays lone runs only.
# Needs Incremental and ContinualPlay.

cdef enum:
    UNHEARD = -1
    # No price exceeds so many hard costs, or an ambulance's longest journeys. It then outweighs
    # all else, and a higher one would only take longer to come down.
    HIGHEST_PRICE = 2


cdef class Adoption(Incremental):
    """For any game. Subclasses know more about theirs."""

    cdef Adopting settings
    cdef double margin
    cdef bint common_payoff
    # What was last heard from each player; UNHEARD if nothing yet.
    cdef double* heard_actions
    cdef double* heard_trials
    cdef double* agreed  # the actions, after the moves that all can work out from what they heard
    cdef vec* mixed  # beliefs that are part last action, and part memory of trials
    cdef bint has_mixed

    def __init__(self, Game game not None, ContinualPlay rule not None, key):
        if LANES != 1:
            raise ValueError("continual play plays one run at a time")
        Incremental.__init__(self, game, rule.slow, key, "uniform")
        self.heard_actions = <double*>self.vecs(game.players)
        self.heard_trials = <double*>self.vecs(game.players)
        self.agreed, self.mixed = <double*>self.vecs(game.players), self.vecs(game.cells)

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        """`rule` is the whole of continual play."""
        cdef ContinualPlay whole = rule
        self.settings, self.margin = whole.adopting, whole.margin
        self.common_payoff = whole.common_payoff
        return Incremental.take_up(self, game, whole.slow, False)

    cdef list parts(self, Py_ssize_t player):
        cdef Memory memory = self.memory
        return [
            part("slow beliefs", "each", self.beliefs, 0, 1),
            part("slow memory", "each", self.memory_state, memory.fixed, memory.per_action),
            part("taken", "each", self.actions, 1, 0),
            part("heard actions", "each", self.heard_actions, 1, 0),
            part("heard trials", "each", self.heard_trials, 1, 0),
        ]

    cdef void start(self, int64_t run) noexcept nogil:
        Incremental.start(self, run)
        fill(<vec*>self.heard_actions, self.game.players, splat(UNHEARD))
        fill(<vec*>self.heard_trials, self.game.players, splat(UNHEARD))

    cdef void note(self, Py_ssize_t player, vec trial) noexcept nogil:
        self.heard_actions[player] = first_lane(self.actions[player])
        self.heard_trials[player] = first_lane(trial)
        self.memory.observe(
            self.belief(player), self.memory_of(player), n_actions(self.game, player), trial
        )

    cdef void prepare(self, Incremental trials, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Before these players choose trials: a unit for each, from this round's payoffs."""
        cdef Py_ssize_t i
        cdef double unit
        cdef double* payoffs
        for i in range(first, last if LANES == 1 else 0):
            payoffs = <double*>(trials.payoffs + self.game.offsets[i])
            unit = lead_over_mean(payoffs, n_actions(self.game, i), 1)
            set_units(trials.units + i, unit, unit)
            if trials.round.number > 0:
                payoffs[self.action_of(i)] += self.margin

    cdef inline Py_ssize_t action_of(self, Py_ssize_t player) noexcept nogil:
        return <Py_ssize_t>first_lane(self.actions[player])

    cdef int adopt(
        self, Incremental trials, Py_ssize_t first, Py_ssize_t last, vec* work
    ) except -1 nogil:
        """After they have: their actions."""
        cdef Py_ssize_t i, old, new, together
        cdef const double* payoffs
        cdef double draw, searching = self.settings.full_searches / self.game.players
        searching = min(searching, self.settings.chance)
        for i in range(first, last if LANES == 1 else 0):
            if i == first:
                self.agree(trials.round.salt, work)
                self.has_mixed = False
            payoffs = <double*>(trials.payoffs + self.game.offsets[i])
            old = self.action_of(i)
            new, together = <Py_ssize_t>first_lane(trials.actions[i]), <Py_ssize_t>self.agreed[i]
            draw = first_lane(uniform(&trials.round, i, ADOPTION, 0))
            if trials.round.number == 0:
                self.actions[i] = splat(new)
            elif together != old and payoffs[together] > -INFINITY:
                self.actions[i] = splat(together)
            elif payoffs[old] == -INFINITY:
                self.actions[i] = splat(new)
            elif self.may_move(i, old, UNHEARD if draw < searching else new, draw):
                payoffs = self.weigh_up(&trials.round, i, work)
                if draw < searching:
                    new = best_of(payoffs, n_actions(self.game, i))
                if self.worth_it(payoffs[new] - payoffs[old], trials.units + i):
                    self.actions[i] = splat(new)
        return 0

    cdef bint may_move(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, double draw
    ) noexcept nogil:
        """Whether to weigh up a lone move: to `new`, or if that is UNHEARD to any action."""
        return new != old and draw < self.settings.chance

    cdef inline bint worth_it(self, double gain, const Units* units) noexcept nogil:
        return gain > self.margin + least_gain(units)

    cdef double* weigh_up(self, const Round* round, Py_ssize_t player, vec* work) except NULL nogil:
        """A player's payoffs against the mixed beliefs."""
        if not self.has_mixed:
            self.mix()
        if self.game.by_player:
            self.game.expect(round, self.mixed, self.payoffs, player, player + 1, work)
        elif not self.has_mixed:
            self.game.expect(round, self.mixed, self.payoffs, 0, self.game.pieces, work)
        self.has_mixed = True
        return <double*>(self.payoffs + self.game.offsets[player])

    cdef void mix(self) noexcept nogil:
        cdef Py_ssize_t i
        memcpy(self.mixed, self.beliefs, self.game.cells * sizeof(vec))
        for i in range(self.game.players if LANES == 1 else 0):
            if self.agreed[i] != UNHEARD:
                move_towards(
                    self.mixed + self.game.offsets[i], n_actions(self.game, i),
                    splat(self.agreed[i]), splat(self.settings.action_weight),
                )

    cdef int agree(self, uint64_t salt, vec* work) except -1 nogil:
        """Where all have one payoff, they take up the last trials together if those paid more."""
        cdef Py_ssize_t i, players = self.game.players
        cdef const double* trials = self.heard_trials
        cdef vec kept, tried
        cdef double margins = 0
        memcpy(self.agreed, self.heard_actions, players * sizeof(double))
        if LANES != 1 or not self.common_payoff:
            return 0
        for i in range(players):
            if trials[i] == UNHEARD:
                return 0
            margins += self.margin if trials[i] != self.agreed[i] else 0
        self.game.utility(<vec*>self.agreed, &kept, work)
        self.game.utility(<vec*>trials, &tried, work)
        if all_lanes(less(kept + margins + tie_margin(kept, self.game.tie_floor), tried)):
            memcpy(self.agreed, trials, players * sizeof(double))
        return 0


cdef inline void set_units(Units* units, double spread, double stake) noexcept nogil:
    """The temperature is a share of the lesser of the two."""
    units[0] = Units(spread, stake, -INFINITY, -INFINITY, 0, 0, 0)


cdef inline double least_gain(const Units* units) noexcept nogil:
    """Less may be rounding error, or the last trace of a trial that was given up long ago."""
    return COLD_TOLERANCE * units.least_gap


cdef Py_ssize_t best_of(const double* row, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t a, best = 0
    for a in range(n):
        best = a if row[a] > row[best] else best
    return best


cdef double lead_over_mean(const double* row, Py_ssize_t n, double sign) noexcept nogil:
    """How far the greatest of sign * row lies above the mean of its finite entries."""
    cdef Py_ssize_t a, finite = 0
    cdef double best = -INFINITY, lead = 0
    for a in range(n):
        best, finite = max(best, sign * row[a]), finite + (fabs(row[a]) < INFINITY)
    for a in range(n):
        if fabs(row[a]) < INFINITY:
            lead += (best - sign * row[a]) / finite
    return lead


cdef Adoption adoption_for(Game game, ContinualPlay rule, key):
    if isinstance(game, Constraint):
        return GraphAdoption(game, rule, key)
    if isinstance(game, Disaster):
        return DisasterAdoption(game, rule, key)
    return (VehicleAdoption if isinstance(game, VehicleTarget) else Adoption)(game, rule, key)
