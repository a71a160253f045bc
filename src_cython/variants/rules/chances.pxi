# The chances behind each way of choosing in responses.pxi. Only a recording works them out.

cdef void certain_of(vec action, vec* chances, Py_ssize_t n) noexcept nogil:
    fill(chances, n, splat(0))
    add_at(chances, n, action, 1)


cdef void random_chances(const Turn* turn, vec* chances) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(turn.n):
        chances[a] = where(playable(turn.payoffs[a]), splat(1), splat(0))
    normalise(chances, turn.n)


cdef void best_chances(const Turn* turn, const vec* values, Ties ties, vec* chances) noexcept nogil:
    cdef Py_ssize_t a, n = turn.n
    cdef vec best = largest(values, n), bar = best - tie_margin(best, turn.tie_floor)
    cdef mask stays = at_most(bar, entry(values, n, turn.last))
    for a in range(n):
        chances[a] = where(at_most(bar, values[a]), splat(1), splat(0))
    if ties == FIRST:
        certain_of(sample(chances, n, splat(0)), chances, n)
    normalise(chances, n)
    if ties == KEEP and turn.round.number > 0:
        move_towards(chances, n, turn.last, where(stays, splat(1), splat(0)))


cdef void logit_chances(
    const vec* values, Py_ssize_t n, vec temperature, vec* chances
) noexcept nogil:
    logit_weights(values, n, largest(values, n), temperature, chances)
    normalise(chances, n)


cdef void allow_staying(const Turn* turn, vec chance, vec* chances) noexcept nogil:
    """Mix in a chance of repeating the last action."""
    move_towards(chances, turn.n, turn.last, where(can_stay(turn), chance, splat(0)))


cdef void next_chances(Rule rule, const Turn* turn, vec action, vec* chances) noexcept nogil:
    """The chances with which next_action() has just drawn `action`."""
    certain_of(action, chances, turn.n)
    rule.chances(turn, chances)
    if turn.round.number > 0:
        allow_staying(turn, splat(rule.inertia), chances)
