# Needs Owner and Game.

cdef class Recorder(Owner):
    """The arrays of a result, each with a row per run. Engines in several threads share one."""

    cdef Py_ssize_t runs, rounds
    cdef double* utility
    cdef int64_t* actions
    cdef int64_t* best_actions
    cdef double* best_utility
    cdef double* beliefs
    cdef double* frequencies
    cdef int64_t* past_actions  # these three are NULL without a recording
    cdef double* past_beliefs
    cdef double* past_forgetting

    def __init__(
        self, Game game not None, utility, actions, best_actions, best_utility, beliefs,
        frequencies, history,
    ):
        self.runs, self.rounds = utility.shape
        cdef Py_ssize_t steps = self.runs * self.rounds
        self.utility = <double*>self.borrow(utility, steps, True)
        self.actions = <int64_t*>self.borrow(actions, self.runs * game.players, True)
        self.best_actions = <int64_t*>self.borrow(best_actions, self.runs * game.players, True)
        self.best_utility = <double*>self.borrow(best_utility, self.runs, True)
        self.beliefs = <double*>self.borrow(beliefs, self.runs * game.cells, True)
        self.frequencies = <double*>self.borrow(frequencies, self.runs * game.cells, True)
        if history is not None:
            self.past_actions = <int64_t*>self.borrow(history[0], steps * game.players, True)
            self.past_beliefs = <double*>self.borrow(history[1], steps * game.cells, True)
            self.past_forgetting = <double*>self.borrow(history[2], steps * game.players, True)
