# Adoption where each player takes one task, and all hear all. Needs Adoption and the task games.
#
# Better plans often lie a swap or a chain of moves away, and no part of those pays alone. So the
# players whose last trials link some tasks take those trials up together, if the tasks gain by it.
# Lone moves take turns, or like players would all leave one task, or rush to one, together. Each
# works all that out for itself, from the announcements.

cdef struct Turns:  # at one task, in one round: who may move alone, and by what priority
    Py_ssize_t leaver
    Py_ssize_t comer
    double leaving
    double coming


cdef class TaskAdoption(Adoption):
    cdef double* gains_by_task
    cdef double* scores
    cdef Py_ssize_t* parents  # a disjoint-set forest of the tasks
    cdef Turns* turns

    def __init__(self, Game game not None, *arguments):
        Adoption.__init__(self, game, *arguments)
        self.gains_by_task = <double*>self.allocate(game.widest, sizeof(double))
        self.scores = <double*>self.allocate(game.widest, sizeof(double))
        self.parents = <Py_ssize_t*>self.allocate(game.widest, sizeof(Py_ssize_t))
        self.turns = <Turns*>self.allocate(game.widest, sizeof(Turns))

    cdef void score(self, const double* plan, double* scores) noexcept nogil:
        """What each task gets from a plan, so far as every player can tell."""

    cdef bint matters(self, Py_ssize_t task) noexcept nogil:
        return True

    cdef void charge_for_moves(self, double* gains) noexcept nogil:
        """Take off each task's gain what the moves to the last trials would cost."""
        cdef Py_ssize_t i, old, new
        for i in range(self.game.players):
            old, new = <Py_ssize_t>self.heard_actions[i], <Py_ssize_t>self.heard_trials[i]
            if old != new:
                gains[old if self.matters(old) else new] -= self.margin

    cdef bint suffices(self, double gain) noexcept nogil:
        return gain > 0

    cdef bint is_spare(self, Py_ssize_t player) noexcept nogil:
        """Whether its task would lose nothing without it, after the agreed moves."""
        return False

    cdef inline Py_ssize_t root(self, Py_ssize_t task) noexcept nogil:
        while self.parents[task] != task:
            self.parents[task] = self.parents[self.parents[task]]
            task = self.parents[task]
        return task

    cdef int agree(self, uint64_t salt, vec* work) except -1 nogil:
        cdef Py_ssize_t i, j, old, new, players = self.game.players
        cdef const double* trials = self.heard_trials
        cdef double* gains = self.gains_by_task
        if LANES != 1:
            return 0
        memcpy(self.agreed, self.heard_actions, players * sizeof(double))
        self.score(trials, gains)
        self.score(self.agreed, self.scores)
        for j in range(self.game.widest):
            gains[j], self.parents[j] = gains[j] - self.scores[j], j
        self.charge_for_moves(gains)
        for i in range(players):
            old, new = <Py_ssize_t>self.agreed[i], <Py_ssize_t>trials[i]
            if old != new and self.matters(old) and self.matters(new):
                old, new = self.root(old), self.root(new)
                if old != new:
                    self.parents[old], gains[new] = new, gains[new] + gains[old]
        for i in range(players):
            old, new = <Py_ssize_t>self.agreed[i], <Py_ssize_t>trials[i]
            if old != new:
                j = old if self.matters(old) else new
                if self.matters(j) and self.suffices(gains[self.root(j)]):
                    self.agreed[i] = new
        self.after_agreeing(salt)
        self.give_turns(trials, salt)
        return 0

    cdef void after_agreeing(self, uint64_t salt) noexcept nogil:
        pass

    cdef void give_turns(self, const double* trials, uint64_t salt) noexcept nogil:
        """By a hash of the round, not by the seed, which players need not share."""
        cdef Py_ssize_t i, old, new
        cdef double priority
        cdef bits word
        for i in range(self.game.widest):
            self.turns[i] = Turns(UNHEARD, UNHEARD, -1, -1)
        for i in range(self.game.players if LANES == 1 else 0):
            old, new = <Py_ssize_t>self.agreed[i], <Py_ssize_t>trials[i]
            if old == UNHEARD:
                continue
            (<uint64_t*>&word)[0] = salt + i * GOLDEN
            # Those who are trying something else are likelier to want their turn.
            priority = first_lane(unit_interval(scramble(word))) + 0.5 * (old != new)
            priority += self.is_spare(i)
            if priority > self.turns[old].leaving:
                self.turns[old].leaver, self.turns[old].leaving = i, priority
            if old != new and priority > self.turns[new].coming:
                self.turns[new].comer, self.turns[new].coming = i, priority

    cdef bint may_move(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, double draw
    ) noexcept nogil:
        if self.matters(old) and self.turns[old].leaver != player:
            return False
        if new == UNHEARD or new != old and not self.matters(new):
            return True
        if new != old and self.turns[new].comer == UNHEARD:
            return draw < self.settings.chance
        return self.turns[new].comer == player


cdef class VehicleAdoption(TaskAdoption):
    cdef void score(self, const double* plan, double* scores) noexcept nogil:
        cdef Py_ssize_t i, j, targets = self.game.widest
        memcpy(scores, (<VehicleTarget>self.game).values, targets * sizeof(double))
        for i in range(self.game.players):
            j = <Py_ssize_t>plan[i]
            if j != UNHEARD:
                scores[j] *= 1 - (<VehicleTarget>self.game).success[i * targets + j]
        for j in range(targets):
            scores[j] = -scores[j]

    cdef bint matters(self, Py_ssize_t task) noexcept nogil:
        return (<VehicleTarget>self.game).values[task] > 0
