# Players who do not all share one rule and one set of beliefs. Needs Engine and engine_for().

cdef class RuleList(Rule):
    """Player i plays `rules[places[i]]`, and rule k uses the beliefs of rule `informants[k]`."""

    cdef list rules, places, informants

    def __init__(self, list rules not None, list places not None, list informants not None):
        Rule.__init__(self, Memory(), 0, (0, 0, 0), (1, 1, 0))
        self.rules, self.places, self.informants = rules, places, informants
        for rule in rules:
            self.measures |= (<Rule?>rule).measures


cdef struct Member:
    void* engine
    bint observes  # False if it reads another member's beliefs
    bint expects  # False if it reads another member's payoffs too


cdef class Lineup(Engine):
    """An engine for each rule of a list, or with lost messages for each player.

    These members share the actions, and each chooses for its own players, as an `Agent` would.
    """

    cdef list engines
    cdef list places  # of each member's rule in the list
    cdef Member* members
    cdef Py_ssize_t count
    cdef void** engine_of  # each player's
    cdef double loss

    def __init__(self, Game game not None, Rule rule not None, key, prior, double loss):
        """For a `RuleList`, `prior` has an entry for each of its rules."""
        if loss > 0 and LANES != 1:
            raise ValueError("lost messages are played one run at a time")
        cdef RuleList listed = as_list(rule, game)
        cdef Py_ssize_t k
        cdef Engine engine
        Engine.__init__(self, game, listed, key, "uniform")
        self.loss = loss
        if loss > 0:
            self.pieces, self.by_player = game.players, True
        if isinstance(listed.rules[0], ContinualPlay):
            self.taken = self.vecs(game.players)
        priors = prior if listed is rule else [prior]
        self.places = listed.places if loss > 0 else list(range(len(listed.rules)))
        self.engines = [engine_for(game, listed.rules[k], key, priors[k]) for k in self.places]
        self.count = len(self.engines)
        self.members = <Member*>self.allocate(self.count, sizeof(Member))
        for k in range(self.count):
            engine = self.engines[k]
            engine.join(self)
            self.members[k] = Member(<void*>engine, True, True)
            if loss == 0 and listed.informants[k] != k:
                self.share(self.members + k, self.engines[listed.informants[k]])
        self.engine_of = <void**>self.allocate(game.players, sizeof(void*))
        for k in range(game.players):
            self.engine_of[k] = <void*>self.engines[k if loss > 0 else listed.places[k]]

    cdef void share(self, Member* member, Engine informant) noexcept:
        cdef Engine engine = <Engine>member.engine
        engine.beliefs, engine.memory_state = informant.beliefs, informant.memory_state
        engine.gains, member.observes = informant.gains, False
        if not self.by_player and not memcmp(
            &engine.rule.penalty, &informant.rule.penalty, sizeof(Ramp)
        ):
            engine.payoffs, member.expects = informant.payoffs, False

    cdef inline Py_ssize_t end_of_group(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Where the players from `first` on stop having the same engine."""
        cdef Py_ssize_t end = first + 1
        while end < last and self.engine_of[end] == self.engine_of[first]:
            end += 1
        return end

    cdef void start(self, int64_t run) noexcept nogil:
        cdef Py_ssize_t k
        Engine.start(self, run)
        for k in range(self.count):
            (<Engine>self.members[k].engine).start(run)

    cdef int expect(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        cdef Py_ssize_t k, end
        for k in range(0 if self.by_player else self.count):
            if self.members[k].expects:
                (<Engine>self.members[k].engine).expect(first, last, work)
        while self.by_player and first < last:
            end = self.end_of_group(first, last)
            expect_for(<Engine>self.engine_of[first], first, end, work)
            first = end
        return 0

    cdef int choose(self, Py_ssize_t first, Py_ssize_t last, vec* work) except -1 nogil:
        cdef Py_ssize_t end
        while first < last:
            end = self.end_of_group(first, last)
            (<Engine>self.engine_of[first]).choose(first, end, work)
            first = end
        return 0

    cdef void observe(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t k, i, start
        for k in range(self.count):
            start = first
            for i in range(first, last if self.loss > 0 else 0):
                if i != k and first_lane(uniform(&self.round, k, LOSS, i)) < self.loss:
                    start = hear_all_but_last(<Engine>self.members[k].engine, start, i + 1)
            if self.members[k].observes:
                (<Engine>self.members[k].engine).observe(start, last)

    cdef void reward(
        self, const vec* payoffs, double noise, Py_ssize_t first, Py_ssize_t last
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(first, last):
            (<Engine>self.engine_of[i]).reward(payoffs, noise, i, i + 1)

    cdef void next_round(self, bint all_heard, bint none_moved) noexcept nogil:
        cdef Py_ssize_t k
        Engine.next_round(self, all_heard, none_moved)
        for k in range(self.count):
            (<Engine>self.members[k].engine).next_round(self.loss == 0, none_moved)

    cdef inline void* reporter(self, Py_ssize_t player) noexcept nogil:
        """The next player; with lost messages the player itself, who misses none of its actions."""
        return self.engine_of[player if self.loss > 0 else (player + 1) % self.game.players]

    cdef const vec* reported_belief(self, Py_ssize_t player) noexcept nogil:
        return (<Engine>self.reporter(player)).reported_belief(player)

    cdef const vec* reported_forgetting(self, Py_ssize_t player) noexcept nogil:
        # A rule that measures its rewards has a factor of its own, and none about the others.
        cdef void* engine = self.engine_of[player]
        if not (<Engine>engine).rule.measures:
            engine = self.reporter(player)
            if (<Engine>engine).rule.measures:
                return (<Engine>engine).memory_of(player)
        return (<Engine>engine).reported_forgetting(player)

    cdef void strategy(self, Py_ssize_t player, vec last, vec* chances, vec* work) noexcept nogil:
        (<Engine>self.engine_of[player]).strategy(player, last, chances, work)

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        cdef RuleList listed = as_list(rule, game)
        cdef Engine engine
        for engine, place in zip(self.engines, self.places):
            engine.take_up(game, listed.rules[place], False)
        return Engine.take_up(self, game, listed, False)

    cdef void tally(self, Py_ssize_t constraint, double sign) noexcept nogil:
        cdef const int64_t* players = NULL
        cdef Py_ssize_t j, earlier
        for j in range(self.game.players_in(constraint, &players)):
            for earlier in range(j):
                if self.engine_of[players[earlier]] == self.engine_of[players[j]]:
                    break
            else:
                (<Engine>self.engine_of[players[j]]).tally(constraint, sign)

    cdef void revisit(self, Py_ssize_t player) noexcept nogil:
        (<Engine>self.engine_of[player]).revisit(player)

    cdef void game_changed(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            (<Engine>self.members[k].engine).game_changed()


cdef RuleList as_list(Rule rule, Game game):
    return rule if isinstance(rule, RuleList) else RuleList([rule], [0] * game.players, [0])


cdef inline int expect_for(
    Engine engine, Py_ssize_t first, Py_ssize_t last, vec* work
) except -1 nogil:
    """The payoffs of players first to last - 1, and of the others if the game cannot part them."""
    return engine.expect(first, last, work) if engine.by_player else engine.expect(
        0, engine.pieces, work
    )


cdef inline Py_ssize_t hear_all_but_last(
    Engine engine, Py_ssize_t first, Py_ssize_t last
) noexcept nogil:
    """Observe a range of players, of whom the last is not heard. Returns the end of the range."""
    if first < last - 1:
        engine.observe(first, last - 1)
    engine.gains[last - 1] = splat(0)
    return last
