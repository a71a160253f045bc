# One player on its own device. Needs Engine.

cdef class AgentEngine(Engine):
    """One player's side of run 0: the simulator's stages, with the others' actions handed in."""

    cdef Py_ssize_t player
    cdef int64_t* heard  # each player's action, then each one's trial; or UNHEARD

    def __init__(self, Game game not None, Rule rule not None, key, prior, Py_ssize_t player):
        if LANES != 1 or not 0 <= player < game.players:
            raise ValueError("an agent needs one lane and one of the game's players")
        Engine.__init__(self, game, rule, key, prior)
        self.player = player
        self.heard = <int64_t*>self.allocate(2 * game.players, sizeof(int64_t))
        self.run(START)

    def change(self, Game game not None, Rule rule not None):
        """Carry on in another game of the same kind and shape."""
        self.equip(game, rule, False)
        self.enter_round(self.round.number)
        self.current = False

    def act(self, consult):
        """A custom rule's `consult(round)` comes between the payoffs and the choice."""
        if consult is None:
            self.run(PLAY)
        else:
            self.run(EXPECT)
            # Should the user's code fail, another try must not shift the payoffs again.
            self.current = False
            consult(self.round.number)
            self.run(CHOOSE)
        return self.own(self.actions if self.adoption is None else self.adoption.actions)

    @property
    def trial(self):
        return None if self.adoption is None else self.own(self.actions)

    cdef int64_t own(self, const vec* actions) noexcept:
        return action_in(actions + self.player, 0, n_actions(self.game, self.player))

    def listen(self, actions, trials):
        """End the round on lists or tuples of valid ints, with None for a player not heard.

        For anything else, return False and change nothing. Only continual play reads `trials`.
        """
        if not self.read(actions, self.heard):
            return False
        if self.adoption is not None and not self.read(trials, self.heard + self.game.players):
            return False
        self.run(OBSERVE)
        return True

    cdef bint read(self, actions, int64_t* heard) noexcept:
        if type(actions) is not list and type(actions) is not tuple:
            return False
        if PySequence_Fast_GET_SIZE(actions) != self.game.players:
            return False
        cdef PyObject** items = PySequence_Fast_ITEMS(actions)
        cdef Py_ssize_t i
        cdef int overflow
        for i in range(self.game.players):
            if <object>items[i] is None:
                heard[i] = UNHEARD
                continue
            if type(<object>items[i]) is not int:
                return False
            heard[i] = PyLong_AsLongAndOverflow(<object>items[i], &overflow)
            if not 0 <= heard[i] < n_actions(self.game, i):
                return False
        return True

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        if LANES != 1:
            return 0
        if stage == START:
            self.start(0)
            fill(self.payoffs, self.game.cells, splat(0))
            fill(self.gains, self.game.players, splat(0))
        elif stage == OBSERVE:
            self.end_round()
        else:
            if stage != CHOOSE:
                self.expect_for(self.player, self.work[0])
            if stage != EXPECT:
                self.choose(self.player, self.player + 1, self.work[0])
        return 0

    cdef inline void end_round(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef int64_t action
        cdef bint all_heard = True
        for i in range(self.game.players):
            action = self.heard[i]
            if action == UNHEARD and i != self.player:
                self.gains[i], all_heard = splat(0), False
                continue
            if self.adoption is not None:
                if action != UNHEARD:
                    self.adoption.actions[i] = splat(action)
                # Another player who announces no trial is trying just what it does.
                if self.heard[self.game.players + i] != UNHEARD or i == self.player:
                    action = self.heard[self.game.players + i]
            if action != UNHEARD:
                self.actions[i] = splat(action)
            self.hear(0, i)
        self.next_round(all_heard, False)

    def sizes(self):
        """The length of each array in the state."""
        cdef Py_ssize_t n = n_actions(self.game, self.player)
        sizes = {
            "beliefs": self.game.cells,
            "memory": self.view_state,
            "gains": self.game.players,
            "actions": self.game.players,
            "payoffs": n,
            "rule": self.rule.fixed + self.rule.per_action * n,
        }
        if self.adoption is not None:
            sizes["slow beliefs"], sizes["slow memory"] = self.game.cells, self.adoption.view_state
            sizes["taken"] = sizes["heard actions"] = sizes["heard trials"] = self.game.players
            sizes["prices"] = self.adoption.n_prices
        return sizes

    def save(self, dict state):
        self.transfer(state, False)

    def restore(self, dict state, int64_t number, bint payoffs_hold):
        """Carry on in round `number`. `payoffs_hold` if they are last round's, in this game."""
        self.transfer(state, True)
        self.enter_round(number)
        self.current = payoffs_hold and self.game.shifts and self.memory.linear

    cdef transfer(self, dict state, bint inwards):
        cdef Py_ssize_t i, offset = self.game.offsets[self.player]
        cdef Adoption slow = self.adoption
        cdef void** parts = [
            self.beliefs, self.memory_state, self.gains, self.actions, self.payoffs + offset,
            self.rule_state + rule_offset(self.rule, self.game, self.player),
            NULL, NULL, NULL, NULL, NULL, NULL,
        ]
        if slow is not None:
            parts[6], parts[7], parts[8] = slow.beliefs, slow.memory_state, slow.actions
            parts[9], parts[10], parts[11] = slow.heard_actions, slow.heard_trials, slow.prices
        cdef void* array
        for i, (name, size) in enumerate(self.sizes().items()):
            array = contents(state[name], size, not inwards)
            if inwards:
                memcpy(parts[i], array, 8 * size)
            else:
                memcpy(array, parts[i], 8 * size)
