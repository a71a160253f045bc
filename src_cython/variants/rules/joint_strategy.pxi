# Needs Rule, responses.pxi and Geometric.

cdef inline double averaging_rate(double rho, const Round* round) noexcept nogil:
    """The weight of the newest round: rho, or for rho = 0 that of a plain mean."""
    return rho if rho > 0 else 1.0 / round.number


cdef class JointStrategyPlay(Rule):
    """V = (1 - rho) V + rho u(., the others' last actions); play a maximiser of V."""

    cdef double rho

    def __init__(self, double rho, inertia, penalty):
        Rule.__init__(self, Geometric(1), inertia, (0, 0, 0), penalty)
        self.rho = rho
        self.per_action = 1

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        if turn.round.number == 0:
            return random_action(turn)
        cdef double rho = averaging_rate(self.rho, turn.round)
        cdef vec* values = turn.state
        cdef mask allowed
        cdef Py_ssize_t a
        for a in range(turn.n):
            allowed = playable(turn.payoffs[a])
            values[a] = where(allowed, (1.0 - rho) * values[a] + rho * turn.payoffs[a], values[a])
            turn.weights[a] = where(allowed, values[a], turn.payoffs[a])
        return best_response(turn, turn.weights, KEEP)

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        cdef Py_ssize_t a
        if turn.round.number == 0:
            random_chances(turn, chances)
            return
        for a in range(turn.n):
            turn.weights[a] = where(playable(turn.payoffs[a]), turn.state[a], turn.payoffs[a])
        best_chances(turn, turn.weights, KEEP, chances)
