# Between engines' lanes and the arrays of a user's own memory or rule.
# Needs Driver, Lineup, Continual, CustomMemory and CustomRule.

cdef struct Slot:  # one player in one driver's engine
    Py_ssize_t live  # how many lanes are in use
    const vec* given  # to the user's code: a rule's payoffs or reward, or a memory's first beliefs
    vec* action  # what a rule played, or a memory has seen
    vec* returned  # where the user's chances or beliefs go


cdef class Batch(Owner):
    """Players with the same number of actions, in some drivers: a row for each run and player.

    It serves those players' own rule, or with a `listener` that player's memory of them. Arrays
    that it fills are C-contiguous, with one row for each of its `rows`.
    """

    cdef list drivers
    cdef Slot* slots
    cdef Py_ssize_t count
    cdef vec* checked
    cdef bint for_rule
    cdef readonly Py_ssize_t rows, n
    cdef readonly Py_ssize_t n_given  # the length of a row that read_rows() fills

    def __init__(self, list drivers not None, players, listener):
        cdef Driver driver
        cdef Engine engine
        cdef Py_ssize_t player
        self.drivers, self.for_rule = list(drivers), listener is None
        self.slots = <Slot*>self.allocate(len(drivers) * len(players), sizeof(Slot))
        for driver in drivers:
            for player in players:
                engine = holder_in(driver.engine, player if self.for_rule else listener)
                self.add(engine, player, driver.live)
        self.checked = <vec*>self.allocate(self.n, sizeof(vec))

    cdef int add(self, Engine engine, Py_ssize_t player, Py_ssize_t live) except -1:
        cdef Slot* slot = self.slots + self.count
        if not 0 <= player < engine.game.players:
            raise ValueError("no such player")
        self.n = self.n or n_actions(engine.game, player)
        if n_actions(engine.game, player) != self.n:
            raise ValueError("a batch's players must have the same number of actions")
        slot.live, self.n_given = live, self.n
        if self.for_rule and isinstance(engine.rule, CustomRule):
            slot.given = engine.payoffs + engine.game.offsets[player]
            slot.action = engine.actions + player
            slot.returned = engine.rule_state_of(player) + engine.rule.fixed
            if engine.rule.measures:
                slot.given, self.n_given = engine.rule_state_of(player) + 1, 1
        elif not self.for_rule and isinstance(engine.memory, CustomMemory):
            slot.given = slot.returned = engine.belief(player)
            slot.action = engine.memory_of(player) + 1
        else:
            raise ValueError("a batch needs a custom memory or rule")
        self.count, self.rows = self.count + 1, self.rows + live
        return 0

    @property
    def heard(self):
        """Whether a memory has actions to count. A batch's players are heard all or none."""
        return first_lane(self.slots[0].action[0]) != NOTHING_SEEN

    def read_rows(self, array):
        """A rule's payoffs or reward, or a memory's beliefs."""
        cdef double* row = <double*>contents(array, self.rows * self.n_given, True)
        cdef Py_ssize_t k, lane
        for k in range(self.count):
            for lane in range(self.slots[k].live):
                copy_column(row, <double*>self.slots[k].given + lane, self.n_given)
                row += self.n_given

    def take_actions(self, array):
        """What a rule played; or what a memory has seen, which then counts as no longer heard."""
        cdef int64_t* row = <int64_t*>contents(array, self.rows, True)
        cdef Py_ssize_t k, lane
        for k in range(self.count):
            for lane in range(self.slots[k].live):
                row[lane] = action_in(self.slots[k].action, lane, self.n)
            row += self.slots[k].live
            if not self.for_rule:
                self.slots[k].action[0] = splat(NOTHING_SEEN)

    def write(self, chances):
        """A rule's chances, or a memory's beliefs. Returns as `copy_chances` does."""
        cdef Strided source = strided(chances, self.rows, self.n)
        cdef Py_ssize_t k, wrong, row = 0
        for k in range(self.count):
            # An agent may be used after an error, so nothing unchecked enters its state.
            wrong = load_chances(&source, row, self.slots[k].live, self.checked)
            if wrong >= 0:
                return wrong
            memcpy(self.slots[k].returned, self.checked, self.n * sizeof(vec))
            row += self.slots[k].live
        return None


cdef Engine holder_in(Engine engine, Py_ssize_t player):
    """The engine that holds a player's rule or, under continual play, its slow memory."""
    if not 0 <= player < engine.game.players:
        raise ValueError("no such player")
    if isinstance(engine, Lineup):
        engine = <Engine>(<Lineup>engine).engine_of[player]
    return (<Continual>engine).adoption if isinstance(engine, Continual) else engine


def copy_chances(chances, copy):
    """Copy rows of probabilities. Returns the number of the first that is not, if any."""
    cdef Py_ssize_t row, rows, n
    rows, n = chances.shape
    cdef Strided source = strided(chances, rows, n)
    cdef vec* target = <vec*>contents(copy, rows * n * LANES, True)
    for row in range(rows):
        if load_chances(&source, row, 1, target + row * n) >= 0:
            return row
    return None


cdef struct Strided:  # a matrix of doubles, with steps that count them
    const double* data
    Py_ssize_t n
    Py_ssize_t row_step
    Py_ssize_t step


cdef Strided strided(object array, Py_ssize_t rows, Py_ssize_t n) except *:
    """The data of an aligned float64 array, while the array lives."""
    cdef Py_buffer view
    cdef Strided matrix
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint fits = view.itemsize == 8 and view.ndim == 2
    fits = fits and view.shape[0] == rows and view.shape[1] == n
    if fits:
        matrix = Strided(<double*>view.buf, n, view.strides[0] // 8, view.strides[1] // 8)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"the kernel expected an array of {rows} by {n} 8-byte items")
    return matrix


cdef inline Py_ssize_t load_chances(
    const Strided* source, Py_ssize_t first, Py_ssize_t live, vec* chances
) noexcept nogil:
    """Put `live` rows in lanes. Returns the first that is not probabilities, or -1."""
    cdef Py_ssize_t a, lane, n = source.n, step = source.step
    cdef const double* row = source.data + first * source.row_step
    if live == LANES and source.row_step == 1:
        for a in range(n):
            memcpy(chances + a, row + a * step, sizeof(vec))
    else:
        # Lanes that are not in use repeat the last row. A gather instruction would be slower.
        for lane in range(LANES):
            for a in range(n):
                (<double*>chances)[a * LANES + lane] = row[a * step]
            row += source.row_step if lane + 1 < live else 0
    cdef vec least = splat(0), weight = splat(0)
    for a in range(n):
        least, weight = minimum(least, chances[a]), weight + chances[a]
        chances[a] = maximum(chances[a], splat(0))
    cdef vec error = maximum(weight - 1.0, 1.0 - weight)
    cdef mask valid = at_most(error, splat(CHANCE_TOLERANCE))
    valid &= at_most(splat(-TIE_TOLERANCE), least)
    if not all_lanes(valid):
        error = where(valid, splat(0), splat(1))
        for lane in range(live):
            if (<double*>&error)[lane]:
                return first + lane
    # Rows that are right but for rounding keep their bits.
    cdef mask rough = less(splat(TIE_TOLERANCE), error)
    for a in range(n if any_lane(rough) else 0):
        chances[a] = where(rough, chances[a] / weight, chances[a])
    return -1
