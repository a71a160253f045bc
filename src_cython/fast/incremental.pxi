# A round that builds on earlier rounds' work. Needs Engine, Totals and constraint_units.pxi.

cdef class Incremental(Engine):
    """Updates last round's payoffs where that is quicker than working them out from the beliefs.

    A graph keeps running totals, and a large table of two players adds one row. Against the last
    actions alone, payoffs hold until someone moves. A rule's units are kept up to date too.
    """

    cdef Totals totals  # or None
    cdef Units* units  # NULL if the rule has none
    cdef bint may_shift  # the payoffs are last round's, so the game's shift() can update them
    cdef bint payoffs_hold

    def __init__(self, Game game not None, Rule rule not None, key, prior):
        Engine.__init__(self, game, rule, key, prior)
        if rule.units != NULL:
            self.round.units = self.units = <Units*>self.allocate(game.players, sizeof(Units))

    cdef void start(self, int64_t run) noexcept nogil:
        Engine.start(self, run)
        self.round.actions, self.may_shift, self.payoffs_hold = NULL, False, False
        if self.totals is not None:
            self.totals.start()

    cdef int expect(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        cdef Py_ssize_t i
        if self.payoffs_hold:
            return 0
        if LANES == 1 and self.totals is not None:
            return self.totals.expect(
                &self.round, self.rule, self.rule_state, self.beliefs, self.gains, self.payoffs,
                first, last, work,
            )
        if not self.may_shift:
            return Engine.expect(self, first, last, work)
        for i in range(first, last):
            if any_lane(less(splat(0), self.gains[1 - i])):
                self.game.shift(
                    i, self.payoffs + self.game.offsets[i], self.actions[1 - i], self.gains[1 - i]
                )
        return 0

    cdef int choose(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        if LANES != 1 or self.totals is None or not self.rule.responds or self.round.number == 0:
            return Engine.choose(self, first, last, work)
        # The totals have found most players' one best action already.
        cdef const int64_t* best = self.totals.verdicts
        cdef bint inert = self.rule.inertia > 0
        cdef Py_ssize_t i
        cdef Turn turn
        for i in range(first, last):
            if best[i] >= 0 and (not inert or best[i] == first_lane(self.actions[i])):
                self.actions[i] = splat(best[i])
            else:
                self.prepare_turn(&turn, i, work)
                self.actions[i] = next_action(self.rule, &turn)
        return 0

    cdef void next_round(self, bint all_heard, bint none_moved) noexcept nogil:
        cdef bint was_certain = self.round.actions != NULL
        cdef bint certain = all_heard and self.memory.myopic
        cdef double penalty = self.round.penalty
        Engine.next_round(self, all_heard, none_moved)
        self.may_shift = self.game.shifts and self.memory.linear
        self.round.actions = self.actions if certain else NULL
        self.payoffs_hold = certain and was_certain and none_moved and self.round.penalty == penalty

    cdef int outcome(self, vec* utility, vec* payoffs, vec* work) except -1 nogil:
        if LANES != 1 or self.totals is None:
            return Engine.outcome(self, utility, payoffs, work)
        self.totals.follow(self.actions)
        return self.totals.outcome(self.actions, utility, payoffs)

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        Engine.take_up(self, game, rule, totals)
        self.totals = None  # frees the old ones first
        if totals:
            self.keep_totals(self.memory)
        if self.units != NULL:
            memcpy(self.units, rule.units, game.players * sizeof(Units))
        return 0

    cdef int keep_totals(self, Memory memory) except -1:
        """Begin running totals of the kind that suits a memory, if the game allows any."""
        self.totals = totals_for(self.game, memory)
        if self.totals is not None:
            self.totals.resume(self.actions)
        return 0

    cdef void tally(self, Py_ssize_t constraint, double sign) noexcept nogil:
        if self.totals is not None:
            self.totals.tally(constraint, sign)

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        if self.units != NULL:
            measure_units(<Constraint>self.game, player, self.units + player)
        if self.totals is not None:
            self.totals.revisit(player)

    cdef void game_changed(self) noexcept nogil:
        Engine.game_changed(self)
        self.may_shift = self.payoffs_hold = False
        if self.totals is not None:
            self.totals.edited_in = self.round.number
