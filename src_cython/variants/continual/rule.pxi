# Play that never ends: see docs/method.md. Its trials are annealed play that does not cool, and
# continual/ decides which of them become actions. Needs AnnealedPlay.

cdef struct Adopting:  # afffp/tuning.py says what each is, and how it was chosen
    double action_weight
    double chance
    double full_searches
    double least_gain
    double first_price
    double least_price
    double rise
    double acceleration
    double fastest_rise
    double fall
    double leak
    double highest_price


cdef class ContinualPlay(AnnealedPlay):
    cdef Rule slow  # holds the memory that actions go by
    cdef Adopting adopting
    cdef bint common_payoff

    def __init__(self, trials, adopting, Memory memory not None, units, bint common_payoff):
        AnnealedPlay.__init__(
            self, trials, (trials.hottest, trials.coldest, NEVER),
            (trials.first_penalty, trials.first_penalty, 0), units,
        )
        self.slow = Rule(memory, 0, (0, 0, 0), (1, 1, 0))
        self.adopting, self.common_payoff = adopting, common_payoff
