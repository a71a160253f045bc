# Between engines' lanes and the arrays of a user's own memory or rule.
# Needs Engine, Simulator, CustomMemory and CustomRule.

cdef class Batch(Owner):
    """Players with the same number of actions, in one view of some engines: a row for each run.

    Arrays that it fills are C-contiguous, with one row for each of its `rows`.
    """

    cdef list engines  # those that hold the user's memory or rule
    cdef Py_ssize_t* live  # how many of each one's lanes are in use
    cdef const int64_t* players
    cdef Py_ssize_t count, view
    cdef bint for_rule
    cdef readonly Py_ssize_t rows, n

    def __init__(self, list engines not None, players, Py_ssize_t view):
        cdef Engine engine
        cdef Py_ssize_t k, j
        self.engines, self.count, self.view = [], len(players), view
        self.players = <int64_t*>self.borrow(players, self.count, False)
        self.live = <Py_ssize_t*>self.allocate(len(engines), sizeof(Py_ssize_t))
        for k in range(len(engines)):
            engine = engines[k]
            self.live[k] = (<Simulator>engine).live if isinstance(engine, Simulator) else 1
            self.rows += self.live[k] * self.count
            if engine.adoption is not None:
                engine = engine.adoption
            self.for_rule = isinstance(engine.rule, CustomRule)
            if not (self.for_rule or isinstance(engine.memory, CustomMemory)):
                raise ValueError("a batch needs a custom memory or rule")
            for j in range(self.count):
                if not (0 <= self.players[j] < engine.game.players and 0 <= view < engine.views):
                    raise ValueError("no such player or view")
                self.n = self.n or n_actions(engine.game, self.players[j])
                if n_actions(engine.game, self.players[j]) != self.n:
                    raise ValueError("a batch's players must have the same number of actions")
            self.engines.append(engine)

    @property
    def heard(self):
        """Whether a memory has actions to count. A batch's players are heard all or none."""
        cdef Engine engine = self.engines[0]
        return first_lane(engine.state(self.view, self.players[0])[1]) != NOTHING_SEEN

    def read_rows(self, array):
        """A rule's payoffs, or a memory's beliefs."""
        cdef double* row = <double*>contents(array, self.rows * self.n, True)
        cdef const double* lanes
        cdef Engine engine
        cdef Py_ssize_t k, j, lane, a, n = self.n
        for k in range(len(self.engines)):
            engine = <Engine>self.engines[k]
            for j in range(self.count):
                lanes = <double*>(
                    engine.payoffs + engine.game.offsets[self.players[j]] if self.for_rule
                    else engine.belief(self.view, self.players[j])
                )
                for lane in range(self.live[k]):
                    for a in range(n):
                        row[a] = lanes[a * LANES + lane]
                    row += n

    def take_actions(self, array):
        """What a rule played; or what a memory has seen, which then counts as no longer heard."""
        cdef int64_t* row = <int64_t*>contents(array, self.rows, True)
        cdef vec* action
        cdef Engine engine
        cdef Py_ssize_t k, j, lane
        for k in range(len(self.engines)):
            engine = <Engine>self.engines[k]
            for j in range(self.count):
                action = (
                    engine.actions + self.players[j] if self.for_rule
                    else engine.state(self.view, self.players[j]) + 1
                )
                for lane in range(self.live[k]):
                    row[lane] = action_in(action, lane, self.n)
                row += self.live[k]
                if not self.for_rule:
                    action[0] = splat(NOTHING_SEEN)

    def write(self, chances):
        """A rule's chances, or a memory's beliefs. Returns as `copy_chances` does."""
        cdef Strided source = strided(chances, self.rows, self.n)
        cdef vec* checked
        cdef vec* target
        cdef Engine engine
        cdef Py_ssize_t k, j, wrong, row = 0
        for k in range(len(self.engines)):
            engine = <Engine>self.engines[k]
            # An agent may be used after an error, so nothing unchecked enters its state.
            checked = engine.work[0]
            for j in range(self.count):
                wrong = load_chances(&source, row, self.live[k], checked)
                if wrong >= 0:
                    return wrong
                target = (
                    engine.rule_state + rule_offset(engine.rule, engine.game, self.players[j])
                    if self.for_rule else engine.belief(self.view, self.players[j])
                )
                memcpy(target, checked, self.n * sizeof(vec))
                row += self.live[k]
        return None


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
