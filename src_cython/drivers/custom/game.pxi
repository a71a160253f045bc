# Games whose utility is the user's function. Needs Game, random.pxi and rows.pxi.

cdef class Sampled(Game):
    """Expected payoffs are means over joint actions drawn from the beliefs."""

    cdef Py_ssize_t samples

    def __init__(self, offsets, Py_ssize_t samples):
        if LANES != 1:
            raise ValueError("a custom game plays one run at a time")
        Game.__init__(self, offsets, 0)
        self.samples = samples
        self.runs_user_code = True

    cdef void draw(
        self, const Round* round, const vec* beliefs, int64_t* joint, Py_ssize_t stride,
        vec* weights,
    ) noexcept nogil:
        # Keyed by the player drawn, not the one who asks, so that all see the same samples.
        cdef Py_ssize_t i, a, n, k
        cdef vec action
        for i in range(self.players if LANES == 1 else 0):
            n = n_actions(self, i)
            for a in range(n):
                weights[a] = quantised(beliefs[self.offsets[i] + a], n)
            for k in range(self.samples):
                action = sample(weights, n, uniform(round, i, SAMPLE, k))
                joint[k * stride + i] = action_in(&action, 0, n)

    cdef void as_integers(self, const vec* actions, int64_t* joint) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.players):
            joint[i] = action_in(actions + i, 0, n_actions(self, i))


cdef class Custom(Sampled):
    """Has Python evaluate the samples.

    `deviations(drawn, first, last)` takes the bytes of an int64 array (samples, players) and gives
    those players' mean payoffs, flat. `evaluate(actions)` takes the bytes of one joint action, and
    gives an array of the utility and then each player's payoff.
    """

    cdef object deviations, evaluate

    def __init__(self, offsets, Py_ssize_t samples, deviations, evaluate):
        Sampled.__init__(self, offsets, samples)
        self.deviations, self.evaluate = deviations, evaluate
        self.workspace = self.widest
        self.cost = 1e4 * samples * self.cells

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        cdef Py_ssize_t count = self.offsets[last] - self.offsets[first]
        with gil:
            drawn = bytearray(self.samples * self.players * sizeof(int64_t))
            self.draw(round, beliefs, <int64_t*><char*>drawn, self.players, work)
            means = self.deviations(drawn, first, last)
            memcpy(payoffs + self.offsets[first], contents(means, count, False), 8 * count)
        return 0

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        return self.outcome(actions, result, NULL, work)

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        cdef const vec* values
        with gil:
            played = bytearray(self.players * sizeof(int64_t))
            self.as_integers(actions, <int64_t*><char*>played)
            found = self.evaluate(played)
            values = <vec*>contents(found, 1 + self.players, False)
            utility[0] = values[0]
            if own != NULL:
                memcpy(own, values + 1, self.players * sizeof(vec))
        return 0
