# The paper's rule of choice. Needs Rule and responses.pxi.

cdef class FictitiousPlay(Rule):
    """Respond to the memory's beliefs: best at temperature 0, smoothly above it."""

    cdef Ties ties

    def __init__(self, memory, inertia, temperature, penalty, Ties ties):
        Rule.__init__(self, memory, inertia, temperature, penalty)
        self.ties, self.responds = ties, True

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        if turn.round.temperature > 0:
            return smooth_response(turn)
        return best_response(turn, turn.payoffs, self.ties)

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        if turn.round.temperature > 0:
            logit_chances(turn.payoffs, turn.n, splat(turn.round.temperature), chances)
        else:
            best_chances(turn, turn.payoffs, self.ties, chances)
