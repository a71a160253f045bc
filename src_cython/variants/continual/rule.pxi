# Play that never ends: see docs/continual.md. Its trials are annealed play with no last round, and
# the other files here decide which of them become actions. Needs AnnealedPlay.

cdef struct Adopting:  # afffp/tuning.py says what each is, and how it was chosen
    double action_weight
    double chance
    double full_searches
    double caution
    double anchoring
    double calming
    double sensitivity
    double base_price
    double rise
    double fall
    double leak
    double acceleration
    double fastest_rise
    double spare_seats
    double patience
    double urgent_rounds
    double salvage


cdef class ContinualPlay(AnnealedPlay):
    cdef Rule slow  # holds the memory that actions go by
    cdef Adopting adopting
    cdef double margin  # as a payoff
    cdef bint common_payoff

    def __init__(
        self, trials, adopting, Memory memory not None, units, double margin, bint common_payoff
    ):
        AnnealedPlay.__init__(
            self, trials, (trials.hottest, trials.coldest, NEVER),
            (trials.first_penalty, trials.first_penalty, 0), units,
        )
        self.slow = Rule(memory, 0, (0, 0, 0), (1, 1, 0))
        self.adopting, self.margin, self.common_payoff = adopting, margin, common_payoff
