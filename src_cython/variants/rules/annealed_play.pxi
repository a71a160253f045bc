# Fictitious play that cools, each player in its own units: see docs/method.md.
# Needs Rule, responses.pxi and Geometric.

cdef struct Annealing:  # afffp/tuning.py says what each is, and how it was chosen
    double mobility
    double last_mobility
    double least_mobility
    double braking
    double recovery
    double herding
    double averaging
    double aversion
    double excess_weight
    double repair

cdef struct AnnealedState:
    vec mobility  # the chance of revising: 1 - inertia
    vec excess  # a running mean of how far the best payoff falls short; the habits follow


cdef class AnnealedPlay(Rule):
    cdef Annealing settings

    def __init__(self, settings, temperature, penalty, units):
        """`units` has a row for each player. Cooling ends with the temperature's ramp."""
        Rule.__init__(self, Geometric(settings.z), 0, temperature, penalty)
        self.settings = Annealing(
            settings.mobility, settings.last_mobility, settings.least_mobility, settings.braking,
            settings.recovery, settings.herding, settings.averaging, settings.aversion,
            settings.excess_weight, settings.repair,
        )
        self.units = <Units*>self.borrow(units, len(units) * (sizeof(Units) // 8), False)
        self.fixed, self.per_action = 2, 1

    cdef vec temperature_for(
        self, const Round* round, Py_ssize_t player, const vec* state
    ) noexcept nogil:
        if round.number >= self.temperature.rounds:
            return splat(0)
        cdef vec excess = (<AnnealedState*>state).excess
        cdef vec stake = round.units[player].least_gap + self.settings.excess_weight * excess
        return round.temperature * minimum(stake, splat(round.units[player].spread))

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        cdef const Annealing* settings = &self.settings
        cdef const Units* units = turn.round.units + turn.player
        cdef AnnealedState* own = <AnnealedState*>turn.state
        cdef vec* habits = turn.state + 2
        cdef bint cooling = turn.round.number < self.temperature.rounds
        cdef vec best = largest(turn.payoffs, turn.n)
        cdef mask stays = less(best, best)
        own.excess += settings.averaging * (maximum(units.best - best, splat(0)) - own.excess)
        if turn.round.number == 0:
            own.mobility = splat(settings.mobility)
        else:
            move_towards(habits, turn.n, turn.last, splat(settings.averaging))
            self.adapt_mobility(turn, best)
            stays = can_stay(turn) & at_most(
                own.mobility * (1.0 if cooling else settings.last_mobility),
                uniform(turn.round, turn.player, INERTIA, 0),
            )
            if all_lanes(stays):
                return turn.last
        if not cooling:
            return where(stays, turn.last, best_response(turn, turn.payoffs, KEEP))
        return where(stays, turn.last, logit_choice(turn, turn.weights, self.weigh(turn, best)))

    cdef inline vec weigh(self, const Turn* turn, vec best) noexcept nogil:
        """Put the payoffs, less a penalty on frequent actions, in turn.weights.

        Returns the temperature at which to draw from them.
        """
        cdef const Units* units = turn.round.units + turn.player
        cdef const vec* habits = turn.state + 2
        # Only a broken hard constraint takes the best payoff below the worst of the other costs.
        cdef vec temperature = self.temperature_for(turn.round, turn.player, turn.state)
        temperature += self.settings.repair * maximum(units.worst - best, splat(0))
        cdef vec aversion = self.settings.aversion * temperature
        cdef Py_ssize_t a
        for a in range(turn.n):
            turn.weights[a] = turn.payoffs[a] - aversion * habits[a]
        return temperature

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        cdef vec temperature, mobility = (<AnnealedState*>turn.state).mobility
        if turn.round.number < self.temperature.rounds:
            temperature = self.weigh(turn, largest(turn.payoffs, turn.n))
            logit_chances(turn.weights, turn.n, temperature, chances)
        else:
            best_chances(turn, turn.payoffs, KEEP, chances)
            mobility *= self.settings.last_mobility
        if turn.round.number > 0:
            allow_staying(turn, 1.0 - mobility, chances)

    cdef inline void adapt_mobility(self, const Turn* turn, vec best) noexcept nogil:
        """A last action far behind the best one shows that many neighbours moved as a herd."""
        cdef const Annealing* settings = &self.settings
        cdef const Units* units = turn.round.units + turn.player
        cdef AnnealedState* own = <AnnealedState*>turn.state
        cdef double far = settings.herding * (units.spread + turn.round.penalty * units.hard_range)
        own.mobility = where(
            less(entry(turn.payoffs, turn.n, turn.last), best - far),
            maximum(own.mobility * settings.braking, splat(settings.least_mobility)),
            minimum(own.mobility * settings.recovery, splat(settings.mobility)),
        )
