"""What a plan costs in a game of tasks: a disaster, or vehicles and targets.

A player's *extra cost* is what its action costs beyond its cheapest action. A task's *load* is the
sum of its players' *strengths*: their seats, or -log of their chances of a miss. What is *left* of
a task falls as its load grows: people without a seat, or value that survives. A plan costs all the
extra costs, plus a penalty times all that is left.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, ceil, exp, fabs, fmod, log1p, rint
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from afffp.compiled.storage cimport NONE, Owner, Sum, add_to, median_above_zero, sum_of


cdef inline uint64_t hash_term(double entry, Py_ssize_t place) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &entry, 8)
    return (bits ^ (bits >> 32)) * <uint64_t>(2 * place + 65537)


cdef class Objective(Owner):
    """The costs of one game. `Preprocessing` must run before they are used.

    The utility, net of margins, is `constant()` minus the cost.

    Parameters
    ----------
    table : ndarray, shape (players, tasks)
        Travel times, or chances of success.
    amounts : ndarray, shape (actions,)
        Casualties, or values. An action past the last task is standby, and has 0.
    previous : ndarray of int, shape (players,)
        The action that each player may take without paying the margin, or NONE if all are free.
    margin : float
        What any other action costs in addition: a time, or a value.
    settings : TaskSettings
    numerics : module
        afffp.solving.numerics, which says what counts as a proof.
    """

    def __init__(self, table, amounts, previous, double margin, settings, numerics):
        self.players, self.tasks = table.shape
        self.n_actions, self.margin = len(amounts), margin
        self.settings, self.numerics, self.rounding = settings, numerics, numerics.ROUNDING
        self.shortest = self.most_extra_costs = INFINITY
        cdef Py_ssize_t players = self.players
        self.table = <double*>self.borrow(table, players * self.tasks, False)
        self.previous = <int64_t*>self.borrow(previous, players, False)
        self.amounts = <double*>self.borrow(np.array(amounts, float), self.n_actions, False)
        self.default_action, self.least_cost = self.integers(players), self.floats(players)
        self.spacing, self.types = self.floats(players), self.integers(players)
        self.copy_number, self.copies = self.integers(players), self.integers(players)

    cdef bint harden(self) except -1:
        """Raise the soft penalty, if that can change anything."""
        if not self.penalty < self.last_penalty:
            return False
        self.penalty = min(self.penalty * self.settings.hardening, self.last_penalty)
        return True

    cdef bint count_unavoidable(self, double lower_bound) noexcept:
        """Add the people whom this bound proves must be left, and return whether there are any.

        Any part of the bound above the most that extra costs can be is the penalty for them.
        """
        if not self.most_extra_costs < lower_bound < INFINITY:
            return False
        cdef double people = (lower_bound - self.most_extra_costs) / self.penalty
        self.unavoidable += ceil(people * (1 - self.rounding))
        return True

    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil:
        """The player's best action if it were alone and paid no margin. Works before `prepare`."""

    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil:
        """Fill in one player's entries of the arrays, and return a hash of its row."""

    cdef int prepare(self) except -1:
        """Work out the totals and the penalties, once every row has been read."""

    cpdef double constant(self):
        """The utility of a plan that costs 0."""
        raise NotImplementedError

    cpdef bint proves(self, double cost, double lower_bound) except -1:
        """Whether a plan of this cost is optimal."""
        raise NotImplementedError

    cdef double size(self, double extra_costs, double left) except? -1:
        """The denominator of a plan's relative gap."""

    cdef double price_unit(self, const double* prices) except -1:
        """The unit of the auctions' bid increments."""
        return self.unit

    cdef double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """At least 0, and inf if the action is out of reach."""

    cdef double own_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """The extra cost plus a constant, in the table's units, where rounding breaks no tie."""
        return self.margin_paid(i, j)

    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """What a player adds to a task's load."""

    cdef double miss(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """A vehicle's chance of missing a target."""
        return 0

    cdef double left(self, Py_ssize_t j, double load) noexcept nogil:
        """What is left of a task whose players' strengths add up to `load`."""

    cdef double left_error(self, double left, double load) noexcept nogil:
        """The size of the terms that `left` was worked out from; 0 if it is exact."""

    cdef Move best_move(
        self, Py_ssize_t i, Py_ssize_t now, double load, const double* left, double most_left,
        const int64_t* actions, Py_ssize_t count,
    ) noexcept nogil:
        """The best of `actions` for a player at task `now`, whose players' strength is `load`.

        `left` has what is left of each task, and `most_left` is at least its largest entry.
        """
        return Move(now, 0, 0)


@cython.final
cdef class DisasterCosts(Objective):
    """What is left of an incident is its people without a seat.

    Parameters
    ----------
    times, casualties, previous, margin, settings, numerics
        As for `Objective`.
    capacities : ndarray of int, shape (players,)
    penalty : float
        The cost of each person left behind.
    """

    def __init__(
        self, times, casualties, previous, margin, settings, numerics, capacities, penalty
    ):
        Objective.__init__(self, times, casualties, previous, margin, settings, numerics)
        self.true_penalty = self.penalty = penalty
        # Where a life and a journey cost the same, the life comes first.
        self.move_penalty = penalty * (1 + 8 * self.rounding)
        self.share, self.whole, self.counts_people = 1.0 / self.players, True, True
        self.capacities = <int64_t*>self.borrow(capacities, self.players, False)
        self.seats_cut_off = self.floats(self.n_actions)

    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil:
        cdef const double* times = self.table + i * self.tasks
        cdef Py_ssize_t j, nearest = 0
        cdef double least = INFINITY
        if self.n_actions > self.tasks:
            return self.tasks
        for j in range(self.tasks):
            if times[j] < least:
                least, nearest = times[j], j
        return nearest

    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, nearest = 0, previous = self.previous[i], tasks = self.tasks
        cdef const double* times = self.table + i * tasks
        cdef double time, first = INFINITY, second = INFINITY, third = INFINITY, last = 0
        cdef double margin = 0 if previous == NONE else self.margin
        cdef uint64_t digest = self.capacities[i]
        for j in range(self.n_actions):
            time = (times[j] if j < tasks else 0) + (margin if j != previous else 0)
            digest += hash_term(time, j)
            if time < third:
                if time < first:
                    first, second, third, nearest = time, first, second, j
                elif first < time < second:
                    second, third = time, second
                elif time > second:
                    third = time
            if time > last:
                if time < INFINITY:
                    last = time
                else:
                    self.seats_cut_off[j] += self.capacities[i]
        for j in range(self.n_actions if self.whole else 0):
            time = self.journey(i, j)
            self.whole &= time >= 2.0 ** 53 or time == <int64_t>time
        self.default_action[i], self.least_cost[i] = nearest, first
        self.spacing[i] = (second - first) * self.share if second < INFINITY else 0
        self.longest = max(self.longest, (last - first) * self.share)
        # If standby is the cheapest action, the others may be huge and still differ by little.
        self.note_difference(second - first)
        self.note_difference(third - second)
        self.note_difference(fabs(second - self.last_second))
        self.note_difference(margin)
        self.last_second = second if second < INFINITY else self.last_second
        return digest

    cdef inline void note_difference(self, double time) noexcept nogil:
        if time > 0:
            self.shortest = min(self.shortest, time * self.share)

    cdef int prepare(self) except -1:
        cdef Py_ssize_t i, j
        cdef double seats = 0, least = INFINITY, need, penalty = self.true_penalty
        cdef Sum travel = Sum(0, 0)
        for i in range(self.players):
            seats += self.capacities[i]
            least = min(least, self.least_cost[i])
            add_to(&travel, self.least_cost[i] / self.players)
        for i in range(self.players):
            self.varying_travel += (self.least_cost[i] - least) * self.share
        for j in range(self.tasks):
            need = min(self.amounts[j], seats - self.seats_cut_off[j])
            self.out_of_reach += self.amounts[j] - need
            self.amounts[j] = need
        self.unavoidable = max(sum_of(self.amounts, self.tasks) - seats, 0.0)
        self.least_travel = travel.total
        self.unit = min(median_above_zero(self.spacing, self.players), penalty) or penalty
        cdef double costliest = min(self.longest, self.settings.longest_detour * self.unit)
        self.penalty = self.first_penalty = min(penalty, 2 * max(costliest, self.unit))
        self.most_extra_costs = self.players * self.longest * (1 + self.rounding)
        # Every penalty above the sum of all extra costs picks the same plans.
        self.last_penalty = min(penalty, 4 * self.most_extra_costs)
        self.prepared = True
        return 0

    cpdef double constant(self):
        return -(self.least_travel + self.true_penalty * (self.out_of_reach + self.unavoidable))

    cpdef bint proves(self, double cost, double lower_bound) except -1:
        cdef double penalty = self.true_penalty
        cdef bint whole = self.whole and rint(penalty) == penalty and fmod(self.margin, 1) == 0
        cdef double smallest = min(self.shortest, penalty or INFINITY)
        return self.numerics.proves(cost, lower_bound, smallest, self.share if whole else 0.0)

    cdef double size(self, double extra_costs, double left) except? -1:
        return self.varying_travel + extra_costs + self.first_penalty * (left - self.unavoidable)

    cdef double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.detour(i, j)

    cdef double own_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.journey(i, j)

    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.capacities[i]

    cdef double left(self, Py_ssize_t j, double load) noexcept nogil:
        return max(self.amounts[j] - load, 0.0)

    cdef double left_error(self, double left, double load) noexcept nogil:
        return 0

    cdef Move best_move(
        self, Py_ssize_t i, Py_ssize_t now, double load, const double* left, double most_left,
        const int64_t* actions, Py_ssize_t count,
    ) noexcept nogil:
        cdef Py_ssize_t k, j
        cdef double seats = self.capacities[i], time = self.journey(i, now), lives, saving
        cdef double seated = min(seats, max(self.amounts[now] - (load - seats), 0.0))
        cdef Move best = Move(now, 0, 0)
        lives = self.move_penalty * (min(seats, most_left) - seated)
        if not lives + (time - self.least_cost[i]) * self.share > 0:
            return best
        self.work += 2 * count
        for k in range(count):
            j = actions[k]
            # Subtract before adding, so that a huge penalty does not round a journey away.
            lives = self.move_penalty * (min(seats, left[j]) - seated)
            saving = (time - self.journey(i, j)) * self.share
            if lives + saving > best.gain and j != now:
                best = Move(j, lives + saving, fabs(lives) + fabs(saving))
        best.size += self.margin * self.share
        return best


@cython.final
cdef class VehicleCosts(Objective):
    """What is left of a target is its value times the chance that all miss. The penalty is 1.

    Parameters
    ----------
    success, values, previous, margin, settings, numerics
        As for `Objective`.
    """

    def __init__(self, success, values, previous, margin, settings, numerics):
        Objective.__init__(self, success, values, previous, margin, settings, numerics)
        self.true_penalty = self.penalty = self.last_penalty = self.move_penalty = 1

    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, best = 0
        cdef double most = 0
        for j in range(self.tasks):
            if self.won_alone(i, j) > most:
                most, best = self.won_alone(i, j), j
        return best

    cdef inline double won_alone(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.amounts[j] * self.table[i * self.tasks + j]

    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, best = self.first_choice(i)
        cdef uint64_t digest = 0
        for j in range(self.tasks):
            digest += hash_term(self.table[i * self.tasks + j], j)
            if 0 < self.won_alone(i, j) < self.shortest:
                self.shortest = self.won_alone(i, j)
        self.spacing[i] = self.won_alone(i, best)
        self.default_action[i] = best if self.previous[i] == NONE else self.previous[i]
        return digest

    cdef int prepare(self) except -1:
        self.unit, self.prepared = median_above_zero(self.spacing, self.players), True
        return 0

    cpdef double constant(self):
        return sum_of(self.amounts, self.tasks)

    cpdef bint proves(self, double cost, double lower_bound) except -1:
        cdef double worth = self.constant()
        if self.shortest == INFINITY:
            return cost <= worth and not self.margin
        return self.numerics.proves(cost - worth, lower_bound - worth, self.shortest)

    cdef double size(self, double extra_costs, double left) except? -1:
        """The smaller of the value won and the value lost. A tiny share always counts as lost."""
        cdef double lost = extra_costs + left, worth = self.constant()
        return min(lost + self.settings.negligible_loss * worth, fabs(worth - lost))

    cdef double price_unit(self, const double* prices) except -1:
        return median_above_zero(prices, self.players) or self.unit

    cdef double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.margin_paid(i, j)

    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return min(-log1p(-self.table[i * self.tasks + j]), <double>CERTAIN_HIT)

    cdef double miss(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return 1 - self.table[i * self.tasks + j]

    cdef double left(self, Py_ssize_t j, double load) noexcept nogil:
        return self.amounts[j] * exp(-max(load, 0.0)) if load < CERTAIN_HIT else 0

    cdef double left_error(self, double left, double load) noexcept nogil:
        return left * (1 + load)

    cdef Move best_move(
        self, Py_ssize_t i, Py_ssize_t now, double load, const double* left, double most_left,
        const int64_t* actions, Py_ssize_t count,
    ) noexcept nogil:
        cdef Py_ssize_t k, j
        cdef const double* success = self.table + i * self.tasks
        cdef double won = success[now] * self.left(now, load - self.strength(i, now)), gain
        cdef Move best = Move(now, 0, 0)
        for k in range(count):
            j = actions[k]
            gain = left[j] * success[j] - won
            gain += self.margin_paid(i, now) - self.margin_paid(i, j)
            if gain > best.gain and j != now:
                best = Move(j, gain, left[j] * success[j] + self.left_error(won, load))
        best.size += self.margin
        self.work += 40 + 2 * count
        return best


cdef class Stage(Owner):
    """A part of the search. It can be paused after any iteration with no effect on its result."""

    cdef int iterate(self) except -1:
        """Do a little more. Returns whether the stage is over."""
        return True


@cython.final
cdef class Preprocessing(Stage):
    """Reads the table a row at a time, and groups identical players by a hash of their rows.

    The groups, or types, only guide the search, so a hash collision does no harm.

    Parameters
    ----------
    objective : Objective
        Its arrays by player are filled in.
    """

    def __init__(self, Objective objective):
        self.objective, self.first_with_hash = objective, {}

    cdef int iterate(self) except -1:
        cdef Objective objective = self.objective
        cdef Py_ssize_t i = self.player
        cdef uint64_t digest = objective.read_row(i) + 8191 * <uint64_t>objective.previous[i]
        objective.types[i] = self.first_with_hash.setdefault(digest, i)
        objective.copy_number[i] = objective.copies[objective.types[i]]
        objective.copies[objective.types[i]] += 1
        objective.work += 4 * objective.tasks + 100
        self.player += 1
        if self.player < objective.players:
            return False
        objective.n_types = len(self.first_with_hash)
        for i in range(objective.players):
            objective.copies[i] = objective.copies[objective.types[i]]
        objective.prepare()
        return True
