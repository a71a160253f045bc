# What a plan costs in a game. Needs only `Owner`.

cdef struct Move:
    int64_t action
    double gain
    double size  # of the terms that the gain was summed from


cdef inline uint64_t hash_term(double figure, Py_ssize_t place) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &figure, 8)
    return (bits ^ (bits >> 32)) * <uint64_t>(2 * place + 65537)


cdef class Objective(Owner):
    """A task's loss is a penalty times what is left of it, which falls with its players' strength.

    The net utility is `constant()` less the cost. `Preprocessing` fills in the players' arrays.
    """

    cdef readonly Py_ssize_t players, tasks, n_actions
    cdef const double* table
    cdef double* amounts  # by action
    cdef const int64_t* previous  # each player's action that is free of the margin, or NONE
    cdef double margin
    cdef object settings, numerics
    cdef double rounding
    cdef readonly double work  # elementary operations so far
    cdef readonly bint prepared

    cdef int64_t* default_action  # each player's cheapest
    cdef double* least_cost  # of that action
    cdef double* spacing  # how much each player cares where it goes
    cdef double unit  # a typical difference between a player's good options
    cdef double shortest  # the least figure above 0 that a cost is summed from

    cdef Py_ssize_t n_types
    cdef int64_t* types  # each player's: the first player like it
    cdef int64_t* copy_number  # each player's, among those of its type
    cdef int64_t* copies  # of each player's type

    cdef bint counts_people  # what is left is a whole number, and matters more than the rest
    cdef double unavoidable  # of what is left, in every plan; it is part of the constant
    cdef double most_extra_costs  # of any plan
    cdef double true_penalty
    cdef double penalty  # the soft one, which bundles are bought by
    cdef double last_penalty  # the highest that it need be
    cdef double move_penalty  # what plans are compared by: the true one, but for ties

    def __init__(self, table, amounts, previous, double margin, settings, numerics):
        """`numerics` is the module of that name."""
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
        """What extra costs cannot account for is the soft penalty for people left behind."""
        if not self.most_extra_costs < lower_bound < INFINITY:
            return False
        cdef double people = (lower_bound - self.most_extra_costs) / self.penalty
        self.unavoidable += ceil(people * (1 - self.rounding))
        return True

    cdef inline double moving(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.margin if j != self.previous[i] and self.previous[i] != NONE else 0

    cdef Py_ssize_t first_choice(self, Py_ssize_t i) noexcept nogil:
        """The player's best action, were it alone and free to move. No row need be read."""

    cdef uint64_t read_row(self, Py_ssize_t i) noexcept nogil:
        """Returns a hash of the player's figures."""

    cdef int prepare(self) except -1:
        """Once every row has been read."""

    cpdef double constant(self):
        raise NotImplementedError

    cpdef bint proves(self, double cost, double lower_bound) except -1:
        """Whether a plan of this cost is optimal."""
        raise NotImplementedError

    cdef double size(self, double extra_costs, double left) except? -1:
        """What a plan's gap is a share of."""

    cdef double price_unit(self, const double* prices) except -1:
        """What increments are measured in."""
        return self.unit

    cdef double extra_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """At least 0, and inf if the action is out of reach."""

    cdef double own_cost(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """The same in the table's units, and up to a constant, so that no rounding breaks a tie."""
        return self.moving(i, j)

    cdef double strength(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """What a player adds to a task's load."""

    cdef double miss(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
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

        No task has more than `most_left` left.
        """
        return Move(now, 0, 0)
