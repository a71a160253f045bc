# A round of fictitious play. A reader of the paper starts here.
#
# Every player holds a belief about every other: a probability for each of its actions. In a round,
#
#     1. expect    each player works out what its actions would pay against those beliefs
#                  (normal_form.pxi, vehicle.pxi and disaster.pxi);
#     2. choose    all choose at once, by a best or a smooth best response (fictitious_play.pxi);
#     3. observe   the actions are announced, and the memory updates the beliefs (adaptive.pxi).
#
# The paper's table of the algorithm starts the same cycle at the update. Its steps 1 to 3 (the
# weights, their derivatives and the beliefs) and 6 (the forgetting factor) are in `observe`.
#
# All players see the same actions, so one belief about each player serves all its observers. Each
# step takes a range of players, so that threads, MPI ranks and lone agents can do their share. Read
# `vec` as a number: it holds one for each of the runs that are played side by side.
#
# Continual play, lists of rules, lost messages and the shortcuts are subclasses in other folders.

cdef class Engine(State):
    cdef int play_round(self, vec* work) except -1 nogil:
        self.expect(0, self.pieces, work)
        self.choose(0, self.game.players, work)
        self.observe(0, self.game.players)
        return 0

    cdef int expect(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        """A game splits this work into pieces: one for each player, or one for each task."""
        return self.game.expect(&self.round, self.beliefs, self.payoffs, first, last, work)

    cdef int choose(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        cdef Py_ssize_t i
        cdef Turn turn
        for i in range(first, last):
            self.prepare_turn(&turn, i, work)
            self.actions[i] = next_action(self.rule, &turn)
        return 0

    cdef void observe(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(first, last):
            self.gains[i] = self.memory.observe(
                self.belief(i), self.memory_of(i), n_actions(self.game, i), self.actions[i]
            )
