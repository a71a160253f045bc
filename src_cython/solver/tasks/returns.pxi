# Undoing moves that gain nothing. Needs `Plan`.

cdef enum:
    MOST_STAND_INS = 256  # tried for one player; all would be quadratic where a crowd has moved


@cython.final
@cython.internal
cdef class Returns(Stage):
    """Each player goes back to its earlier action if that costs nothing.

    It goes alone, or swaps with a stand-in: a player that has newly come there. Crossover cannot do
    this, since among equals one needed move links any number of idle ones into a group that gains.
    """

    cdef Plan plan
    cdef const int64_t* earlier
    cdef int64_t* first_stand_in  # by action
    cdef int64_t* next_stand_in
    cdef Py_ssize_t player, passes_left
    cdef bint moved  # in the last pass

    def __init__(self, Plan plan, earlier):
        cdef Objective objective = plan.objective
        self.objective, self.plan = objective, plan
        self.passes_left = objective.settings.most_passes
        self.earlier = <int64_t*>self.borrow(earlier, objective.players, False)
        self.first_stand_in = self.integers(objective.n_actions)
        self.next_stand_in = self.integers(objective.players)

    cdef int iterate(self) except -1:
        cdef Py_ssize_t i = self.player, j = self.earlier[i]
        if i == 0:
            self.begin_pass()
        if j != NONE and j != self.plan.actions[i] and self.objective.own_cost(i, j) < INFINITY:
            self.moved |= self.return_alone(i) or self.return_by_swap(i)
        self.player = (i + 1) % self.objective.players
        return not self.player and not (self.moved and self.passes_left)

    cdef void begin_pass(self) noexcept:
        cdef Py_ssize_t i, j
        self.plan.recount()
        self.moved, self.passes_left = False, self.passes_left - 1
        for j in range(self.objective.n_actions):
            self.first_stand_in[j] = NONE
        for i in range(self.objective.players):
            self.enlist(i)

    cdef inline void enlist(self, Py_ssize_t i) noexcept:
        cdef Py_ssize_t j = self.plan.actions[i]
        if j != self.earlier[i]:
            self.next_stand_in[i], self.first_stand_in[j] = self.first_stand_in[j], i

    cdef bint return_alone(self, Py_ssize_t i) noexcept:
        cdef Objective objective = self.objective
        cdef Py_ssize_t now = self.plan.actions[i], back = self.earlier[i]
        objective.work += 10
        if objective.own_cost(i, back) > objective.own_cost(i, now):
            return False
        cdef double lost = self.more_left(now, -objective.strength(i, now))
        if lost + self.more_left(back, objective.strength(i, back)) > 0:
            return False
        self.plan.move(i, back)
        return True

    cdef bint return_by_swap(self, Py_ssize_t i) noexcept:
        cdef Py_ssize_t other, tried = 0, now = self.plan.actions[i], back = self.earlier[i]
        cdef int64_t* link = self.first_stand_in + back
        while link[0] != NONE and tried < MOST_STAND_INS:
            other = link[0]
            if self.plan.actions[other] != back:  # it has gone back itself
                link[0] = self.next_stand_in[other]
            elif self.swap_is_free(i, other):
                link[0] = self.next_stand_in[other]
                self.plan.move(i, back)
                self.plan.move(other, now)
                self.enlist(other)
                return True
            else:
                link, tried = self.next_stand_in + other, tried + 1
        return False

    cdef bint swap_is_free(self, Py_ssize_t i, Py_ssize_t other) noexcept:
        cdef Objective objective = self.objective
        cdef Py_ssize_t here = self.plan.actions[i], there = self.plan.actions[other]
        objective.work += 10
        # By task, so that two players with the same figures give exactly 0.
        cdef double dearer = objective.own_cost(other, here) - objective.own_cost(i, here)
        if not dearer <= objective.own_cost(other, there) - objective.own_cost(i, there):
            return False
        return self.more_left_with(other, i, here) + self.more_left_with(i, other, there) <= 0

    cdef inline double more_left_with(
        self, Py_ssize_t joining, Py_ssize_t leaving, Py_ssize_t j
    ) noexcept:
        cdef Objective objective = self.objective
        return self.more_left(j, objective.strength(joining, j) - objective.strength(leaving, j))

    cdef inline double more_left(self, Py_ssize_t j, double more_load) noexcept:
        return self.objective.left(j, self.plan.load[j] + more_load) - self.plan.left[j]
