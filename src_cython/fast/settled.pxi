# Settled fictitious play repeats its actions, which can be shown without working out any payoffs.
# Needs Engine and responses.pxi.
#
# While the players repeat themselves, a linear memory moves each belief straight towards the action
# played, so it has only so far to go. That bounds how much of its lead over the other actions each
# action can lose. If a player's draw is safe with what is left, choose() would repeat the action.

cdef enum:
    SETTLING_ROUNDS = 8  # between attempts to show that play has settled
    LEAST_LEAD = 7  # temperatures; with less, the draws would be unsafe too often to gain anything


cdef inline bint may_settle(Game game, Rule rule) noexcept:
    if rule.memory.myopic or not rule.memory.linear:
        return False
    return game.sensitivity < INFINITY and rule.responds


cdef bint has_place_to_settle(NormalForm game, Rule rule) noexcept:
    """Whether at some joint action every player's lead is enough."""
    cdef Py_ssize_t profile, i, a, n, own, stride
    cdef const double* row
    cdef double least, temperature = min(rule.temperature.start, rule.temperature.end)
    for profile in range(game.profiles if may_settle(game, rule) else 0):
        least, stride = INFINITY, game.profiles
        for i in range(game.players):
            n = n_actions(game, i)
            stride //= n
            own = profile // stride % n
            row = game.tables[i] + (profile // (stride * n) * stride + profile % stride) * n
            for a in range(n):
                least = least if a == own else min(least, row[own] - row[a])
            if least <= LEAST_LEAD * temperature:
                break
        else:
            return True
    return False


cdef class Settling(Engine):
    """Skips the first two steps of each round in which the players are sure to repeat."""

    cdef vec* margins  # a player repeats its action if its draw lies further than this from 0 and 1
    cdef bint settled

    def __init__(self, Game game not None, *arguments):
        Engine.__init__(self, game, *arguments)
        self.margins = self.vecs(game.players)

    cdef void start(self, int64_t run) noexcept nogil:
        Engine.start(self, run)
        self.settled = False

    cdef int play_round(self, vec* work) except -1 nogil:
        if not (self.settled and all_repeat(self, self.margins)):
            Engine.expect(self, 0, self.pieces, work)
            Engine.choose(self, 0, self.game.players, work)
            if self.settled or self.round.number % SETTLING_ROUNDS == 0:
                self.settled = find_margins(self, self.margins)
        Engine.observe(self, 0, self.game.players)
        return 0

    cdef void game_changed(self) noexcept nogil:
        Engine.game_changed(self)
        self.settled = False


cdef bint find_margins(Engine engine, vec* margins) noexcept nogil:
    """Between choose() and observe(): whether every action keeps its lead while all repeat."""
    cdef Py_ssize_t i, a, n
    cdef vec rival, index, distance = splat(BELIEF_TOLERANCE * engine.game.players)
    cdef const vec* payoffs
    for i in range(engine.game.players):
        n = n_actions(engine.game, i)
        distance += 1.0 - entry(engine.belief(i), n, engine.actions[i])
    cdef vec lead, loss = 2 * engine.game.sensitivity * distance
    cdef double hottest = max(engine.round.temperature, engine.rule.temperature.end)
    for i in range(engine.game.players):
        payoffs, n = engine.payoffs + engine.game.offsets[i], n_actions(engine.game, i)
        rival, index = splat(-INFINITY), splat(0)
        for a in range(n):
            rival = where(equal(engine.actions[i], index), rival, maximum(rival, payoffs[a]))
            index += 1.0
        lead = entry(payoffs, n, engine.actions[i]) - rival - loss
        if not all_lanes(less(splat(LEAST_LEAD * hottest), lead)):
            return False
        if hottest > 0:
            margins[i] = unsafe_distance(lead, n, hottest) + ROUGH_DRAW_ERROR
    return True


cdef inline bint all_repeat(Engine engine, const vec* margins) noexcept nogil:
    if engine.round.temperature == 0:
        return True
    cdef Py_ssize_t i
    cdef uint64_t counter = counter_of(engine.round.salt, CHOICE, 0)
    cdef vec draw, spare = splat(1)
    for i in range(engine.game.players):
        draw = unit_interval(leading_bits(engine.streams[i] ^ counter))
        spare = minimum(spare, minimum(draw, 1.0 - draw) - margins[i])
    return all_lanes(less(splat(0), spare))
