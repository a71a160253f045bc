# The state of LANES runs, and the stages of a round: expect, choose, observe, next_round.
#
# Each stage takes a range, so that threads, MPI ranks and lone agents can each do their share.
# Without loss all players share one view of the beliefs; with it, each has its own.
#
# Needs Staged, Game, Rule, Memory, Totals, Adoption and random.pxi.

cdef class Engine(Staged):
    cdef Game game
    cdef Rule rule
    cdef Memory memory
    cdef Totals totals  # or None
    cdef Adoption adoption  # None, unless `actions` are only the trials of continual play
    cdef Units* units  # the rule's, if it has any, as the game now stands
    cdef uint64_t key
    cdef double loss
    cdef const double* prior  # weights per cell; NULL for 1 each, or for random ones
    cdef bint random_prior
    cdef Py_ssize_t views, view_state, workers
    cdef readonly Py_ssize_t pieces  # as for a game, but private views go player by player
    cdef readonly bint by_player

    cdef Round round
    cdef bint current  # the payoffs are last round's, so shift() can update them
    cdef bint unchanged  # last round's payoffs still hold
    cdef bits* streams
    cdef vec* actions
    cdef vec* payoffs
    cdef vec* rule_state
    cdef vec* beliefs  # these three hold one part per view
    cdef vec* memory_state
    cdef vec* gains
    cdef vec** work  # one per worker, each of `workspace` vecs
    cdef Py_ssize_t workspace
    cdef Owner work_owner
    cdef vec* spare_payoffs

    def __init__(
        self, Game game not None, Rule rule not None, uint64_t key, prior, double loss=0,
        Py_ssize_t workers=1, bint totals=False,
    ):
        """`prior` is "uniform", "random" or a flat array of weights."""
        if loss > 0 and (LANES != 1 or workers != 1 or totals):
            raise ValueError("lost messages need one lane, one worker and no running totals")
        self.game, self.rule, self.memory = game, rule, rule.memory
        self.key, self.loss, self.workers = key, loss, workers
        if isinstance(prior, str):
            self.random_prior = prior == "random"
        else:
            self.prior = <double*>self.borrow(prior, game.cells, False)

        self.views = game.players if loss > 0 else 1
        self.by_player = game.by_player or self.views > 1
        self.pieces = game.players if self.by_player else game.pieces
        self.view_state = self.state_offset(game.players)
        self.streams = <bits*>self.vecs(game.players + 1)
        self.actions = self.vecs(game.players)
        self.payoffs = self.vecs(game.cells)
        self.rule_state = self.vecs(rule_offset(rule, game, game.players))
        self.beliefs = self.vecs(self.views * game.cells)
        self.memory_state = self.vecs(self.views * self.view_state)
        self.gains = self.vecs(self.views * game.players)
        self.spare_payoffs = self.vecs(game.cells if loss > 0 else 0)
        self.work = <vec**>self.allocate(workers, sizeof(vec*))
        if rule.units != NULL:
            self.units = <Units*>self.allocate(game.players, sizeof(Units))
        if isinstance(rule, ContinualPlay):
            self.adoption = adoption_for(game, rule, key, loss)
            if isinstance(game, Constraint):
                self.round.penalties = self.adoption.prices
        self.equip(game, rule, totals)

    cdef int equip(self, Game game, Rule rule, bint totals) except -1:
        """Take up a game of the same kind and shape, and the same rule as compiled for it."""
        if game.cells != self.game.cells or type(rule) is not type(self.rule):
            raise ValueError("an engine keeps its players, actions and rule")
        self.game, self.rule, self.keeps_subnormals = game, rule, game.runs_user_code
        self.totals = None  # frees the old ones first
        if totals:
            self.totals = totals_for(game, self.memory)
        if self.units != NULL:
            memcpy(self.units, rule.units, game.players * sizeof(Units))
        if self.adoption is not None:
            self.adoption.take_up(game, rule, self.totals is not None)
        return self.make_room()

    cdef int make_room(self) except -1:
        cdef Py_ssize_t worker, size = max(self.game.workspace, self.game.widest)
        if size > self.workspace:
            owner = Owner()
            for worker in range(self.workers):
                self.work[worker] = <vec*>owner.allocate(size, sizeof(vec))
            self.work_owner, self.workspace = owner, size
        return 0

    @staticmethod
    def bytes_needed(Game game not None, Rule rule not None, bint lossy):
        """What an engine allocates beside the game's workspace."""
        cdef Memory memory = rule.memory
        per_view = (1 + memory.per_action) * game.cells + (1 + memory.fixed) * game.players
        shared = (2 + lossy + rule.per_action) * game.cells + (2 + rule.fixed) * game.players
        size = (int(per_view) * (game.players if lossy else 1) + shared) * sizeof(vec)
        if isinstance(rule, ContinualPlay):
            size += Engine.bytes_needed(game, (<ContinualPlay>rule).slow, lossy)
        return size

    @staticmethod
    def bytes_for_totals(Game game not None, Rule rule not None):
        """What running totals would add to that, at most; 0 if they do not apply."""
        return int(totals_size(game, rule.memory))

    @staticmethod
    def round_cost(Game game not None, Rule rule not None, bint lossy, bint totals):
        """The arithmetic steps of a round, roughly."""
        return steps_in_round(game, rule.memory, lossy, totals)

    cdef vec* vecs(self, Py_ssize_t count) except NULL:
        return <vec*>self.allocate(count, sizeof(vec))

    cdef inline Py_ssize_t state_offset(self, Py_ssize_t player) noexcept nogil:
        return self.memory.fixed * player + self.memory.per_action * self.game.offsets[player]

    cdef inline Py_ssize_t own_view(self, Py_ssize_t player) noexcept nogil:
        return player if self.views > 1 else 0

    cdef inline vec* belief(self, Py_ssize_t view, Py_ssize_t player) noexcept nogil:
        return self.beliefs + view * self.game.cells + self.game.offsets[player]

    cdef inline vec* state(self, Py_ssize_t view, Py_ssize_t player) noexcept nogil:
        return self.memory_state + view * self.view_state + self.state_offset(player)

    cdef void start(self, int64_t run) noexcept nogil:
        """Set up the runs from number `run` on."""
        cdef Py_ssize_t i, view, cells = self.game.cells
        open_streams(self.streams, self.game.players, self.key, run)
        self.enter_round(0)
        self.current = False
        fill(self.actions, self.game.players, splat(0))
        fill(self.rule_state, rule_offset(self.rule, self.game, self.game.players), splat(0))
        if self.totals is not None:
            self.totals.start()
        if self.adoption is not None:
            self.adoption.start(run)
        for i in range(cells if self.prior else 0):
            self.beliefs[i] = splat(self.prior[i])
        for i in range(self.game.players):
            start_belief(
                self.memory, &self.round, i, self.belief(0, i), self.state(0, i),
                n_actions(self.game, i), self.prior != NULL, self.random_prior,
            )
        for view in range(1, self.views):
            memcpy(self.belief(view, 0), self.beliefs, cells * sizeof(vec))
            memcpy(self.state(view, 0), self.memory_state, self.view_state * sizeof(vec))

    cdef inline void enter_round(self, int64_t number) noexcept nogil:
        open_round(&self.round, self.rule, number)
        self.round.streams, self.round.units = self.streams, self.units
        self.round.actions, self.unchanged = NULL, False

    cdef inline int expect(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        """The payoffs in pieces first to last - 1."""
        if self.unchanged:
            return 0
        if LANES == 1 and self.totals is not None:
            return self.totals.expect(
                &self.round, self.rule, self.rule_state, self.beliefs, self.gains, self.payoffs,
                first, last, work,
            )
        if self.views == 1 and not self.current:
            return self.game.expect(&self.round, self.beliefs, self.payoffs, first, last, work)
        cdef Py_ssize_t i
        for i in range(first, last):
            self.expect_for(i, work)
        return 0

    cdef int expect_for(self, Py_ssize_t player, vec* work) except -1 nogil:
        """One player's payoffs, from its own view."""
        cdef Py_ssize_t view = self.own_view(player), offset = self.game.offsets[player]
        cdef const vec* beliefs = self.belief(view, 0)
        cdef vec gain
        if self.current:
            gain = self.gains[2 * view + 1 - player]
            if any_lane(less(splat(0), gain)):
                self.game.shift(player, self.payoffs + offset, self.actions[1 - player], gain)
        elif self.game.by_player:
            self.game.expect(&self.round, beliefs, self.payoffs, player, player + 1, work)
        elif self.views == 1:
            self.game.expect(&self.round, beliefs, self.payoffs, 0, self.game.pieces, work)
        else:
            self.game.expect(&self.round, beliefs, self.spare_payoffs, 0, self.game.pieces, work)
            memcpy(
                self.payoffs + offset, self.spare_payoffs + offset,
                n_actions(self.game, player) * sizeof(vec),
            )
        return 0

    cdef inline int choose(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        cdef Turn turn
        cdef Py_ssize_t i
        cdef const int64_t* verdicts = NULL
        cdef bint inert = self.rule.inertia > 0
        if LANES == 1 and self.totals is not None and self.rule.responds and self.round.number > 0:
            verdicts = self.totals.verdicts
        if LANES == 1 and self.adoption is not None:
            self.adoption.prepare(self, first, last)
        turn.round, turn.weights, turn.players = &self.round, work, self.game.players
        for i in range(first, last):
            if verdicts and verdicts[i] >= 0:
                if not inert or verdicts[i] == first_lane(self.actions[i]):
                    self.actions[i] = splat(verdicts[i])
                    continue
            turn.player, turn.n, turn.last = i, n_actions(self.game, i), self.actions[i]
            turn.payoffs = self.payoffs + self.game.offsets[i]
            turn.tie_floor = tie_floor_for(self.game, &self.round, i)
            turn.state = self.rule_state + rule_offset(self.rule, self.game, i)
            self.actions[i] = next_action(self.rule, &turn)
        if LANES == 1 and self.adoption is not None:
            self.adoption.adopt(self, first, last, work)
        return 0

    cdef inline void hear(self, Py_ssize_t view, Py_ssize_t player) noexcept nogil:
        self.gains[view * self.game.players + player] = self.memory.observe(
            self.belief(view, player), self.state(view, player), n_actions(self.game, player),
            self.actions[player],
        )
        if LANES == 1 and self.adoption is not None:
            self.adoption.note(view, player, self.actions[player])

    cdef inline void observe(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Announce the actions of players first to last - 1."""
        cdef Py_ssize_t i, view
        if self.views == 1:
            for i in range(first, last):
                self.hear(0, i)
            return
        for view in range(self.views):
            for i in range(first, last):
                if i != view and all_lanes(
                    less(uniform(&self.round, view, LOSS, i), splat(self.loss))
                ):
                    self.gains[view * self.game.players + i] = splat(0)
                else:
                    self.hear(view, i)

    cdef inline void next_round(self, bint all_heard, bint none_moved) noexcept nogil:
        cdef bint was_certain = self.round.actions != NULL
        cdef double penalty = self.round.penalty
        self.enter_round(self.round.number + 1)
        self.current = self.game.shifts and self.memory.linear
        if all_heard and self.memory.myopic and self.views == 1:
            self.round.actions = self.actions
            self.unchanged = was_certain and none_moved and self.round.penalty == penalty


cdef void start_belief(
    Memory memory, const Round* round, Py_ssize_t stream, vec* belief, vec* state, Py_ssize_t n,
    bint given, bint random,
) noexcept nogil:
    """From the weights that are `given` in the belief, or from `random` ones, or from 1 each."""
    cdef Py_ssize_t a
    cdef vec weight = splat(n)
    if given:
        weight = normalise(belief, n)
    elif random:
        for a in range(n):
            belief[a] = 1.0 - uniform(round, stream, PRIOR, a)
        normalise(belief, n)
    else:
        fill(belief, n, splat(1.0 / n))
    memory.start(belief, state, n, weight, round.streams[stream])


cdef double steps_in_round(Game game, Memory memory, bint lossy, bint totals) noexcept:
    cdef double steps = game.cost
    if totals:
        steps = (<Constraint>game).line_cells if memory.linear else steps / 2
    steps += STEPS_PER_CELL * <double>game.cells * max(1, memory.per_action)
    return steps * (game.players if lossy else 1)
