# A player with no game. Needs Staged, ThompsonSampling and random.pxi.

cdef class BanditEngine(Staged):
    """Thompson sampling on rewards that are handed in, with the draws of player 0 in run 0."""

    cdef ThompsonSampling rule
    cdef Round* round
    cdef Turn* turn
    cdef double reward  # NaN if none was measured

    def __init__(
        self, ThompsonSampling rule not None, uint64_t key, Py_ssize_t n, state, int64_t number,
        Py_ssize_t last,
    ):
        """Start in round `number`, after action `last`. The caller's `state` is zeros at first."""
        if LANES != 1 or not 0 <= last < n:
            raise ValueError("a bandit needs one lane and one of its own actions")
        cdef bits* stream = <bits*>self.allocate(1, sizeof(bits))
        open_streams(stream, 0, key, 0)
        self.rule = rule
        self.round = <Round*>self.zeros(1, sizeof(Round))
        self.round.streams, self.round.number = stream, number
        self.turn = <Turn*>self.zeros(1, sizeof(Turn))
        self.turn.round, self.turn.n, self.turn.last = self.round, n, splat(last)
        self.turn.payoffs = <vec*>self.zeros(n, sizeof(vec))
        self.turn.weights = <vec*>self.allocate(n, sizeof(vec))
        self.turn.state = <vec*>self.borrow(state, rule.fixed + rule.per_action * n, True)
        if first_lane((<Sampler*>self.turn.state).clock) == 0:
            rule.begin(<Sampler*>self.turn.state)

    @property
    def number(self):
        return self.round.number

    @property
    def last(self):
        return action_in(&self.turn.last, 0, self.turn.n)

    def act(self):
        self.run(CHOOSE)
        return action_in(&self.turn.last, 0, self.turn.n)

    def observe(self, double reward):
        """End the round on a finite reward, or on NaN for none."""
        self.reward = reward
        self.run(OBSERVE)

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        cdef Turn* turn = self.turn
        if LANES != 1:
            return 0
        if stage == CHOOSE:
            self.round.salt = salt_of(self.round.number)
            turn.last = self.rule.choose(turn)
            return 0
        if self.reward == self.reward:
            self.rule.learn(turn.state, turn.n, turn.last, splat(self.reward))
        else:
            self.rule.go_without(<Sampler*>turn.state, turn.n, turn.last)
        self.round.number += 1
        return 0
