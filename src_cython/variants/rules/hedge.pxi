# Exponential weights. Needs Rule, responses.pxi and Geometric.

cdef class Hedge(Rule):
    """Draw in proportion to exp(rate * total payoff). Totals could overflow, so means are kept.

    The state is the widest range of payoffs met in a round, then each action's mean payoff.
    """

    cdef double rate
    cdef bint optimistic

    def __init__(self, double rate, bint optimistic):
        """A `rate` of 0 stands for sqrt(8 ln(actions) / rounds) / range."""
        Rule.__init__(self, Geometric(1), 0, (0, 0, 0), (1, 1, 0))
        self.rate, self.optimistic = rate, optimistic
        self.fixed = self.per_action = 1

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        if turn.round.number == 0 or turn.n == 1:
            return random_action(turn)
        cdef double share = 1.0 / turn.round.number
        cdef vec* means = turn.state + 1
        cdef vec best = largest(turn.payoffs, turn.n), behind, widest = turn.state[0]
        cdef mask allowed
        cdef Py_ssize_t a
        for a in range(turn.n):
            allowed, behind = playable(turn.payoffs[a]), behind_best(turn.payoffs[a], best)
            widest = maximum(widest, behind)
            means[a] = where(allowed, (1.0 - share) * means[a] - share * behind, means[a])
            turn.weights[a] = self.score(turn.payoffs[a], means[a], behind, share)
        turn.state[0] = widest
        return logit_choice(turn, turn.weights, self.temperature_of(turn))

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        cdef vec behind, best = largest(turn.payoffs, turn.n)
        cdef Py_ssize_t a
        if turn.round.number == 0 or turn.n == 1:
            random_chances(turn, chances)
            return
        for a in range(turn.n):
            behind = behind_best(turn.payoffs[a], best)
            chances[a] = self.score(
                turn.payoffs[a], turn.state[1 + a], behind, 1.0 / turn.round.number
            )
        logit_chances(chances, turn.n, self.temperature_of(turn), chances)

    cdef inline vec score(self, vec payoff, vec mean, vec behind, double share) noexcept nogil:
        """An action's mean payoff, in which an optimist counts the last round twice."""
        return where(playable(payoff), mean - (share * self.optimistic) * behind, payoff)

    cdef inline vec temperature_of(self, const Turn* turn) noexcept nogil:
        cdef double rounds = turn.round.number
        if self.rate > 0:
            return splat(min(1 / rounds / self.rate, -LOWEST_PAYOFF))
        return turn.state[0] * (1 / sqrt(8 * log(turn.n) * rounds))


cdef inline vec behind_best(vec payoff, vec best) noexcept nogil:
    """Measured from the round's best, so that a constant in the payoffs costs no digits."""
    return where(playable(payoff), best - payoff, splat(0))
