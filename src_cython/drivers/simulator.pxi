# The loop over rounds and runs. Needs Driver, Recorder, engines.pxi and changes.pxi.

cdef enum:
    CLOCK_STEPS = 100_000  # between looks at the clock, which cost as much as a small game's round
    # Two threads' simulators may be neighbours in memory. So many bytes keep what one writes in
    # every round off the cache lines that the other reads.
    THREAD_GAP = 128


cdef class Simulator(Driver):
    """Plays a range of the results' runs, LANES at a time."""

    cdef Results results
    cdef Recorder recorder
    cdef Py_ssize_t players
    cdef Py_ssize_t row, end  # the block of runs in play starts at `row`
    cdef int64_t first_run
    cdef vec* last_actions
    cdef vec* counts  # how often each action was played in the first `counted` rounds
    cdef int64_t counted
    cdef vec* chances  # one player's strategy, on its way into a recording
    cdef bint measures  # some rule learns from its rewards, to which this much noise is added
    cdef double noise
    cdef Py_ssize_t between_clocks  # rounds
    cdef double deadline
    cdef readonly int64_t played  # rounds, over all runs

    cdef Changes changes  # or None
    cdef const Change* coming
    cdef int64_t next_change  # its round
    cdef bint changed  # this round, so that even the same actions have another utility
    cdef bint lossy, totals
    cdef char* touched
    cdef char[THREAD_GAP] gap

    def __init__(
        self, Game game not None, Rule rule not None, key, prior, Results results not None,
        Changes changes, double loss, double noise, bint totals, Py_ssize_t workers,
    ):
        """`changes` gives the games to play instead of `game`, unless it is None."""
        engine = engine_for(game, rule, key, prior, loss, results.past_actions == NULL)
        self.results, self.changes, self.players = results, changes, game.players
        self.lossy, self.totals, self.measures, self.noise = loss > 0, totals, rule.measures, noise
        self.drive(engine, game, rule, workers)
        self.recorder = Recorder(game)
        self.recorder.results = results
        self.last_actions, self.counts = engine.vecs(game.players), engine.vecs(game.cells)
        self.chances = engine.vecs(game.widest)
        self.touched = <char*>self.zeros(game.players, 1)
        if changes is None:
            self.take_up(game, rule, totals)

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        cdef double steps = round_cost(game, rule, self.lossy, totals and totals_bytes(game, rule))
        self.between_clocks = 1 if game.runs_user_code else <Py_ssize_t>(CLOCK_STEPS / steps) + 1
        return Driver.take_up(self, game, rule, totals)

    def assign(self, Py_ssize_t row, Py_ssize_t end, int64_t first_run):
        """Take rows `row` to `end` - 1, where row 0 is run number `first_run`."""
        if not 0 <= row < end <= self.results.runs:
            raise ValueError("rows out of range")
        self.row, self.end, self.first_run = row, end, first_run
        self.run(START)
        self.catch_up()

    @property
    def finished(self):
        return self.row >= self.end

    def play(self, double seconds):
        """Play on for about so long, and at least one round."""
        self.deadline = clock_seconds() + seconds
        while True:
            self.run(PLAY)
            self.catch_up()
            if self.row >= self.end or clock_seconds() > self.deadline:
                self.write_actions()
                return

    cdef int play_rounds(self) except -1 nogil:
        cdef Py_ssize_t left = self.between_clocks
        while self.row < self.end:
            if self.engine.round.number == self.next_change:
                self.edit()
                if self.engine.round.number == self.next_change:
                    break
            self.engine.play_round(self.work[0])
            self.conclude()
            left -= 1
            if left == 0:
                left = self.between_clocks
                if clock_seconds() > self.deadline:
                    break
        return 0

    cdef void start_block(self) noexcept nogil:
        self.live = min(<Py_ssize_t>LANES, self.end - self.row)
        self.engine.start(self.first_run + self.row)
        self.recorder.begin(self.row, self.live)
        fill(self.last_actions, self.players, splat(-1))
        fill(self.counts, self.engine.game.cells, splat(0))
        self.counted, self.next_change = 0, NEVER
        if self.changes is not None:
            self.coming, self.next_change = self.changes.steps, 0

    cdef inline int conclude(self) except -1 nogil:
        """Record the round that was just played, and open the next."""
        cdef const vec* taken = self.engine.taken
        cdef Py_ssize_t i
        cdef mask same = equal(self.last_actions[0], taken[0])
        for i in range(1, self.players):
            same &= equal(self.last_actions[i], taken[i])
        if self.changed or not all_lanes(same):
            self.engine.outcome(self.recorder.utility, self.recorder.payoffs, self.work[0])
        self.recorder.note_round(taken, self.engine.round.number)
        if self.measures:
            self.engine.reward(self.recorder.payoffs, self.noise, 0, self.players)
        if self.results.past_actions != NULL:
            self.write_history()
        if not all_lanes(same):
            self.count_last_actions()
            for i in range(self.players):
                self.last_actions[i] = taken[i]

        self.played, self.changed = self.played + self.live, False
        self.engine.next_round(True, all_lanes(same))
        if self.engine.round.number == self.results.rounds:
            self.finish_block()
        return 0

    cdef void count_last_actions(self) noexcept nogil:
        """Counts wait for a change of actions, so a settled round costs them nothing."""
        cdef Py_ssize_t i
        cdef const int64_t* offsets = self.engine.game.offsets
        cdef double rounds = self.engine.round.number - self.counted
        self.counted = self.engine.round.number
        for i in range(self.players if rounds else 0):
            add_at(
                self.counts + offsets[i], offsets[i + 1] - offsets[i], self.last_actions[i], rounds
            )

    cdef void finish_block(self) noexcept nogil:
        cdef Py_ssize_t run, i, a
        cdef const vec* counts
        cdef double* frequencies
        self.write_actions()
        self.count_last_actions()
        for run in range(self.live):
            for i in range(self.players):
                frequencies = self.recorder.finish_player(
                    run, i, <double*>self.engine.reported_belief(i) + run
                )
                counts = self.counts + self.engine.game.offsets[i]
                for a in range(n_actions(self.engine.game, i)):
                    frequencies[a] = (<double*>(counts + a))[run] / self.counted
        self.row += self.live
        if self.row < self.end:
            self.start_block()

    cdef void write_actions(self) noexcept nogil:
        cdef Py_ssize_t run, i
        for run in range(self.live if self.row < self.end and self.engine.round.number else 0):
            for i in range(self.players):
                self.recorder.write_action(run, i, <double*>(self.engine.taken + i) + run)

    cdef void write_history(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.players):
            self.engine.strategy(
                i, maximum(self.last_actions[i], splat(0)), self.chances, self.work[0]
            )
            self.recorder.write_history(
                self.engine.round.number, i, self.engine.taken + i, self.engine.reported_belief(i),
                self.engine.reported_forgetting(i), self.chances,
            )

    # Changes of the game.

    cdef int catch_up(self) except -1:
        """Make the changes that are due. Python prepares a whole new game, so needs the GIL."""
        while self.row < self.end and self.engine.round.number == self.next_change:
            if self.coming.spans != NULL:
                self.run(EDIT)
                continue
            game, rule = self.changes.stage(self.coming - self.changes.steps)
            self.take_up(game, rule, self.totals)
            self.pass_change()
        return 0

    cdef int edit(self) except -1 nogil:
        while self.engine.round.number == self.next_change and self.coming.spans != NULL:
            apply_edits(self.engine, self.coming, self.touched)
            if self.engine.game.workspace > self.workspace:
                with gil:
                    self.make_room()
            self.pass_change()
        return 0

    cdef void pass_change(self) noexcept nogil:
        self.engine.game_changed()
        self.changed, self.coming = True, self.coming + 1
        self.next_change = self.coming.round

    # The same round in steps, for threads or MPI ranks that play one run between them.

    @property
    def pieces(self):
        return self.engine.pieces

    @property
    def by_player(self):
        return self.engine.by_player

    def step_expect(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker):
        self.step(EXPECT, first, last, self.engine.pieces, worker)

    def step_choose(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker):
        self.step(CHOOSE, first, last, self.players, worker)

    def step_observe(self, Py_ssize_t first, Py_ssize_t last):
        self.step(OBSERVE, first, last, self.players, 0)

    def step_conclude(self):
        self.step(CONCLUDE, 0, 0, 0, 0)
        self.write_actions()
        self.catch_up()

    @property
    def announcements(self):
        """How many a player makes in a round: its action, and under continual play its trial."""
        return 1 if self.engine.taken == self.engine.actions else 2

    def get_actions(self, actions):
        """Copy out this round's actions, as floats of shape (announcements, players, lanes)."""
        cdef Py_ssize_t count = self.players * LANES, parts = self.announcements
        cdef double* rows = <double*>contents(actions, parts * count, True)
        memcpy(rows, self.engine.taken, 8 * count)
        memcpy(rows + (parts - 1) * count, self.engine.actions, 8 * count)

    def set_actions(self, actions):
        """Put valid actions, shaped as get_actions gives them, in the place of this round's."""
        cdef Py_ssize_t count = self.players * LANES, parts = self.announcements
        cdef const double* rows = <double*>contents(actions, parts * count, False)
        memcpy(self.engine.taken, rows, 8 * count)
        memcpy(self.engine.actions, rows + (parts - 1) * count, 8 * count)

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
            self.play_rounds()
        elif stage == EXPECT:
            self.engine.expect(first, last, self.work[worker])
        elif stage == CHOOSE:
            self.engine.choose(first, last, self.work[worker])
        elif stage == OBSERVE:
            self.engine.observe(first, last)
        elif stage == EDIT:
            self.edit()
        else:
            self.conclude()
        return 0
