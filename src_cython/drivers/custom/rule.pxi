# Needs Rule, responses.pxi and Geometric.

cdef class CustomRule(Rule):
    """Draws by the chances in its state, which a `Batch` brings from the user's code.

    Under bandit feedback, a forgetting factor of NaN and the last reward come before those.
    """

    def __init__(self, bint measures):
        Rule.__init__(self, Geometric(1), 0, (0, 0, 0), (1, 1, 0))
        self.measures, self.fixed, self.per_action = measures, 2 * measures, 1

    cdef void learn(self, vec* state, Py_ssize_t n, vec action, vec reward) noexcept nogil:
        state[0], state[1] = splat(NAN), reward

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        cdef Py_ssize_t a, n = turn.n
        cdef vec* weights = turn.weights
        for a in range(n):
            weights[a] = where(playable(turn.payoffs[a]), turn.state[self.fixed + a], splat(0))
        # Scaled up, since what is left of the chances may be tiny.
        cdef vec most = largest(weights, n)
        cdef mask any_left = less(splat(VANISHING_PAYOFF), most)
        cdef vec scale = splat(1) / where(any_left, most, splat(1))
        for a in range(n):
            weights[a] = quantised(weights[a] * scale, n)
        cdef vec action = sample(weights, n, choice_draw(turn))
        return action if all_lanes(any_left) else where(any_left, action, random_action(turn))

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        cdef Py_ssize_t a
        cdef vec* weights = turn.weights
        for a in range(turn.n):
            weights[a] = where(playable(turn.payoffs[a]), turn.state[self.fixed + a], splat(0))
        cdef mask any_left = less(splat(VANISHING_PAYOFF), largest(weights, turn.n))
        random_chances(turn, chances)
        for a in range(turn.n):
            chances[a] = where(any_left, weights[a], chances[a])
        normalise(chances, turn.n)
