"""Plans for a game of tasks: making one from prices, and improving it.

`Auction` makes a plan, `Repair` seats the people whom it leaves behind, and `Descent` applies best
responses. `Plan.take_best_of` combines two plans, and `UndoMoves` ends a search from a given start.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from afffp.compiled.knapsacks cimport Knapsack, Pair, Pool
from afffp.compiled.storage cimport NONE, Heap, Owner, Sum, add_to, contents, shuffle
from afffp.compiled.task_costs cimport Move, Objective, Stage
from draws cimport next_word, uniform


cdef enum:
    MOST_PARTNERS = 32  # players of a task that are tried for a swap; all would take quadratic time


@cython.final
cdef class Plan(Owner):
    """A joint action, with each task's load and what is left of it.

    Call `recount` after writing to `actions`.

    Parameters
    ----------
    objective : Objective
    """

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


@cython.final
cdef class Descent(Stage):
    """Each player in turn makes its best response, until none moves or the passes are used up.

    Parameters
    ----------
    plan : Plan
        It is changed in place.
    pool : Pool or None
        With a pool, a player considers only its pairs there and the incidents that are short of
        seats, and also tries swaps. With None, it considers every action.
    passes : int
        The most turns that each player gets.
    """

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


cdef enum:
    MOST_STAND_INS = 256  # tried for one player; all would take quadratic time if many have moved


@cython.final
cdef class UndoMoves(Stage):
    """Each player goes back to its earlier action if that costs nothing.

    It goes back alone, or swaps with a stand-in: a player that has newly taken that action.
    Crossover cannot do this. Among identical players, one move that gains can link any number of
    needless moves into a group, which crossover takes or leaves as a whole.

    Parameters
    ----------
    plan : Plan
        It is changed in place.
    earlier : ndarray of int, shape (players,)
        Each player's action at the start, or NONE.
    """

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
        # Subtract within each task, so that two identical players give exactly 0.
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


cdef inline void push(Queue* queue, int64_t item) noexcept nogil:
    cdef Py_ssize_t back = queue.front + queue.count
    if not queue.waiting[item]:
        queue.waiting[item], queue.count = True, queue.count + 1
        queue.items[back if back < queue.room else back - queue.room] = item


cdef inline int64_t pop(Queue* queue) noexcept nogil:
    """Remove the first item. It cannot be pushed again until the caller clears `waiting`."""
    cdef int64_t item = queue.items[queue.front]
    queue.front = queue.front + 1 if queue.front + 1 < queue.room else 0
    queue.count -= 1
    return item


@cython.final
cdef class Auction(Stage):
    """Tasks take turns to buy their cheapest bundle, until no player is in two. Call `open` first.

    This is block coordinate descent on an augmented Lagrangian. A task pays
    price + increment * (other holders - 1/2) for a player. After each sweep, a player that is held
    twice raises its price, one that is held by none lowers it, and both raise their increment. So
    disputes end, first where giving way costs least. Increments decay between disputes, or else a
    shortage that moves from task to task would leave high ones behind it.

    Parameters
    ----------
    knapsack : Knapsack
    pool : Pool
        The pairs that tasks may buy.
    passes : float
        The auction is cut short after the work of so many passes over the pool.
    key : int
        The seed of its random draws.
    """

    def __init__(self, Knapsack knapsack, Pool pool, double passes, uint64_t key):
        cdef Py_ssize_t players = pool.objective.players, tasks = pool.objective.tasks
        settings, self.draws = pool.objective.settings, next_word(&key)
        self.objective, self.knapsack, self.pool = pool.objective, knapsack, pool
        self.step, self.growth, self.decay = settings.price_step, settings.growth, settings.decay
        self.decay_sweeps = settings.decay_sweeps_per_player * players
        self.purchases_left = passes * tasks
        self.prices, self.asked = self.floats(players), self.floats(players)
        self.increments = self.floats(players)
        self.holders = self.integers(players)
        self.last_dispute = self.integers(players)
        self.held = <unsigned char*>self.zeros(pool.count + 1, 1)
        self.stale = self.full_queue(tasks)
        self.disputed = self.full_queue(players)
        shuffle(self.stale.items, tasks, &self.draws)

    cdef void open(self, const double* prices, double increment) noexcept:
        """Give each player's first price, and the mean of their first increments."""
        cdef Py_ssize_t i
        self.least_increment = increment / 2
        for i in range(self.objective.players):
            self.prices[i] = prices[i]
            self.increments[i] = increment * (0.5 + uniform(&self.draws))
            self.asked[i], self.disputed.items[i] = self.price_beside(i, 0), i

    cdef Queue full_queue(self, Py_ssize_t room) except *:
        cdef int64_t* items = <int64_t*>self.zeros(room, 9)
        memset(items + room, True, room)
        return Queue(items, <unsigned char*>(items + room), room, 0, room)

    cdef int iterate(self) except -1:
        """One sweep."""
        cdef Py_ssize_t _
        self.purchases_left -= max(self.stale.count, 1)
        for _ in range(self.stale.count):
            self.buy(pop(&self.stale))
        for _ in range(self.disputed.count):
            self.adjust_price(pop(&self.disputed))
        self.sweeps += 1
        return not self.disputed.count or self.purchases_left <= 0

    cdef void award(self, Plan plan, Plan incumbent) noexcept:
        """Send each player to a task that holds it, or else to its default action."""
        cdef Py_ssize_t i, k
        cdef bint unwanted
        for i in range(self.objective.players):
            unwanted = not self.asked[i] > 0
            plan.actions[i] = self.objective.default_action[i] if unwanted else incumbent.actions[i]
        for k in range(self.pool.count):
            if self.held[k]:
                plan.actions[self.pool.pairs[k].player] = self.pool.pairs[k].task
        plan.recount()

    cdef inline double price_beside(self, Py_ssize_t i, int64_t others) noexcept nogil:
        return max(self.prices[i] + self.increments[i] * (others - 0.5), 0.0)

    cdef void buy(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, k, first = self.pool.task_start[j], last = self.pool.task_start[j + 1]
        cdef const Pair* pairs = self.pool.pairs
        for k in range(first, last):
            if self.held[k]:
                i = pairs[k].player
                self.asked[i] = self.price_beside(i, self.holders[i] - 1)
        self.knapsack.cheapest(j, self.pool.offer(j, self.asked, self.knapsack))
        # Bit 0 is the old bundle, and bit 1 the new.
        for k in range(self.knapsack.bundle_size):
            self.held[self.knapsack.bundle[k].index] |= 2
        for k in range(first, last):
            if self.held[k]:
                i = pairs[k].player
                if self.held[k] != 3:
                    self.holders[i] += 1 if self.held[k] == 2 else -1
                    self.notify(i, self.held[k] == 2)
                    push(&self.disputed, i)
                self.held[k] >>= 1
                self.asked[i] = self.price_beside(i, self.holders[i])
        self.stale.waiting[j] = False
        self.objective.work += 30 + 2 * (last - first)

    cdef inline void notify(self, Py_ssize_t i, bint dearer) noexcept nogil:
        """Queue the tasks that hold a player whose price rose, or the others if it fell."""
        cdef Py_ssize_t k, first = self.pool.player_start[i]
        cdef Py_ssize_t last = self.pool.player_start[i + 1] - 1
        for k in range(first, last):
            if (self.held[self.pool.entry_pair[k]] & 1) == dearer:
                push(&self.stale, self.pool.entry_action[k])
        self.objective.work += 10 + 2 * (last - first)

    cdef void adjust_price(self, Py_ssize_t i) noexcept nogil:
        cdef int64_t quiet, excess = self.holders[i] - 1
        self.disputed.waiting[i] = False
        if excess > 0 or (excess < 0 and self.asked[i] > 0):
            quiet, self.last_dispute[i] = self.sweeps - self.last_dispute[i], self.sweeps
            self.increments[i] /= 1 + quiet * self.decay / (1 + self.sweeps / self.decay_sweeps)
            self.increments[i] = max(self.increments[i], self.least_increment)
            self.prices[i] = max(self.prices[i] + self.step * self.increments[i] * excess, 0.0)
            self.increments[i] *= self.growth
            self.asked[i] = self.price_beside(i, self.holders[i])
            self.notify(i, excess > 0)
            push(&self.disputed, i)


cdef Pool within_districts(Pool pool, Plan plan, Py_ssize_t size, uint64_t key):
    """The pairs that keep each player within a district of about `size` neighbouring tasks.

    A district has the players that `plan` sends there, so an auction among these pairs solves many
    small problems side by side, each of which has a plan as good as the present one.
    """
    cdef Objective objective = pool.objective
    cdef Pool kept = Pool(objective, pool.count + objective.players)
    cdef int64_t* district = kept.integers(objective.n_actions)  # from 1
    cdef int64_t* order = kept.integers(objective.tasks)
    cdef int64_t* queue = kept.integers(objective.tasks)
    cdef Py_ssize_t i, j, k, seed, front, back, first, count, own
    shuffle(order, objective.tasks, &key)
    for seed in range(objective.tasks):
        if district[order[seed]]:
            continue
        district[order[seed]], queue[0], front, back = seed + 1, order[seed], 0, 1
        while front < back < size:
            for k in range(pool.task_start[queue[front]], pool.task_start[queue[front] + 1]):
                j = plan.actions[pool.pairs[k].player]
                if not district[j] and objective.amounts[j] > 0 and back < size:
                    district[j], queue[back], back = seed + 1, j, back + 1
            front += 1
    for i in range(objective.players):
        first, own = pool.player_start[i], plan.actions[i]
        count = pool.player_start[i + 1] - 1 - first
        kept.add(i, own)
        if count and not objective.amounts[own] > 0:
            own = pool.entry_action[first + next_word(&key) % <uint64_t>count]
        for k in range(first, first + count):
            if district[pool.entry_action[k]] == district[own]:
                kept.add(i, pool.entry_action[k])
    kept.close()
    return kept


cdef enum:
    UNSEEN, OPEN, CLOSED, CHANGED  # the states of an incident within a round


@cython.final
cdef class Repair(Stage):
    """Seats the people left behind, by ejection chains. Call `open` first.

    An incident that is short takes an ambulance from another, perhaps in exchange for a smaller
    one. That incident makes up its loss likewise, until the chain reaches spare seats. A round
    grows a tree of chains from every short incident at once, by Dijkstra's method with the price of
    a seat as its potential, and applies each tree's first complete chain.

    Parameters
    ----------
    plan : Plan
        A disaster's. It is changed in place.
    pool : Pool
        The pairs that chains may use.
    thorough : bool
        Go on to chains through the whole table when the pool has no more.
    """

    def __init__(self, Plan plan, Pool pool, bint thorough):
        settings = plan.objective.settings
        cdef Py_ssize_t count = plan.objective.n_actions
        self.objective = self.costs = plan.objective
        self.plan, self.pool = plan, pool
        self.last_left, self.rounds_left = INFINITY, settings.most_passes
        if thorough:
            self.thorough_work = settings.thorough_work_per_pair * self.costs.players * count
            self.thorough_work += settings.thorough_work
        self.heap = Heap(2 * count)
        self.links = <ChainLink*>self.zeros(2 * count, sizeof(ChainLink))
        self.states = self.integers(count)
        self.first_member = self.integers(count)
        self.next_member = self.integers(self.costs.players)

    cdef void open(self, const double* seat_prices) noexcept:
        """Give the price of a seat for each action. The caller must keep the array alive."""
        self.seat_prices = seat_prices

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
                self.links[j] = ChainLink(j, NONE, j, NONE, NONE, NONE, 0, 0, 0)
                self.states[j] = OPEN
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
        cdef double travel = self.costs.detour(taken, j) - self.costs.detour(taken, task)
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
        cdef const ChainLink* last = self.links + j
        cdef const double* seat_prices = self.seat_prices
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
            travel += costs.detour(given, given_to) - costs.detour(given, j)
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
        self.links[item] = ChainLink(
            last.root, j, task, taken, given, given_to, travel, seated, owed
        )
        self.heap.put(item, key)
        if item == task:
            self.states[task] = OPEN

    cdef void apply(self, ChainLink last) noexcept:
        """Make a chain's moves, unless another chain has changed one of its incidents."""
        cdef ChainLink link = last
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
            # Standby has no casualties, so any number of chains may take from it.
            if self.costs.amounts[link.task] > 0:
                self.states[link.task] = CHANGED
            link = self.links[link.parent]
        self.states[last.root] = CHANGED
