# Needs Rule, responses.pxi, Geometric and joint_strategy.pxi's averaging_rate.

cdef class RegretMatching(Rule):
    """R = (1 - rho) R + rho (u(., others) - u(played)); draw in proportion to positive R."""

    cdef double rho

    def __init__(self, double rho, inertia, penalty):
        Rule.__init__(self, Geometric(1), inertia, (0, 0, 0), penalty)
        self.rho = rho
        self.per_action = 1

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        if turn.round.number == 0:
            return random_action(turn)
        cdef mask may_stay = can_stay(turn)
        if all_lanes(may_stay):
            # A constant takes the selections out of a lone run's loop.
            return self.match_regrets(turn, equal(splat(0), splat(0)))
        cdef vec action = self.match_regrets(turn, may_stay)
        return where(may_stay, action, random_action(turn))

    cdef inline vec match_regrets(self, const Turn* turn, mask may_stay) noexcept nogil:
        cdef Py_ssize_t a, n = turn.n
        cdef double rho = averaging_rate(self.rho, turn.round)
        cdef vec* regrets = turn.state
        cdef vec* weights = turn.weights
        cdef vec gain, played = entry(turn.payoffs, n, turn.last)
        cdef vec margin = tie_margin(played, turn.tie_floor)
        cdef mask allowed
        for a in range(n):
            allowed = playable(turn.payoffs[a])
            gain = where(allowed & may_stay, turn.payoffs[a] - played, splat(0))
            regrets[a] = where(may_stay, (1.0 - rho) * regrets[a] + rho * gain, regrets[a])
            weights[a] = positive_regret(turn, a, margin)

        cdef vec most = largest(weights, n)
        cdef mask regretful = less(splat(0), most)
        if not any_lane(regretful):
            return turn.last
        cdef vec scale = splat(1) / where(regretful, most, splat(1))
        for a in range(n):
            weights[a] = quantised(weights[a] * scale, n)
        return where(regretful, sample(weights, n, choice_draw(turn)), turn.last)

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        cdef Py_ssize_t a, n = turn.n
        cdef vec* weights = turn.weights
        random_chances(turn, chances)
        if turn.round.number == 0:
            return
        cdef vec margin = tie_margin(entry(turn.payoffs, n, turn.last), turn.tie_floor)
        for a in range(n):
            weights[a] = positive_regret(turn, a, margin)
        cdef mask regretful = less(splat(0), largest(weights, n)), may_stay = can_stay(turn)
        move_towards(weights, n, turn.last, where(regretful, splat(0), splat(1)))
        normalise(weights, n)
        for a in range(n):
            chances[a] = where(may_stay, weights[a], chances[a])


cdef inline vec positive_regret(const Turn* turn, Py_ssize_t a, vec margin) noexcept nogil:
    return where(playable(turn.payoffs[a]) & less(margin, turn.state[a]), turn.state[a], splat(0))
