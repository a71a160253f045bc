# Best responses. Needs `Plan` and `Pool`.

cdef enum:
    MOST_SHORT = 32  # incidents that every player looks at; in a shortage, all are short


@cython.final
@cython.internal
cdef class Descent(Stage):
    """Each player in turn makes its best move, until none moves or the passes are used up.

    With a pool, it looks only at those pairs and at incidents that are short, and also tries swaps.
    """

    cdef Plan plan
    cdef Pool pool
    cdef Py_ssize_t player, passes_left
    cdef bint moved  # in the last pass
    cdef int64_t short_tasks[MOST_SHORT]
    cdef Py_ssize_t n_short

    def __init__(self, Plan plan, Pool pool, Py_ssize_t passes):
        self.objective, self.plan, self.pool, self.passes_left = plan.objective, plan, pool, passes
        plan.recount()

    cdef int iterate(self) except -1:
        cdef Plan plan = self.plan
        cdef Py_ssize_t first, count, i = self.player
        if i == 0:
            self.moved, plan.regret = False, 0
            self.list_short_tasks()
        if self.pool is None:
            self.moved |= plan.improve(i, plan.every_action, self.objective.n_actions)
        else:
            first = self.pool.player_start[i]
            count = self.pool.player_start[i + 1] - first
            self.moved |= plan.improve(i, self.pool.entry_action + first, count)
            if self.n_short:
                self.moved |= plan.improve(i, self.short_tasks, self.n_short)
            self.moved |= plan.find_swap(i, self.pool)
        self.player = (i + 1) % self.objective.players
        if self.player:
            return False
        if self.moved:
            plan.recount()
        self.passes_left -= 1
        return not self.moved or not self.passes_left

    cdef void list_short_tasks(self) noexcept:
        cdef Py_ssize_t j
        self.n_short = 0
        if self.objective.counts_people and self.plan.total_left > self.objective.unavoidable:
            for j in range(self.objective.tasks):
                if self.plan.left[j] > 0 and self.n_short < MOST_SHORT:
                    self.short_tasks[self.n_short], self.n_short = j, self.n_short + 1
