# Needs Rule, responses.pxi and Geometric.

cdef class LogLinear(Rule):
    """One player, drawn from the shared stream, responds smoothly to the others' last actions."""

    def __init__(self, temperature, penalty):
        Rule.__init__(self, Geometric(1), 0, temperature, penalty)

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        if turn.round.number == 0:
            return random_action(turn)
        cdef vec mover = uniform(turn.round, turn.players, MOVER, 0) * <double>turn.players
        cdef mask other = less(mover, splat(turn.player)) | at_most(splat(turn.player + 1), mover)
        cdef mask stays = other & can_stay(turn)
        if all_lanes(stays):
            return turn.last
        return where(stays, turn.last, smooth_response(turn))

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        if turn.round.number == 0:
            random_chances(turn, chances)
        else:
            logit_chances(turn.payoffs, turn.n, splat(turn.round.temperature), chances)
            allow_staying(turn, splat(1 - 1.0 / turn.players), chances)
