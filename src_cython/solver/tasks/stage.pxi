# What the search's loop runs. Needs `Objective`.

@cython.internal
cdef class Stage(Owner):
    """Some work that can be paused after any iteration, with no effect on its result."""

    cdef Objective objective

    cdef int iterate(self) except -1:
        """Do a little more. Returns whether the stage is over."""
        return True


@cython.final
@cython.internal
cdef class Preprocessing(Stage):
    """Reads the table, a row at a time, and sorts the players into types by a hash of their rows.

    Types only guide the search: a clash does no harm.
    """

    cdef Py_ssize_t player
    cdef dict first_with_hash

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
