# The round of a rule that sees only the reward of the action that it played.
# Needs Engine and normal.pxi.

cdef class Measuring(Engine):
    """Its payoffs only say which actions can be played, so they are worked out once per game."""

    cdef bint stale

    cdef void start(self, int64_t run) noexcept nogil:
        Engine.start(self, run)
        fill(self.payoffs, self.game.cells, splat(0))
        self.stale = self.game.bars_actions

    cdef int expect(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        return Engine.expect(self, first, last, work) if self.stale else 0

    cdef void reward(
        self, const vec* payoffs, double noise, Py_ssize_t first, Py_ssize_t last
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef vec measured
        for i in range(first, last):
            measured = payoffs[i]
            if noise > 0:
                measured += noise * normal(&self.round, i, NOISE, 0)
            self.rule.learn(
                self.rule_state_of(i), n_actions(self.game, i), self.actions[i], measured
            )

    cdef void next_round(self, bint all_heard, bint none_moved) noexcept nogil:
        Engine.next_round(self, all_heard, none_moved)
        self.stale = False

    cdef void game_changed(self) noexcept nogil:
        Engine.game_changed(self)
        self.stale = self.game.bars_actions

    cdef const vec* reported_forgetting(self, Py_ssize_t player) noexcept nogil:
        return self.rule_state_of(player)
