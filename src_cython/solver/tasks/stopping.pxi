# When a plan is good enough. Needs `Plan`.

@cython.final
@cython.internal
cdef class StoppingRule:
    """Stop at a proof, at a gap that is small for the work done, or when auctions no longer help.

    A gap is a share of `Objective.size`, which leaves out the penalty for people whom no plan can
    seat. So a shortage hides no travel.
    """

    cdef Objective objective
    cdef double usual_work, patience, accepted_gap
    cdef Py_ssize_t auctions, fruitless
    cdef double last_gap, last_left  # at the last auction that made progress

    def __init__(self, Objective objective, double effort, double accepted_gap):
        settings = objective.settings
        self.objective, self.accepted_gap = objective, accepted_gap
        self.usual_work = settings.usual_work + settings.usual_work_per_player * objective.players
        self.usual_work *= effort
        self.patience = effort * settings.patience
        self.last_gap = self.last_left = INFINITY

    cdef int note_auction(self, Plan plan, double lower_bound, bint excused) except -1:
        """Progress is a share of the gap closed, or a person seated: not every tiny gain."""
        cdef double gap = plan.cost(self.objective.penalty) - lower_bound
        cdef bint seated = self.objective.counts_people and plan.total_left < self.last_left
        self.auctions += 1
        self.fruitless += 1
        if excused or seated or gap < (1 - self.objective.settings.progress) * self.last_gap:
            self.fruitless, self.last_gap, self.last_left = 0, gap, plan.total_left
        return 0

    cdef bint stalled(self) except -1:
        return self.auctions and self.fruitless >= self.objective.settings.stalled

    cdef int reached(self, Plan plan, double lower_bound) except -1:
        settings, lower_bound = self.objective.settings, max(lower_bound, 0.0)
        cdef double cost = plan.cost(self.objective.true_penalty)
        cdef double spent = self.objective.work / self.usual_work
        # The work excuses less while auctions are still closing the gap.
        cdef double tired = 1 + settings.impatience * self.fruitless / self.patience
        cdef double accepted = settings.tolerance * min(spent * spent, sqrt(spent) * tired)
        accepted = max(self.accepted_gap, min(accepted, settings.widest_gap))
        if self.auctions and cost - lower_bound <= accepted * plan.size():
            return True
        return self.fruitless >= self.patience or self.objective.proves(cost, lower_bound)
