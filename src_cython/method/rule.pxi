# What all rules share: schedules, inertia, and actions that cannot be played.
# Needs Owner, Memory, random.pxi and rows.pxi.

cdef extern from *:
    const int64_t NEVER "INT64_MAX"  # the number of a round that never comes


cdef Ramp ramp_from(tuple schedule) except *:
    cdef Ramp ramp
    ramp.start, ramp.end, ramp.rounds = schedule
    return ramp


cdef inline double ramp_at(const Ramp* ramp, int64_t number) noexcept nogil:
    if number >= ramp.rounds:
        return ramp.end
    cdef double share = <double>number / ramp.rounds
    return pow(ramp.start, 1 - share) * pow(ramp.end, share)


cdef class Rule(Owner):
    """How a player turns expected payoffs into an action. See kernel.pxd."""

    def __init__(self, Memory memory not None, double inertia, tuple temperature, tuple penalty):
        self.memory = memory
        self.inertia = inertia
        self.temperature = ramp_from(temperature)
        self.penalty = ramp_from(penalty)

    cdef vec temperature_for(
        self, const Round* round, Py_ssize_t player, const vec* state
    ) noexcept nogil:
        return splat(round.temperature)

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        return turn.last

    cdef void learn(self, vec* state, Py_ssize_t n, vec action, vec reward) noexcept nogil:
        pass

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        pass


cdef inline void open_round(Round* round, Rule rule, int64_t number) noexcept nogil:
    round.number, round.salt = number, salt_of(number)
    round.temperature = ramp_at(&rule.temperature, number)
    round.penalty = ramp_at(&rule.penalty, number)


cdef inline Py_ssize_t rule_offset(Rule rule, Game game, Py_ssize_t player) noexcept nogil:
    return rule.fixed * player + rule.per_action * game.offsets[player]


cdef inline double tie_floor_for(Game game, const Round* round, Py_ssize_t player) noexcept nogil:
    return game.tie_floor if round.units == NULL else round.units[player].least_gap


cdef inline mask playable(vec payoff) noexcept nogil:
    return less(splat(-INFINITY), payoff)


cdef inline mask can_stay(const Turn* turn) noexcept nogil:
    """False only if the game has changed under the player, and barred its last action."""
    return playable(entry(turn.payoffs, turn.n, turn.last))


cdef inline mask is_inert(Rule rule, const Round* round, Py_ssize_t player) noexcept nogil:
    return less(uniform(round, player, INERTIA, 0), splat(rule.inertia))


cdef inline vec next_action(Rule rule, const Turn* turn) noexcept nogil:
    """The rule's choice, unless inertia holds."""
    if rule.inertia == 0 or turn.round.number == 0:
        return rule.choose(turn)
    cdef mask stays = is_inert(rule, turn.round, turn.player) & can_stay(turn)
    # A rule with state of its own must update it, even when its choice is not wanted.
    if rule.per_action == 0 and all_lanes(stays):
        return turn.last
    return where(stays, turn.last, rule.choose(turn))
