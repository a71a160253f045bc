# Needs Rule, responses.pxi and Geometric.

cdef class BestResponse(Rule):
    """Best-respond to the others' last actions."""

    def __init__(self, inertia, penalty):
        Rule.__init__(self, Geometric(1), inertia, (0, 0, 0), penalty)
        self.responds = True

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        if turn.round.number == 0:
            return random_action(turn)
        return best_response(turn, turn.payoffs, KEEP)

    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil:
        if turn.round.number == 0:
            random_chances(turn, chances)
        else:
            best_chances(turn, turn.payoffs, KEEP, chances)
