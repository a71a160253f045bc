# Seating the people whom a plan leaves behind. Needs `Heap`, `Pool`, `Plan` and `DisasterCosts`.

cdef struct Link:  # the last step of a chain: `parent` takes a player from `task`
    Py_ssize_t root, parent, task
    Py_ssize_t taken, given  # the player taken, and the one given for it or NONE
    Py_ssize_t given_to
    double travel, seated  # the whole chain's: travel added, and people seated at its root
    double owed  # the people at `task` who lose their seats

cdef enum:
    UNSEEN, OPEN, CLOSED, CHANGED  # the states of an incident within a round


@cython.final
@cython.internal
cdef class Repair(Stage):
    """Ejection chains, by shortest paths.

    An incident that is short takes an ambulance from another, perhaps in exchange for a smaller
    one. That incident makes up its loss likewise, until the chain reaches spare seats. A round
    grows a tree of chains from every short incident at once, by Dijkstra's method with the price of
    a seat as its potential, and applies each tree's first complete chain.
    """

    cdef DisasterCosts costs
    cdef Plan plan
    cdef Pool pool
    cdef Simplex simplex  # for its seat prices
    cdef bint thorough  # this round looks beyond the pool, and for people before travel
    cdef double thorough_work  # that is still allowed
    cdef double last_left
    cdef Py_ssize_t rounds_left
    cdef Heap heap  # of incidents, and after them each root's best complete chain
    cdef Link* links  # likewise
    cdef int64_t* states
    cdef int64_t* first_member
    cdef int64_t* next_member

    def __init__(self, Plan plan, Pool pool, Simplex simplex, bint thorough):
        """If `thorough`, it goes on to chains through the whole table when the pool has no more."""
        settings = plan.objective.settings
        cdef Py_ssize_t count = plan.objective.n_actions
        self.objective = self.costs = plan.objective
        self.plan, self.pool, self.simplex = plan, pool, simplex
        self.last_left, self.rounds_left = INFINITY, settings.most_passes
        if thorough:
            self.thorough_work = settings.thorough_work_per_pair * self.costs.players * count
            self.thorough_work += settings.thorough_work
        self.heap, self.links = Heap(2 * count), <Link*>self.zeros(2 * count, sizeof(Link))
        self.states = self.integers(count)
        self.first_member = self.integers(count)
        self.next_member = self.integers(self.costs.players)

    cdef int iterate(self) except -1:
        cdef bint stuck
        if not self.heap.count:
            self.plan.recount()
            stuck, self.last_left = self.plan.total_left >= self.last_left, self.plan.total_left
            if self.plan.total_left <= self.costs.unavoidable or not self.rounds_left:
                return True
            if stuck and (self.thorough or self.thorough_work <= 0):
                return True
            self.thorough |= stuck
            self.begin_round()
        cdef Py_ssize_t item = self.heap.pop()
        if self.states[self.links[item].root] == CHANGED:
            return False
        if item >= self.costs.n_actions:
            self.apply(self.links[item])
        elif self.states[item] == OPEN:
            self.extend(item)
        return False

    cdef void begin_round(self) noexcept:
        cdef Py_ssize_t i, j
        self.rounds_left -= 1
        for j in range(self.costs.n_actions):
            self.first_member[j], self.states[j] = NONE, UNSEEN
            if self.plan.left[j] > 0:
                self.links[j], self.states[j] = Link(j, NONE, j, NONE, NONE, NONE, 0, 0, 0), OPEN
                self.heap.put(j, -self.costs.penalty / 2 if self.thorough else -INFINITY)
        for i in range(self.costs.players):
            j = self.plan.actions[i]
            self.next_member[i], self.first_member[j] = self.first_member[j], i

    cdef void extend(self, Py_ssize_t j) noexcept:
        cdef Py_ssize_t k
        self.states[j] = CLOSED
        cdef double before = self.objective.work
        if self.thorough and self.thorough_work > 0:
            for k in range(self.costs.players):
                self.try_taking(k, j)
            self.thorough_work -= self.objective.work - before
        else:
            for k in range(self.pool.task_start[j], self.pool.task_start[j + 1]):
                self.try_taking(self.pool.pairs[k].player, j)

    cdef void try_taking(self, Py_ssize_t taken, Py_ssize_t j) noexcept:
        cdef Py_ssize_t task = self.plan.actions[taken], given = self.first_member[j], tried = 0
        cdef Py_ssize_t step = j
        self.objective.work += 10
        if self.states[task] == CHANGED:
            return
        if self.states[task] == CLOSED:
            while step != NONE and step != task:
                step = self.links[step].parent
            if step == task:
                return
        cdef double travel = self.costs.extra_cost(taken, j) - self.costs.extra_cost(taken, task)
        if travel == INFINITY:
            return
        self.try_link(j, taken, NONE, travel)
        while given != NONE and tried < MOST_PARTNERS:
            if given != self.links[j].taken:
                self.try_link(j, taken, given, travel)
            given, tried = self.next_member[given], tried + 1
        self.objective.work += 10 * tried

    cdef inline void try_link(
        self, Py_ssize_t j, Py_ssize_t taken, Py_ssize_t given, double travel
    ) noexcept:
        cdef DisasterCosts costs = self.costs
        cdef const Link* last = self.links + j
        cdef const double* seat_prices = self.simplex.seat_prices
        cdef Py_ssize_t item, task = self.plan.actions[taken], given_to = task
        cdef double seats = costs.capacities[taken], seated = last.seated, owed, key
        cdef double moved = seats - (costs.capacities[given] if given != NONE else 0)
        if moved <= 0 or moved < last.owed:
            return
        if last.parent == NONE:
            seated = min(moved, self.plan.left[j])
        owed = costs.left(task, self.plan.load[task] - moved) - self.plan.left[task]
        item = costs.n_actions + last.root if owed < seated else task
        if item == task and self.states[task] == CLOSED:
            return
        if given != NONE:
            if self.plan.load[task] - seats >= costs.amounts[task]:
                given_to = costs.default_action[given]
            travel += costs.extra_cost(given, given_to) - costs.extra_cost(given, j)
        travel += last.travel
        if not travel < costs.true_penalty * (seated - owed if item != task else seated):
            return
        if self.thorough:
            key = travel + self.costs.penalty * (owed - seated)
        else:
            key = travel + seat_prices[task] * owed - seat_prices[last.root] * seated
            key += self.costs.penalty * max(owed - seated, 0.0)
        if self.heap.places[item] and self.states[self.links[item].root] != CHANGED:
            if key >= self.heap.keys[item]:
                return
        self.links[item] = Link(last.root, j, task, taken, given, given_to, travel, seated, owed)
        self.heap.put(item, key)
        if item == task:
            self.states[task] = OPEN

    cdef void apply(self, Link last) noexcept:
        """Unless another chain has changed one of its incidents."""
        cdef Link link = last
        if self.plan.actions[last.taken] != last.task:
            return
        while link.parent != NONE:
            if self.states[link.task] == CHANGED:
                return
            link = self.links[link.parent]
        link = last
        while link.parent != NONE:
            self.plan.move(link.taken, link.parent)
            if link.given != NONE:
                self.plan.move(link.given, link.given_to)
            # Any number may leave standby.
            if self.costs.amounts[link.task] > 0:
                self.states[link.task] = CHANGED
            link = self.links[link.parent]
        self.states[last.root] = CHANGED
