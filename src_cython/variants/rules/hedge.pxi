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
        cdef double rounds = turn.round.number, share = 1 / rounds
        cdef vec* means = turn.state + 1
        cdef vec payoff, best = largest(turn.payoffs, turn.n), behind, widest = turn.state[0]
        cdef mask allowed
        cdef Py_ssize_t a
        for a in range(turn.n):
            # Measured from the round's best, so that a constant in the payoffs costs no digits.
            payoff = turn.payoffs[a]
            allowed = playable(payoff)
            behind = where(allowed, best - payoff, splat(0))
            widest = maximum(widest, behind)
            means[a] = where(allowed, (1.0 - share) * means[a] - share * behind, means[a])
            turn.weights[a] = where(allowed, means[a] - (share * self.optimistic) * behind, payoff)
        turn.state[0] = widest
        if self.rate > 0:
            return logit_choice(turn, turn.weights, splat(min(share / self.rate, -LOWEST_PAYOFF)))
        return logit_choice(turn, turn.weights, widest * (1 / sqrt(8 * log(turn.n) * rounds)))
