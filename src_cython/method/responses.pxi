# The ways to pick an action from a row of values.
# Needs rule.pxi, rows.pxi, random.pxi, exp2.pxi and leads.pxi.

cdef enum Ties:
    KEEP = 0
    RANDOM = 1
    FIRST = 2


cdef inline vec tie_margin(vec value, double floor) noexcept nogil:
    """Values closer than this differ by rounding alone, whatever the game's units."""
    return TIE_TOLERANCE * (maximum(value, -value) + floor)


cdef inline vec choice_draw(const Turn* turn) noexcept nogil:
    return uniform(turn.round, turn.player, CHOICE, 0)


cdef vec random_action(const Turn* turn) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(turn.n):
        turn.weights[a] = where(playable(turn.payoffs[a]), splat(1), splat(0))
    return sample(turn.weights, turn.n, choice_draw(turn))


cdef vec best_response(const Turn* turn, const vec* values, Ties ties) noexcept nogil:
    """An action of the highest value. `values` may be turn.weights."""
    cdef Py_ssize_t a, n = turn.n
    cdef vec action, best = largest(values, n)
    cdef vec bar = best - tie_margin(best, turn.tie_floor)  # a value that reaches it is a best one
    if alone_above(values, n, bar, &action):
        return action

    cdef mask stays = less(bar, bar)  # false in every run
    if ties == KEEP and turn.round.number > 0:
        stays = at_most(bar, entry(values, n, turn.last))
        if all_lanes(stays):
            return turn.last
    for a in range(n):
        turn.weights[a] = where(at_most(bar, values[a]), splat(1), splat(0))
    if ties == FIRST:
        return sample(turn.weights, n, splat(0))
    return where(stays, turn.last, sample(turn.weights, n, choice_draw(turn)))


cdef inline vec inverse_of(vec temperature) noexcept nogil:
    """log2(e) / temperature, since an action's weight is worked out as a power of 2."""
    return minimum(splat(M_LOG2E) / temperature, splat(LARGEST_INVERSE_TEMPERATURE))


cdef vec smooth_response(const Turn* turn) noexcept nogil:
    """An action drawn in proportion to exp(payoff / the round's temperature)."""
    cdef vec temperature = splat(turn.round.temperature)
    # A constant n unrolls the short rows.
    if turn.n == 2:
        return logit_among(turn, turn.payoffs, temperature, 2)
    if turn.n == 3:
        return logit_among(turn, turn.payoffs, temperature, 3)
    return logit_choice(turn, turn.payoffs, temperature)


cdef vec logit_choice(const Turn* turn, const vec* values, vec temperature) noexcept nogil:
    """An action drawn in proportion to exp(value / temperature). `values` may be turn.weights."""
    return logit_among(turn, values, temperature, turn.n)


cdef inline vec logit_among(
    const Turn* turn, const vec* values, vec temperature, Py_ssize_t n
) noexcept nogil:
    cdef vec action, best = largest(values, n), draw = choice_draw(turn)
    # An action that is far enough ahead is sure to be drawn, and needs no exponentials.
    if alone_above(values, n, best - safe_lead(draw, n, temperature), &action):
        return action
    logit_weights(values, n, best, temperature, turn.weights)
    return sample(turn.weights, n, draw)


cdef inline void logit_weights(
    const vec* values, Py_ssize_t n, vec best, vec temperature, vec* weights
) noexcept nogil:
    """weights = exp((values - best) / temperature)"""
    cdef Py_ssize_t a
    cdef vec inverse = inverse_of(temperature)
    for a in range(n):
        weights[a] = quantised(exp2_of((values[a] - best) * inverse), n)
