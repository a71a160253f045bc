# The round loop, and the writing of its results.
# Needs Engine, Recorder, changes.pxi and settled.pxi.

cdef enum:
    CLOCK_STEPS = 100_000  # between looks at the clock, which cost as much as a small game's round
    # Two threads' simulators may be neighbours in memory. So many bytes keep what one writes in
    # every round off the cache lines that the other reads.
    THREAD_GAP = 128


cdef class Simulator(Engine):
    """Plays a range of a recorder's runs, LANES at a time."""

    cdef Recorder recorder
    cdef Py_ssize_t row, end, live  # the block in play starts at `row` and fills `live` lanes
    cdef int64_t first_run
    cdef vec* best_utility
    cdef vec* best_actions
    cdef vec* last_utility
    cdef vec* last_actions
    cdef vec* counts  # how often each action was played in the first `counted` rounds
    cdef int64_t counted
    cdef vec* leads  # NULL if play cannot be shown to have settled
    cdef bint settled
    cdef double deadline
    cdef readonly int64_t played  # rounds, over all runs
    # The engine whose actions count, and whose beliefs are reported: this one, or its adoption.
    cdef void* acting
    cdef vec* taken  # its actions

    cdef Changes changes  # or None
    cdef const Change* coming
    cdef int64_t next_change  # its round
    cdef bint changed  # this round, so that even the same actions have another utility
    cdef bint wants_totals
    cdef char* touched
    cdef char[THREAD_GAP] gap

    def follow(self, Changes changes not None, bint totals):
        """Before assign(): play these games instead, with running totals where those apply."""
        self.changes, self.wants_totals = changes, totals
        self.touched = <char*>self.zeros(self.game.players, 1)

    def assign(self, Recorder recorder not None, Py_ssize_t row, Py_ssize_t end, int64_t first_run):
        """Take rows `row` to `end` - 1, where row 0 is run number `first_run`."""
        if not 0 <= row < end <= recorder.runs:
            raise ValueError("rows out of range")
        if self.best_actions == NULL:
            self.best_actions, self.best_utility = self.vecs(self.game.players), self.vecs(1)
            self.last_actions, self.last_utility = self.vecs(self.game.players), self.vecs(1)
            self.counts = self.vecs(self.game.cells)
            if self.views == 1 and may_settle(self.game, self.rule):
                self.leads = self.vecs(self.game.players)
        self.recorder, self.row, self.end, self.first_run = recorder, row, end, first_run
        self.acting = <void*>(self if self.adoption is None else self.adoption)
        self.taken = (<Engine>self.acting).actions
        self.run(START)
        self.catch_up()

    @property
    def finished(self):
        return self.row >= self.end

    def play(self, double seconds):
        """Play on for about so long, and at least one round."""
        cdef double steps
        self.deadline = clock_seconds() + seconds
        while True:
            steps = steps_in_round(self.game, self.memory, self.views > 1, self.totals is not None)
            self.run(PLAY, 1 if self.game.runs_user_code else <Py_ssize_t>(CLOCK_STEPS / steps) + 1)
            self.catch_up()
            if self.row >= self.end or clock_seconds() > self.deadline:
                self.write_actions()
                return

    cdef int catch_up(self) except -1:
        """Make the changes that are due. Python prepares a whole new game, so needs the GIL."""
        while self.row < self.end and self.round.number == self.next_change:
            if self.coming.spans != NULL:
                self.run(EDIT)
                continue
            game, rule = self.changes.stage(self.coming - self.changes.steps)
            self.equip(game, rule, self.wants_totals)
            if self.totals is not None:
                self.totals.resume(self.actions)
            if self.adoption is not None and self.adoption.totals is not None:
                self.adoption.totals.resume(self.taken)
            self.pass_change()
        return 0

    cdef int edit(self) except -1 nogil:
        while self.round.number == self.next_change and self.coming.spans != NULL:
            apply_edits(self, self.coming, self.touched)
            self.pass_change()
        return 0

    cdef void pass_change(self) noexcept nogil:
        cdef const vec* certain = self.round.actions
        self.enter_round(self.round.number)
        self.round.actions = certain
        self.changed, self.current, self.settled = True, False, False
        if self.totals is not None:
            self.totals.edited_in = self.round.number
        self.coming += 1
        self.next_change = self.coming.round

    # The same round in steps, for threads or MPI ranks that play one run between them.

    def step_expect(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker):
        self.step(EXPECT, first, last, self.pieces, worker)

    def step_choose(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker):
        self.step(CHOOSE, first, last, self.game.players, worker)

    def step_observe(self, Py_ssize_t first, Py_ssize_t last):
        self.step(OBSERVE, first, last, self.game.players, 0)

    def step_conclude(self):
        self.step(CONCLUDE, 0, 0, 0, 0)
        self.write_actions()
        self.catch_up()

    @property
    def announcements(self):
        """How many a player makes in a round: its action, and under continual play its trial."""
        return 1 if self.adoption is None else 2

    def get_actions(self, actions):
        """Copy out this round's actions, as floats of shape (announcements, players, lanes)."""
        cdef Py_ssize_t count = self.game.players * LANES, parts = self.announcements
        cdef double* rows = <double*>contents(actions, parts * count, True)
        memcpy(rows, self.taken, 8 * count)
        memcpy(rows + (parts - 1) * count, self.actions, 8 * count)

    def set_actions(self, actions):
        """Put valid actions, shaped as get_actions gives them, in the place of this round's."""
        cdef Py_ssize_t count = self.game.players * LANES, parts = self.announcements
        cdef const double* rows = <double*>contents(actions, parts * count, False)
        memcpy(self.taken, rows, 8 * count)
        memcpy(self.actions, rows + (parts - 1) * count, 8 * count)

    cdef int step(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t count, Py_ssize_t worker
    ) except -1:
        if self.row >= self.end or not (0 <= first <= last <= count and 0 <= worker < self.workers):
            raise ValueError("no such step in the run in play")
        return self.run(stage, first, last, worker)

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        if stage == START:
            self.start_block()
        elif stage == PLAY:
            self.play_rounds(first)
        elif stage == EXPECT:
            self.expect(first, last, self.work[worker])
        elif stage == CHOOSE:
            self.choose(first, last, self.work[worker])
        elif stage == OBSERVE:
            self.observe(first, last)
        elif stage == EDIT:
            self.edit()
        else:
            self.conclude()
        return 0

    cdef int play_rounds(self, Py_ssize_t between_clocks) except -1 nogil:
        cdef Py_ssize_t players = self.game.players, pieces = self.pieces, left = between_clocks
        while self.row < self.end:
            if self.round.number == self.next_change:
                self.edit()
                if self.round.number == self.next_change:
                    break
            if not (self.settled and all_repeat(self, self.leads)):
                self.expect(0, pieces, self.work[0])
                self.choose(0, players, self.work[0])
                if self.leads != NULL and (
                    self.settled or self.round.number % SETTLING_ROUNDS == 0
                ):
                    self.settled = find_leads(self, self.leads)
            self.observe(0, players)
            self.conclude()
            left -= 1
            if left == 0:
                left = between_clocks
                if clock_seconds() > self.deadline:
                    break
        return 0

    cdef void start_block(self) noexcept nogil:
        self.live = min(<Py_ssize_t>LANES, self.end - self.row)
        self.start(self.first_run + self.row)
        self.best_utility[0] = splat(-INFINITY)
        fill(self.best_actions, self.game.players, splat(0))
        fill(self.last_actions, self.game.players, splat(-1))
        fill(self.counts, self.game.cells, splat(0))
        self.counted, self.settled = 0, False
        self.next_change = NEVER
        if self.changes is not None:
            self.coming, self.next_change = self.changes.steps, 0

    cdef void count_last_actions(self) noexcept nogil:
        """Counts wait for a change of actions, so a settled round costs them nothing."""
        cdef Py_ssize_t i
        cdef double rounds = self.round.number - self.counted
        self.counted = self.round.number
        for i in range(self.game.players if rounds else 0):
            add_at(
                self.counts + self.game.offsets[i], n_actions(self.game, i), self.last_actions[i],
                rounds,
            )

    cdef inline int change_actions(self) except -1 nogil:
        cdef Py_ssize_t i
        self.count_last_actions()
        for i in range(self.game.players):
            self.last_actions[i] = self.taken[i]
        self.changed = False
        if LANES == 1 and (<Engine>self.acting).totals is not None:
            (<Engine>self.acting).totals.follow(self.taken)
            return (<Engine>self.acting).totals.utility(self.taken, self.last_utility)
        return self.game.utility(self.taken, self.last_utility, self.work[0])

    cdef inline int conclude(self) except -1 nogil:
        cdef Py_ssize_t i, lane, rounds = self.recorder.rounds
        cdef double* column = self.recorder.utility + self.row * rounds + self.round.number
        cdef mask same = equal(self.last_actions[0], self.taken[0])
        for i in range(1, self.game.players):
            same &= equal(self.last_actions[i], self.taken[i])
        if self.changed or not all_lanes(same):
            self.change_actions()
        if LANES == 1 and self.adoption is not None and self.totals is not None:
            self.totals.follow(self.actions)
        cdef vec utility = self.last_utility[0]
        for lane in range(self.live):
            column[lane * rounds] = (<double*>&utility)[lane]

        # While every round has broken a hard constraint, the latest counts as the best.
        cdef vec best = self.best_utility[0]
        cdef mask better = less(best, utility) | equal(best, splat(-INFINITY))
        if any_lane(better):
            self.best_utility[0] = where(better, utility, best)
            for i in range(self.game.players):
                self.best_actions[i] = where(better, self.taken[i], self.best_actions[i])
        if self.recorder.past_actions != NULL:
            self.write_history()

        self.played += self.live
        self.next_round(True, all_lanes(same))
        if self.round.number == rounds:
            self.finish_block()
        return 0

    cdef void finish_block(self) noexcept nogil:
        cdef Py_ssize_t lane, cell, start
        self.write_actions()
        self.count_last_actions()
        for lane in range(self.live):
            start = (self.row + lane) * self.game.cells
            self.write_beliefs(self.recorder.beliefs + start, lane)
            for cell in range(self.game.cells):
                self.recorder.frequencies[start + cell] = (
                    (<double*>(self.counts + cell))[lane] / self.counted
                )
        self.row += self.live
        if self.row < self.end:
            self.start_block()

    cdef void write_actions(self) noexcept nogil:
        cdef Py_ssize_t i, lane, n, cell
        if self.row >= self.end or self.round.number == 0:
            return
        for lane in range(self.live):
            self.recorder.best_utility[self.row + lane] = (<double*>self.best_utility)[lane]
            for i in range(self.game.players):
                n, cell = n_actions(self.game, i), (self.row + lane) * self.game.players + i
                self.recorder.actions[cell] = action_in(self.taken + i, lane, n)
                self.recorder.best_actions[cell] = action_in(self.best_actions + i, lane, n)

    cdef void write_beliefs(self, double* flat, Py_ssize_t lane) noexcept nogil:
        # A player misses none of its own actions, so its own view is that of a perfect listener.
        cdef Py_ssize_t i, a
        cdef const double* belief
        for i in range(self.game.players):
            belief = <double*>(<Engine>self.acting).belief(self.own_view(i), i) + lane
            for a in range(n_actions(self.game, i)):
                flat[self.game.offsets[i] + a] = belief[a * LANES]

    cdef void write_history(self) noexcept nogil:
        cdef Py_ssize_t i, lane, step, players = self.game.players
        for lane in range(self.live):
            step = (self.row + lane) * self.recorder.rounds + self.round.number
            self.write_beliefs(self.recorder.past_beliefs + step * self.game.cells, lane)
            for i in range(players):
                self.recorder.past_actions[step * players + i] = action_in(
                    self.taken + i, lane, n_actions(self.game, i)
                )
                self.recorder.past_forgetting[step * players + i] = (
                    <double*>(<Engine>self.acting).state(self.own_view(i), i)
                )[lane]
