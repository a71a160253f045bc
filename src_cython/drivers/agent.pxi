# One player on its own device. Needs Driver, engines.pxi and lineup.pxi.

cdef class AgentEngine(Driver):
    """One player's side of run 0: the simulator's steps, with the others' actions handed in."""

    cdef Py_ssize_t player
    cdef bint has_trials
    cdef vec* outcome  # for a rule that measures its rewards: the utility, then each payoff
    cdef int64_t* heard  # each player's action, then each one's trial; or UNHEARD

    def __init__(self, Game game not None, Rule rule not None, key, prior, Py_ssize_t player):
        if LANES != 1 or not 0 <= player < game.players:
            raise ValueError("an agent needs one lane and one of the game's players")
        self.drive(engine_for(game, rule, key, prior), game, rule, 1)
        self.player, self.has_trials = player, self.engine.taken != self.engine.actions
        self.heard = <int64_t*>self.allocate(2 * game.players, sizeof(int64_t))
        self.outcome = <vec*>self.allocate(1 + game.players, sizeof(vec))
        self.run(START)

    def change(self, Game game not None, Rule rule not None):
        """Carry on in another game of the same kind and shape."""
        self.take_up(game, rule, False)
        self.engine.game_changed()

    def act(self, consult):
        """A custom rule's `consult(round)` comes between the payoffs and the choice."""
        if consult is None:
            self.run(PLAY)
        else:
            self.run(EXPECT)
            # Should the user's code fail, another try must not shift the payoffs again.
            self.engine.game_changed()
            consult(self.engine.round.number)
            self.run(CHOOSE)
        return self.own(self.engine.taken)

    def impose(self, int64_t action):
        """Replace the action that act() has just chosen, and its trial."""
        if not 0 <= action < n_actions(self.engine.game, self.player):
            raise ValueError("no such action")
        self.engine.actions[self.player] = splat(action)
        self.engine.taken[self.player] = splat(action)

    @property
    def trial(self):
        return self.own(self.engine.actions) if self.has_trials else None

    cdef int64_t own(self, const vec* actions) noexcept:
        return action_in(actions + self.player, 0, n_actions(self.engine.game, self.player))

    def listen(self, actions, trials):
        """End the round on lists or tuples of valid ints, with None for a player not heard.

        For anything else, return False and change nothing. Only continual play reads `trials`.
        """
        if not self.read(actions, self.heard):
            return False
        if self.has_trials and not self.read(trials, self.heard + self.engine.game.players):
            return False
        self.run(OBSERVE)
        return True

    cdef bint read(self, actions, int64_t* heard) noexcept:
        if type(actions) is not list and type(actions) is not tuple:
            return False
        if PySequence_Fast_GET_SIZE(actions) != self.engine.game.players:
            return False
        cdef PyObject** items = PySequence_Fast_ITEMS(actions)
        cdef Py_ssize_t i
        cdef int overflow
        for i in range(self.engine.game.players):
            if <object>items[i] is None:
                heard[i] = UNHEARD
                continue
            if type(<object>items[i]) is not int:
                return False
            heard[i] = PyLong_AsLongAndOverflow(<object>items[i], &overflow)
            if not 0 <= heard[i] < n_actions(self.engine.game, i):
                return False
        return True

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        if LANES != 1:
            return 0
        if stage == START:
            self.engine.start(0)
            fill(self.engine.payoffs, self.engine.game.cells, splat(0))
            fill(self.engine.gains, self.engine.game.players, splat(0))
        elif stage == OBSERVE:
            self.end_round()
        else:
            if stage != CHOOSE:
                expect_for(self.engine, self.player, self.player + 1, self.work[0])
            if stage != EXPECT:
                self.engine.choose(self.player, self.player + 1, self.work[0])
        return 0

    cdef inline int end_round(self) except -1 nogil:
        cdef Py_ssize_t i, start = 0, players = self.engine.game.players
        cdef int64_t action
        if self.engine.rule.measures:
            self.measure()
        for i in range(players):
            action = self.heard[i]
            if action == UNHEARD and i != self.player:
                start = hear_all_but_last(self.engine, start, i + 1)
                continue
            if action != UNHEARD:
                self.engine.taken[i] = splat(action)
            # Another player who announces no trial is trying just what it does.
            if self.has_trials and (self.heard[players + i] != UNHEARD or i == self.player):
                action = self.heard[players + i]
            if action != UNHEARD:
                self.engine.actions[i] = splat(action)
        self.engine.observe(start, players)
        self.engine.next_round(start == 0, False)
        return 0

    cdef int measure(self) except -1 nogil:
        """The reward is the agent's own payoff, if those not heard are where they last were."""
        cdef Py_ssize_t i
        for i in range(self.engine.game.players):
            if self.heard[i] != UNHEARD:
                self.engine.taken[i] = splat(self.heard[i])
        self.engine.outcome(self.outcome, self.outcome + 1, self.work[0])
        self.engine.reward(self.outcome + 1, 0, self.player, self.player + 1)
        return 0

    def layout(self):
        """The scope, `fixed` and `per_action` of each array: see part(), in state.pxi."""
        parts = self.engine.parts(self.player)
        return {name: (scope, fixed, per_action) for name, scope, _, fixed, per_action in parts}

    def sizes(self):
        """The length of each array in the state."""
        cdef Game game = self.engine.game
        blocks = {"each": (game.players, game.cells), "own": (1, n_actions(game, self.player))}
        return {
            name: fixed * blocks[scope][0] + per_action * blocks[scope][1]
            for name, (scope, fixed, per_action) in self.layout().items()
        }

    def save(self, dict state):
        self.transfer(state, False)

    def restore(self, dict state, int64_t number, bint payoffs_hold):
        """Carry on in round `number`. `payoffs_hold` if they are last round's, in this game.

        An array that `state` lacks stays as it is at the start of play.
        """
        self.transfer(state, True)
        self.engine.round.number = number - 1
        self.engine.next_round(False, False)
        if not payoffs_hold:
            self.engine.game_changed()

    cdef transfer(self, dict state, bint inwards):
        cdef void* array
        cdef size_t address
        sizes = self.sizes()
        for name, _, address, _, _ in self.engine.parts(self.player):
            if name in state:
                array = contents(state[name], sizes[name], not inwards)
                if inwards:
                    memcpy(<void*>address, array, 8 * sizes[name])
                else:
                    memcpy(array, <void*>address, 8 * sizes[name])
