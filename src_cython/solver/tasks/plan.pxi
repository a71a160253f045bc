# A joint action, and the ways to improve it. Needs `Objective` and `Pool`.

cdef enum:
    MOST_PARTNERS = 32  # of a task's list, tried for a swap; all would be quadratic in a crowd

cdef struct Change:  # between two plans, over one group of tasks
    double extra_costs
    double left
    double size


@cython.final
@cython.internal
cdef class Plan(Owner):
    """After writing to `actions`, `recount`."""

    cdef Objective objective
    cdef int64_t* actions
    cdef double* load
    cdef double* left
    cdef int64_t* every_action
    cdef int64_t* parent
    cdef Change* changes
    cdef double extra_costs, total_left
    cdef double most_left
    cdef double regret  # the largest gain that `improve` has seen

    def __init__(self, Objective objective):
        cdef Py_ssize_t j, count = objective.n_actions
        self.objective = objective
        self.actions = self.integers(objective.players)
        self.load, self.left = self.floats(count), self.floats(count)
        self.parent = self.integers(count)
        self.changes = <Change*>self.zeros(count, sizeof(Change))
        self.every_action = self.integers(count)
        for j in range(count):
            self.every_action[j] = j

    cdef int place(self, start) except -1:
        """Take these actions. A player that is NONE there, or out of reach, gets another."""
        cdef Objective objective = self.objective
        cdef const int64_t* given = <int64_t*>contents(start, objective.players, False)
        cdef Py_ssize_t i, j, count = objective.n_actions
        for i in range(objective.players):
            j = given[i]
            if not (NONE <= j < count and NONE <= objective.previous[i] < count):
                raise ValueError(f"the start or previous action of player {i} is out of range")
            if j == NONE or objective.extra_cost(i, j) == INFINITY:
                j = objective.first_choice(i)
            self.actions[i] = j
        return 0

    cdef void copy_from(self, Plan other) noexcept:
        memcpy(self.actions, other.actions, 8 * self.objective.players)
        self.recount()

    cdef inline double cost(self, double penalty) noexcept:
        return self.extra_costs + penalty * (self.total_left - self.objective.unavoidable)

    cdef inline double size(self) except? -1:
        return self.objective.size(self.extra_costs, self.total_left)

    cdef void recount(self) noexcept:
        cdef Objective objective = self.objective
        cdef Py_ssize_t i, j
        cdef Sum extra_costs = Sum(0, 0)
        memset(self.load, 0, 8 * objective.n_actions)
        self.total_left = self.most_left = 0
        for i in range(objective.players):
            self.load[self.actions[i]] += objective.strength(i, self.actions[i])
            add_to(&extra_costs, objective.extra_cost(i, self.actions[i]))
        self.extra_costs = extra_costs.total
        for j in range(objective.n_actions):
            self.left[j] = objective.left(j, self.load[j])
            self.total_left += self.left[j]
            self.most_left = max(self.most_left, self.left[j])
        objective.work += 15 * (objective.players + objective.n_actions)

    cdef double measure_regret(self) noexcept:
        """The most that one player would gain by moving alone."""
        cdef Py_ssize_t i, count = self.objective.n_actions
        cdef double regret = 0, move_penalty = self.objective.move_penalty
        self.recount()
        self.objective.move_penalty = self.objective.true_penalty
        for i in range(self.objective.players):
            regret = max(regret, self.best_move(i, self.every_action, count).gain)
        self.objective.move_penalty = move_penalty
        return regret

    cdef bint find_swap(self, Py_ssize_t i, Pool pool) noexcept:
        cdef Py_ssize_t entry, j, k, first, other
        cdef double extra_cost = self.objective.extra_cost(i, self.actions[i])
        for entry in range(pool.player_start[i], pool.player_start[i + 1] - 1):
            if pool.pairs[pool.entry_pair[entry]].extra_cost < extra_cost:
                j = pool.entry_action[entry]
                first = pool.task_start[j]
                self.objective.work += 3 * MOST_PARTNERS
                for k in range(first, min(pool.task_start[j + 1], first + MOST_PARTNERS)):
                    other = pool.pairs[k].player
                    if self.actions[other] == j and self.swap(i, other):
                        return True
        return False

    cdef bint swap(self, Py_ssize_t i, Py_ssize_t other) noexcept:
        """Swap two players' tasks, if that lowers their extra costs and leaves no more undone."""
        cdef Objective objective = self.objective
        cdef Py_ssize_t here = self.actions[i], there = self.actions[other]
        cdef double before = objective.extra_cost(i, here) + objective.extra_cost(other, there)
        cdef double after = objective.extra_cost(i, there) + objective.extra_cost(other, here)
        if not before - after > objective.rounding * before:
            return False
        before = self.left[here] + self.left[there]
        after = self.left_after_swap(here, i, other) + self.left_after_swap(there, other, i)
        if after > before:
            return False
        self.move(i, there)
        self.move(other, here)
        return True

    cdef inline double left_after_swap(
        self, Py_ssize_t j, Py_ssize_t leaving, Py_ssize_t joining
    ) noexcept:
        cdef double rest = self.load[j] - self.objective.strength(leaving, j)
        return self.objective.left(j, rest + self.objective.strength(joining, j))

    cdef inline Move best_move(
        self, Py_ssize_t i, const int64_t* actions, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t now = self.actions[i]
        self.objective.work += 10
        return self.objective.best_move(
            i, now, self.load[now], self.left, self.most_left, actions, count
        )

    cdef bint improve(self, Py_ssize_t i, const int64_t* actions, Py_ssize_t count) noexcept nogil:
        cdef Move move = self.best_move(i, actions, count)
        self.regret = max(self.regret, move.gain)
        if not move.gain > self.objective.rounding * move.size:
            return False
        self.move(i, move.action)
        return True

    cdef void move(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t now = self.actions[i]
        self.actions[i] = j
        self.load[now] -= self.objective.strength(i, now)
        self.load[j] += self.objective.strength(i, j)
        self.left[now] = self.objective.left(now, self.load[now])
        self.left[j] = self.objective.left(j, self.load[j])
        self.most_left = max(self.most_left, self.left[now])

    cdef void take_best_of(self, Plan other) noexcept:
        """Partition crossover.

        Players that differ between the plans link their two tasks. Each linked group of tasks is
        independent of the rest, and takes its players from whichever plan serves it better.
        """
        cdef Objective objective = self.objective
        cdef Py_ssize_t i, j, ours, theirs
        cdef double before, after, loss
        cdef Change* change
        cdef bint gained = False
        for j in range(objective.n_actions):
            self.parent[j], self.changes[j] = j, Change(0, 0, 0)
        for i in range(objective.players):
            ours, theirs = self.actions[i], other.actions[i]
            # Where nothing is at stake, as on standby, players do not affect each other.
            if objective.amounts[ours] > 0 and objective.amounts[theirs] > 0:
                ours, theirs = self.group(ours), self.group(theirs)
                self.parent[ours] = theirs
        for j in range(objective.n_actions):
            if self.load[j] != other.load[j]:
                change = self.changes + self.group(j)
                change.left += other.left[j] - self.left[j]
                change.size += objective.left_error(self.left[j], self.load[j])
                change.size += objective.left_error(other.left[j], other.load[j])
        for i in range(objective.players):
            if self.actions[i] != other.actions[i]:
                change = self.change_for(self.actions[i], other.actions[i])
                before = objective.extra_cost(i, self.actions[i])
                after = objective.extra_cost(i, other.actions[i])
                change.extra_costs += after - before
                change.size += after + before
        for i in range(objective.players):
            if self.actions[i] != other.actions[i]:
                change = self.change_for(self.actions[i], other.actions[i])
                loss = objective.move_penalty * change.left
                if -(loss + change.extra_costs) > objective.rounding * (change.size + fabs(loss)):
                    self.actions[i], gained = other.actions[i], True
        objective.work += 20 * objective.players
        if gained:
            self.recount()

    cdef inline Change* change_for(self, Py_ssize_t ours, Py_ssize_t theirs) noexcept:
        return self.changes + self.group(ours if self.objective.amounts[ours] > 0 else theirs)

    cdef inline Py_ssize_t group(self, Py_ssize_t j) noexcept:
        while self.parent[j] != j:
            self.parent[j] = self.parent[self.parent[j]]
            j = self.parent[j]
        return j
