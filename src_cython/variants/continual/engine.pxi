# Continual play's round. Needs Incremental and the other files here.

cdef class Continual(Incremental):
    """Plays the trials as any rule's actions are played. Its adoption turns some into actions."""

    cdef Adoption adoption

    def __init__(self, Game game not None, ContinualPlay rule not None, key, prior):
        Incremental.__init__(self, game, rule, key, prior)
        self.adoption = adoption_for(game, rule, key)
        self.taken = self.adoption.actions
        if isinstance(game, Constraint):
            self.round.penalties = (<GraphAdoption>self.adoption).prices

    cdef void start(self, int64_t run) noexcept nogil:
        Incremental.start(self, run)
        self.adoption.start(run)

    cdef int choose(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        self.adoption.prepare(self, first, last)
        Incremental.choose(self, first, last, work)
        return self.adoption.adopt(self, first, last, work)

    cdef void observe(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i
        Incremental.observe(self, first, last)
        for i in range(first, last):
            self.adoption.note(i, self.actions[i])

    cdef void next_round(self, bint all_heard, bint none_moved) noexcept nogil:
        if self.totals is not None:
            self.totals.follow(self.actions)
        Incremental.next_round(self, all_heard, False)

    cdef int outcome(self, vec* utility, vec* payoffs, vec* work) except -1 nogil:
        return self.adoption.outcome(utility, payoffs, work)

    cdef const vec* reported_belief(self, Py_ssize_t player) noexcept nogil:
        return self.adoption.belief(player)

    cdef const vec* reported_forgetting(self, Py_ssize_t player) noexcept nogil:
        return self.adoption.memory_of(player)

    cdef void strategy(self, Py_ssize_t player, vec last, vec* chances, vec* work) noexcept nogil:
        certain_of(self.taken[player], chances, n_actions(self.game, player))

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        Incremental.take_up(self, game, rule, totals)
        return self.adoption.take_up(game, rule, self.totals is not None)

    cdef void tally(self, Py_ssize_t constraint, double sign) noexcept nogil:
        Incremental.tally(self, constraint, sign)
        self.adoption.tally(constraint, sign)

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        Incremental.revisit(self, player)
        self.adoption.revisit(player)

    cdef void join(self, State team) noexcept:
        Incremental.join(self, team)
        self.adoption.actions = self.adoption.taken = team.taken

    cdef list parts(self, Py_ssize_t player):
        return Incremental.parts(self, player) + self.adoption.parts(player)
