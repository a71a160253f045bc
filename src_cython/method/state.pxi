# What the players hold from round to round, and how drivers start, read and change it.

cdef class State(Owner):
    """The arrays of LANES runs. `Engine`, in round.pxi, plays rounds on them."""

    cdef Game game
    cdef Rule rule
    cdef Memory memory
    cdef uint64_t key  # the seed of all random draws
    cdef const double* prior  # a weight for each action; NULL for 1 each, or for random ones
    cdef bint random_prior
    cdef Py_ssize_t pieces  # the parts into which `expect` splits its work
    cdef bint by_player  # whether each piece is a player, and not a task

    cdef Round round
    cdef bits* streams
    cdef vec* actions  # what the players announce, and the memory counts
    cdef vec* taken  # what they do: the same array, except in continual play
    cdef vec* payoffs
    cdef vec* rule_state
    cdef vec* beliefs
    cdef vec* memory_state
    cdef vec* gains  # how far each belief last moved towards the action seen

    def __init__(self, Game game not None, Rule rule not None, uint64_t key, prior):
        """`prior` is "uniform", "random" or a flat array of weights."""
        self.game, self.rule, self.memory, self.key = game, rule, rule.memory, key
        if isinstance(prior, str):
            self.random_prior = prior == "random"
        else:
            self.prior = <double*>self.borrow(prior, game.cells, False)
        self.pieces, self.by_player = game.pieces, game.by_player
        self.round.streams = self.streams = <bits*>self.vecs(game.players + 1)
        self.actions = self.taken = <vec*>self.zeros(game.players, sizeof(vec))
        self.payoffs = self.vecs(game.cells)
        self.rule_state = self.vecs(rule_offset(rule, game, game.players))
        self.beliefs = self.vecs(game.cells)
        self.memory_state = self.vecs(self.memory_offset(game.players))
        self.gains = self.vecs(game.players)

    cdef vec* vecs(self, Py_ssize_t count) except NULL:
        return <vec*>self.allocate(count, sizeof(vec))

    cdef inline Py_ssize_t memory_offset(self, Py_ssize_t player) noexcept nogil:
        return self.memory.fixed * player + self.memory.per_action * self.game.offsets[player]

    cdef inline vec* belief(self, Py_ssize_t player) noexcept nogil:
        return self.beliefs + self.game.offsets[player]

    cdef inline vec* memory_of(self, Py_ssize_t player) noexcept nogil:
        return self.memory_state + self.memory_offset(player)

    cdef inline vec* rule_state_of(self, Py_ssize_t player) noexcept nogil:
        return self.rule_state + rule_offset(self.rule, self.game, player)

    cdef inline void prepare_turn(self, Turn* turn, Py_ssize_t player, vec* work) noexcept nogil:
        turn.round, turn.weights, turn.players = &self.round, work, self.game.players
        turn.player, turn.n, turn.last = player, n_actions(self.game, player), self.actions[player]
        turn.payoffs = self.payoffs + self.game.offsets[player]
        turn.tie_floor = tie_floor_for(self.game, &self.round, player)
        turn.state = self.rule_state_of(player)

    cdef void start(self, int64_t run) noexcept nogil:
        """Set up the runs from number `run` on."""
        cdef Py_ssize_t i
        open_streams(self.streams, self.game.players, self.key, run)
        open_round(&self.round, self.rule, 0)
        fill(self.actions, self.game.players, splat(0))
        fill(self.rule_state, rule_offset(self.rule, self.game, self.game.players), splat(0))
        for i in range(self.game.cells if self.prior else 0):
            self.beliefs[i] = splat(self.prior[i])
        for i in range(self.game.players):
            start_belief(
                self.memory, &self.round, i, self.belief(i), self.memory_of(i),
                n_actions(self.game, i), self.prior != NULL, self.random_prior,
            )

    cdef void reward(
        self, const vec* payoffs, double noise, Py_ssize_t first, Py_ssize_t last
    ) noexcept nogil:
        """If the rule measures its rewards: give these players their own payoffs, plus noise."""

    cdef void next_round(self, bint all_heard, bint none_moved) noexcept nogil:
        """The flags describe the round that has ended. Shortcuts use them."""
        open_round(&self.round, self.rule, self.round.number + 1)

    # What is reported, between a round's observations and the next round.

    cdef int outcome(self, vec* utility, vec* payoffs, vec* work) except -1 nogil:
        """The utility and each player's payoff. It is not called while the actions repeat."""
        return self.game.outcome(self.taken, utility, payoffs, work)

    cdef const vec* reported_belief(self, Py_ssize_t player) noexcept nogil:
        return self.belief(player)

    cdef const vec* reported_forgetting(self, Py_ssize_t player) noexcept nogil:
        return self.memory_of(player)

    cdef void strategy(self, Py_ssize_t player, vec last, vec* chances, vec* work) noexcept nogil:
        """The chances from which a player drew its action, having played `last` before."""
        cdef Turn turn
        self.prepare_turn(&turn, player, work)
        turn.last = last
        next_chances(self.rule, &turn, self.taken[player], chances)

    # When the game changes, a driver either calls take_up() with a whole new game, or edits its own
    # copy between two calls of tally() and then has each player concerned revisited. Either way it
    # ends with game_changed().

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        """`rule` is the same one, compiled for this game. `totals` asks for running totals."""
        if game.cells != self.game.cells or type(rule) is not type(self.rule):
            raise ValueError("an engine keeps its players, actions and rule")
        self.game, self.rule = game, rule
        return 0

    cdef void tally(self, Py_ssize_t constraint, double sign) noexcept nogil:
        pass

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        pass

    cdef void game_changed(self) noexcept nogil:
        open_round(&self.round, self.rule, self.round.number)

    cdef void join(self, State team) noexcept:
        """Play some of the players of `team`, on its actions."""
        self.actions, self.taken = team.actions, team.taken

    cdef list parts(self, Py_ssize_t player):
        """The arrays that one player needs to carry on, as part() describes them."""
        cdef Memory memory = self.memory
        return [
            part("beliefs", "each", self.beliefs, 0, 1),
            part("memory", "each", self.memory_state, memory.fixed, memory.per_action),
            part("gains", "each", self.gains, 1, 0),
            part("actions", "each", self.actions, 1, 0),
            part("payoffs", "own", self.payoffs + self.game.offsets[player], 0, 1),
            part("rule", "own", self.rule_state_of(player), self.rule.fixed, self.rule.per_action),
        ]


cdef tuple part(str name, str scope, const void* data, Py_ssize_t fixed, Py_ssize_t per_action):
    """A player's block has `fixed + per_action * n` numbers. The scope says whose blocks are there.

    "each" has a block for each player, and "own" one for this player. Pickled agents hold the
    arrays under these names.
    """
    return name, scope, <size_t>data, fixed, per_action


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
