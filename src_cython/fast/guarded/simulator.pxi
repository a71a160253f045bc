# Smooth fictitious play that draws from estimates, and works a choice out in full only where the
# draw could turn on their error. Memories and utilities are exact, so results are Simulator's, bit
# for bit. Only batch builds compile it.
#
# Needs Recorder, drivers/simulator.pxi and the other files here.

cdef class GuardedSimulator(Staged):
    """Plays a range of the results' runs, `runs` at a time, in a game that does not change."""

    cdef Game game
    cdef Rule rule
    cdef Memory memory
    cdef Estimate estimate
    cdef Columns columns
    cdef uint64_t key
    cdef const double* prior
    cdef bint random_prior
    cdef Py_ssize_t common_n  # every player's number of actions, or 0 if they differ
    cdef double last_temperature, inverse
    cdef Margins margins  # at that temperature

    cdef Round round  # its streams are the groups'
    cdef bits* streams
    cdef bits* draws  # the leading bits of each group's, for this round's choice
    cdef vec* actions
    cdef vec* beliefs
    cdef vec** states  # each group's memory
    cdef singles* exponents  # these two are laid out by block
    cdef tallies* counts
    cdef vec* work

    # Scratch space for the fallback in doubles. With few runs, it holds one run in every lane.
    cdef bits* run_streams
    cdef vec* run_beliefs
    cdef vec* run_payoffs
    cdef Py_ssize_t cached_run  # which run or batch they hold in this round, or -1
    cdef readonly int64_t doubts

    # With fewer runs than lanes, several rounds' actions wait to fill the lanes of one utility.
    cdef vec* waiting
    cdef Py_ssize_t rounds_waiting

    cdef Results results
    cdef Recorder recorder, second_recorder  # the second is for runs beyond one register
    cdef Py_ssize_t between_clocks  # rounds
    cdef Py_ssize_t row, end, live
    cdef int64_t first_run
    cdef double deadline
    cdef readonly int64_t played
    cdef char[THREAD_GAP] gap

    @staticmethod
    def runs_at_once(Game game not None, Rule rule not None, Py_ssize_t runs):
        """How many of so many runs to play side by side; 0 if this play is not for them."""
        return guarded_runs(game, rule, runs) if LANES > 1 else 0

    def __init__(
        self, Game game not None, Rule rule not None, uint64_t key, prior, Results results not None,
        runs,
    ):
        """`runs` is what runs_at_once() gave, and `prior` is as for an engine."""
        cdef Py_ssize_t group, at_once = runs
        if LANES == 1 or not 0 < at_once <= 2 * LANES or at_once & (at_once - 1):
            raise ValueError("guarded play needs a batch build, and runs that divide its floats")
        if results.rounds > INT32_MAX or results.past_actions != NULL:
            raise ValueError("guarded play counts rounds in 32 bits, and keeps no history")
        self.game, self.rule, self.memory, self.key = game, rule, rule.memory, key
        self.results, self.recorder = results, Recorder(game)
        self.second_recorder = Recorder(game) if at_once > LANES else self.recorder
        self.recorder.results = self.second_recorder.results = results
        cdef double steps = round_cost(game, rule, False, False) * at_once
        self.between_clocks = <Py_ssize_t>(CLOCK_STEPS * LANES / steps) + 1
        self.estimate = estimate_for(game)(game, at_once)
        self.estimate.lay_out()
        self.columns = self.estimate.columns
        self.common_n = game.widest if game.cells == game.widest * game.players else 0
        if isinstance(prior, str):
            self.random_prior = prior == "random"
        else:
            self.prior = <double*>self.borrow(prior, game.cells, False)

        cdef Py_ssize_t groups = 2 * self.columns.blocks, cells = 2 * self.columns.cells
        self.streams, self.actions = <bits*>self.vecs(groups), self.vecs(groups)
        self.draws, self.beliefs = <bits*>self.vecs(groups), self.vecs(cells)
        self.states = <vec**>self.allocate(groups, sizeof(vec*))
        self.states[0] = self.vecs(self.memory.fixed * groups + self.memory.per_action * cells)
        for group in range(1, groups):
            self.states[group] = self.states[0] + self.memory.fixed * group
            self.states[group] += self.memory.per_action * row_start(&self.columns, group)
        self.exponents = <singles*>self.allocate(self.columns.cells, sizeof(singles))
        self.counts = <tallies*>self.allocate(self.columns.cells, sizeof(tallies))
        self.work = <vec*>self.allocate(max(game.workspace, game.widest), sizeof(vec))
        self.run_streams = <bits*>self.vecs(game.players + 1)
        self.run_beliefs = <vec*>self.allocate(game.cells, sizeof(vec))
        self.run_payoffs = <vec*>self.allocate(game.cells, sizeof(vec))
        self.waiting = self.vecs(game.players)
        self.round.streams = self.streams

    cdef vec* vecs(self, Py_ssize_t count) except NULL:
        return <vec*>self.zeros(count, sizeof(vec))

    def assign(self, Py_ssize_t row, Py_ssize_t end, int64_t first_run):
        """Take rows `row` to `end` - 1, where row 0 is run number `first_run`."""
        if not 0 <= row < end <= self.results.runs:
            raise ValueError("rows out of range")
        self.row, self.end, self.first_run = row, end, first_run
        self.run(START)

    @property
    def finished(self):
        return self.row >= self.end

    def play(self, double seconds):
        """Play on for about so long, and at least one round."""
        self.deadline = clock_seconds() + seconds
        self.run(PLAY)

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        cdef Py_ssize_t left = self.between_clocks
        if LANES == 1:
            return 0
        if stage == START:
            self.start_runs()
            return 0
        while self.row < self.end:
            self.choose()
            self.score_or_wait()
            self.observe()
            self.conclude()
            left -= 1
            if left == 0:
                left = self.between_clocks
                if clock_seconds() > self.deadline:
                    return self.catch_up()
        return 0

    cdef inline void start_runs(self) noexcept nogil:
        cdef const Columns* columns = &self.columns
        cdef Py_ssize_t run, i, a, group
        cdef vec* belief
        self.live = min(columns.runs, self.end - self.row)
        self.second_recorder.begin(self.row + LANES, self.live - LANES)
        self.recorder.begin(self.row, min(self.live, <Py_ssize_t>LANES))
        open_round(&self.round, self.rule, 0)
        memset(self.counts, 0, columns.cells * sizeof(tallies))
        fill(self.beliefs, 2 * columns.cells, splat(1))
        for run in range(columns.runs):
            if run % LANES == 0:
                open_streams(
                    self.run_streams, columns.players, self.key, self.first_run + self.row + run
                )
            for i in range(columns.players):
                (<uint64_t*>self.streams)[column_of(columns, i, run)] = (
                    (<uint64_t*>(self.run_streams + i))[run % LANES]
                )
                for a in range(n_actions(self.game, i) if self.prior else 0):
                    column_in(columns, self.beliefs, i, run)[a * LANES] = (
                        self.prior[self.game.offsets[i] + a]
                    )
        for group in range(columns.groups):
            self.draws[group] = leading_bits(
                self.streams[group] ^ counter_of(self.round.salt, CHOICE, 0)
            )
            belief = self.beliefs + row_start(columns, group)
            start_belief(
                self.memory, &self.round, group, belief, self.states[group],
                row_length(columns, block_of(columns, group)), self.prior != NULL,
                self.random_prior,
            )

    cdef inline int choose(self) except -1 nogil:
        if self.round.temperature != self.last_temperature:
            self.last_temperature = self.round.temperature
            self.inverse = first_lane(inverse_of(splat(self.round.temperature)))
            self.margins = margins_for(self.estimate, self.inverse)
        self.estimate.write(&self.round, self.inverse, self.beliefs, self.exponents, self.work)
        self.cached_run = -1
        # A constant n unrolls the short rows.
        if self.common_n == 3:
            self.draw(3)
        elif self.common_n == 5:
            self.draw(5)
        else:
            self.draw(0)
        return 0

    cdef inline void draw(self, Py_ssize_t common_n) noexcept nogil:
        cdef Py_ssize_t block, n, start = 0, blocks = self.columns.blocks
        cdef Margins margins = self.margins
        cdef bint inert = self.rule.inertia > 0 and self.round.number > 0
        cdef singles draw
        cdef Drawn drawn
        for block in range(blocks):
            n = common_n or row_length(&self.columns, block)
            draw = unit_singles(self.draws + block, self.draws + blocks + block)
            drawn = guarded_draw(self.exponents + start, n, draw, &margins)
            if drawn.doubts or inert:
                drawn.actions = self.corrected(block, drawn.actions, drawn.doubts, inert)
            self.actions[block] = as_vec(half_of(drawn.actions, 0))
            self.actions[blocks + block] = as_vec(half_of(drawn.actions, 1))
            count_in(self.counts + start, n, drawn.actions)
            start += n

    cdef tallies corrected(
        self, Py_ssize_t block, tallies actions, uint64_t doubts, bint inert
    ) noexcept nogil:
        """A block's actions, after full arithmetic where they are in doubt, and after inertia."""
        cdef Py_ssize_t other = self.columns.blocks + block
        cdef vec first = as_vec(half_of(actions, 0)), second = as_vec(half_of(actions, 1))
        if doubts:
            first = self.in_full(block, first, doubts & ((1 << LANES) - 1))
            second = self.in_full(other, second, doubts >> LANES)
        # The game stands still, so a last action can always be played again.
        if inert:
            first = where(is_inert(self.rule, &self.round, block), self.actions[block], first)
            second = where(is_inert(self.rule, &self.round, other), self.actions[other], second)
        return tallies_of(narrowed(as_pack(first), as_pack(second)))

    cdef vec in_full(self, Py_ssize_t group, vec actions, uint64_t lanes) noexcept nogil:
        """A group's actions, with those in some lanes chosen as Simulator would."""
        cdef Py_ssize_t lane, place, player, run
        cdef Py_ssize_t width = self.columns.width, players = self.game.players
        cdef vec chosen
        cdef Turn turn
        turn.round, turn.player, turn.weights = &self.round, group, self.work
        while LANES > 1 and lanes:
            lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
            place = (group * LANES + lane) // width
            player, run = place % players, place // players * width + lane % width
            if run >= self.live:
                continue
            self.expect(player, run)
            turn.n = n_actions(self.game, player)
            turn.payoffs = self.run_payoffs + self.game.offsets[player]
            chosen = smooth_response(&turn)
            (<double*>&actions)[lane] = (<double*>&chosen)[lane]
            self.doubts += 1
        return actions

    cdef inline void expect(self, Py_ssize_t player, Py_ssize_t run) noexcept nogil:
        """The full payoffs of a run in its lanes, or at least those of this player."""
        cdef Py_ssize_t i, a, first = 0, last = self.game.pieces, n = self.game.widest
        cdef const double* belief
        cdef vec* beliefs = self.run_beliefs
        if self.columns.width == LANES:
            # The groups are a batch's players already.
            run //= LANES
            beliefs = self.beliefs + run * self.game.cells
        elif run != self.cached_run:
            for i in range(self.game.players):
                belief = column_in(&self.columns, self.beliefs, i, run)
                for a in range(n):
                    beliefs[i * n + a] = splat(belief[a * LANES])
        if self.game.by_player:
            first, last = player, player + 1
        if self.game.by_player or run != self.cached_run:
            self.game.expect(&self.round, beliefs, self.run_payoffs, first, last, self.work)
        self.cached_run = run

    cdef inline void observe(self) noexcept nogil:
        cdef Py_ssize_t group, n, common_n = self.common_n
        cdef vec* belief = self.beliefs
        cdef uint64_t counter = counter_of(salt_of(self.round.number + 1), CHOICE, 0)
        for group in range(self.columns.groups):
            n = common_n or row_length(&self.columns, block_of(&self.columns, group))
            self.memory.observe(belief, self.states[group], n, self.actions[group])
            belief += n
            # Next round's draws are hashed here, while the processor waits for the divisions.
            self.draws[group] = leading_bits(self.streams[group] ^ counter)

    cdef inline int score_or_wait(self) except -1 nogil:
        cdef Py_ssize_t i, run, runs = self.columns.runs, players = self.game.players
        cdef double* waiting = <double*>self.waiting + self.rounds_waiting * runs
        cdef const double* actions = <double*>self.actions
        if runs >= LANES:
            self.score(self.recorder, self.actions)
            if self.live > LANES:
                self.score(self.second_recorder, self.actions + players)
        else:
            for run in range(runs):
                for i in range(players):
                    waiting[i * LANES + run] = actions[i * runs + run]
            self.rounds_waiting += 1
        return 0

    cdef inline int conclude(self) except -1 nogil:
        self.played += self.live
        open_round(&self.round, self.rule, self.round.number + 1)
        if self.rounds_waiting * self.columns.runs == LANES:
            self.score_waiting()
        if self.round.number == self.results.rounds:
            self.finish_runs()
        return 0

    cdef inline int score(self, Recorder recorder, const vec* actions) except -1 nogil:
        self.game.outcome(actions, recorder.utility, recorder.payoffs, self.work)
        recorder.note_round(actions, self.round.number)
        return 0

    cdef int score_waiting(self) except -1 nogil:
        cdef Py_ssize_t rounds = self.rounds_waiting
        self.rounds_waiting = 0
        if rounds:
            self.game.outcome(self.waiting, self.recorder.utility, self.recorder.payoffs, self.work)
            self.recorder.note_rounds(
                self.waiting, self.round.number - rounds, rounds, self.columns.runs
            )
        return 0

    cdef inline void* recorder_of(self, Py_ssize_t run) noexcept nogil:
        return <void*>self.recorder if run < LANES else <void*>self.second_recorder

    cdef int catch_up(self) except -1 nogil:
        """Bring the results' utilities, bests and actions up to the last round."""
        cdef Py_ssize_t run, i
        if LANES == 1 or self.row >= self.end or self.round.number == 0:
            return 0
        for run in range(self.live):
            for i in range(self.game.players):
                (<Recorder>self.recorder_of(run)).write_action(
                    run % LANES, i, <double*>self.actions + column_of(&self.columns, i, run)
                )
        return self.score_waiting()

    cdef int finish_runs(self) except -1 nogil:
        cdef Py_ssize_t run, i, a
        cdef const int32_t* counts
        cdef double* frequencies
        if LANES == 1:
            return 0
        self.catch_up()
        for run in range(self.live):
            for i in range(self.game.players):
                frequencies = (<Recorder>self.recorder_of(run)).finish_player(
                    run % LANES, i, column_in(&self.columns, self.beliefs, i, run)
                )
                counts = <int32_t*>self.counts + place_in_blocks(&self.columns, i, run)
                for a in range(n_actions(self.game, i)):
                    frequencies[a] = <double>counts[2 * LANES * a] / self.round.number
        self.row += self.live
        if self.row < self.end:
            self.perform(START, 0, 0, 0)
        return 0
