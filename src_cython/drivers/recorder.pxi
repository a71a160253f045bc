# The writing of results, for both simulators. Needs Owner and Game.

cdef class Results(Owner):
    """The arrays of a result, each with a row per run. Simulators in several threads share one."""

    cdef Py_ssize_t runs, rounds
    cdef double* utility
    cdef int64_t* actions
    cdef int64_t* best_actions
    cdef double* best_utility
    cdef double* beliefs
    cdef double* frequencies
    cdef double* payoffs
    cdef int64_t* past_actions  # these three are NULL without a recording
    cdef double* past_beliefs
    cdef double* past_forgetting
    cdef double* past_payoffs  # and these two also if there is no room for them
    cdef double* past_strategies

    def __init__(self, Game game not None, arrays not None, history):
        """The fields of afffp/result.py's `Arrays` and `Recording`, in order."""
        utility, actions, best_actions, best_utility, beliefs, frequencies, payoffs = arrays
        self.runs, self.rounds = utility.shape
        cdef Py_ssize_t runs = self.runs, steps = runs * self.rounds
        self.utility = <double*>self.borrow(utility, steps, True)
        self.actions = <int64_t*>self.borrow(actions, runs * game.players, True)
        self.best_actions = <int64_t*>self.borrow(best_actions, runs * game.players, True)
        self.best_utility = <double*>self.borrow(best_utility, runs, True)
        self.beliefs = <double*>self.borrow(beliefs, runs * game.cells, True)
        self.frequencies = <double*>self.borrow(frequencies, runs * game.cells, True)
        self.payoffs = <double*>self.borrow(payoffs, runs * game.players, True)
        if history is None:
            return
        self.past_actions = <int64_t*>self.borrow(history[0], steps * game.players, True)
        self.past_beliefs = <double*>self.borrow(history[1], steps * game.cells, True)
        self.past_forgetting = <double*>self.borrow(history[2], steps * game.players, True)
        if history[3] is not None:
            self.past_payoffs = <double*>self.borrow(history[3], steps * game.players, True)
            self.past_strategies = <double*>self.borrow(history[4], steps * game.cells, True)


@cython.final
cdef class Recorder(Owner):
    """Writes the results of up to LANES runs that are played side by side.

    A simulator puts a round's outcome in `utility` and `payoffs`, and then calls note_round().
    """

    cdef Results results
    cdef Game game  # for its shape alone
    cdef Py_ssize_t row, live  # the first run's row in the results, and the number of runs
    cdef vec* utility
    cdef vec* payoffs
    cdef vec* best
    cdef vec* sums  # of each player's payoffs, times `scale`
    cdef double scale  # a power of two, so that it is exact and the sums cannot overflow

    def __init__(self, Game game not None):
        self.game = game
        self.utility = <vec*>self.allocate(2 + 2 * game.players, sizeof(vec))
        self.best, self.payoffs = self.utility + 1, self.utility + 2
        self.sums = self.payoffs + game.players

    cdef void begin(self, Py_ssize_t row, Py_ssize_t live) noexcept nogil:
        self.row, self.live, self.scale = row, live, 1
        while self.scale * self.results.rounds > 1:
            self.scale /= 2
        self.best[0] = splat(-INFINITY)
        fill(self.sums, self.game.players, splat(0))

    cdef inline void note_round(self, const vec* actions, int64_t number) noexcept nogil:
        """Each lane holds one run."""
        cdef Py_ssize_t i, lane, rounds = self.results.rounds
        cdef double* column = self.results.utility + self.row * rounds + number
        cdef vec utility = self.utility[0], best = self.best[0]
        cdef const vec* payoffs = self.payoffs
        cdef vec* sums = self.sums
        cdef double scale = self.scale
        for lane in range(self.live):
            column[lane * rounds] = (<double*>self.utility)[lane]
        for i in range(self.game.players):
            sums[i] += scale * payoffs[i]
        if any_lane(less(best, utility) | equal(best, splat(-INFINITY))):
            for lane in range(self.live):
                self.keep_if_best(actions, lane, lane)
            self.best[0] = maximum(best, utility)

    cdef void note_rounds(
        self, const vec* actions, int64_t first, Py_ssize_t count, Py_ssize_t width
    ) noexcept nogil:
        """The lanes hold `width` runs in round `first`, then the same in the next, and so on."""
        cdef Py_ssize_t run, step, i
        cdef double* utilities
        cdef const double* payoffs
        cdef double total
        for run in range(self.live if LANES > 1 else 0):
            utilities = self.results.utility + (self.row + run) * self.results.rounds + first
            for step in range(count):
                utilities[step] = (<double*>self.utility)[step * width + run]
                self.keep_if_best(actions, run, step * width + run)
            for i in range(self.game.players):
                total, payoffs = (<double*>(self.sums + i))[run], <double*>(self.payoffs + i) + run
                for step in range(count):
                    total += self.scale * payoffs[step * width]
                (<double*>(self.sums + i))[run] = total

    cdef inline void keep_if_best(
        self, const vec* actions, Py_ssize_t run, Py_ssize_t lane
    ) noexcept nogil:
        cdef Py_ssize_t i, players = self.game.players
        cdef double utility = (<double*>self.utility)[lane], best = (<double*>self.best)[run]
        cdef int64_t* joint = self.results.best_actions + (self.row + run) * players
        # While every round has broken a hard constraint, the latest counts as the best.
        if utility > best or best == -INFINITY:
            self.results.best_utility[self.row + run] = (<double*>self.best)[run] = utility
            for i in range(players):
                joint[i] = action_in(actions + i, lane, n_actions(self.game, i))

    # A `column` is one run's entry in the first vec of a row. Its later entries are LANES apart.

    cdef inline void write_action(
        self, Py_ssize_t run, Py_ssize_t player, const double* action
    ) noexcept nogil:
        self.results.actions[(self.row + run) * self.game.players + player] = <int64_t>action[0]

    cdef double* finish_player(
        self, Py_ssize_t run, Py_ssize_t player, const double* belief_column
    ) noexcept nogil:
        """Write its belief and mean payoff. Returns the place for its frequencies."""
        cdef Py_ssize_t row = self.row + run
        cdef Py_ssize_t cell = row * self.game.cells + self.game.offsets[player]
        copy_column(self.results.beliefs + cell, belief_column, n_actions(self.game, player))
        self.results.payoffs[row * self.game.players + player] = (
            (<double*>(self.sums + player))[run] / (self.scale * self.results.rounds)
        )
        return self.results.frequencies + cell

    cdef void write_history(
        self, int64_t number, Py_ssize_t player, const vec* action, const vec* belief,
        const vec* forgetting, const vec* chances,
    ) noexcept nogil:
        cdef Py_ssize_t run, step, place, cell, n = n_actions(self.game, player)
        for run in range(self.live):
            step = (self.row + run) * self.results.rounds + number
            place = step * self.game.players + player
            cell = step * self.game.cells + self.game.offsets[player]
            self.results.past_actions[place] = action_in(action, run, n)
            self.results.past_forgetting[place] = (<double*>forgetting)[run]
            copy_column(self.results.past_beliefs + cell, <double*>belief + run, n)
            if self.results.past_payoffs != NULL:
                self.results.past_payoffs[place] = (<double*>(self.payoffs + player))[run]
                copy_column(self.results.past_strategies + cell, <double*>chances + run, n)


cdef inline void copy_column(double* row, const double* column, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(n):
        row[a] = column[a * LANES]
