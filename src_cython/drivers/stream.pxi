# A memory outside any game. Needs Staged, Memory and random.pxi.

cdef class Stream(Staged):
    """One memory following streams of actions. Stream k has the draws of player 0 in run k."""

    cdef Memory memory
    cdef uint64_t key
    cdef Py_ssize_t n
    cdef const double* prior
    cdef vec* belief
    cdef vec* state
    # What follow() reads and writes.
    cdef Py_ssize_t length
    cdef const int64_t* seen
    cdef vec* all_beliefs
    cdef vec* all_forgetting

    def __init__(self, Memory memory not None, uint64_t key, prior, belief, state):
        """The caller's `belief` and `state` hold all that changes."""
        self.memory, self.key, self.n = memory, key, len(prior)
        self.prior = <double*>self.borrow(prior, self.n, False)
        self.belief = <vec*>self.borrow(belief, self.n * LANES, True)
        self.state = <vec*>self.borrow(
            state, (memory.fixed + memory.per_action * self.n) * LANES, True
        )
        self.run(START)

    def update(self, Py_ssize_t action):
        """Count one valid action."""
        self.run(OBSERVE, action)

    def follow(self, observations, beliefs, forgetting):
        """Start afresh for each row of valid observations, and write every state, prior first."""
        cdef Py_ssize_t streams, first
        streams, self.length = observations.shape
        cdef Py_ssize_t states = streams * (self.length + 1)
        cdef Py_ssize_t step = max(1, 2 ** 20 // (self.n * (1 + self.memory.per_action)))
        self.seen = <int64_t*>contents(observations, streams * self.length, False)
        self.all_beliefs = <vec*>contents(beliefs, states * self.n * LANES, True)
        self.all_forgetting = <vec*>contents(forgetting, states * LANES, True)
        for first in range(0, states, step):
            self.run(PLAY, first, min(first + step, states))
            PyErr_CheckSignals()

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        if stage == START:
            self.start(0)
        elif stage == OBSERVE:
            self.memory.observe(self.belief, self.state, self.n, splat(first))
        else:
            self.write_states(first, last)
        return 0

    cdef void write_states(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t row, done = first % (self.length + 1)
        for row in range(first, last):
            if done == 0:
                self.start(row // (self.length + 1))
            else:
                self.memory.observe(self.belief, self.state, self.n, splat(self.seen[0]))
                self.seen += 1
            done = done + 1 if done < self.length else 0
            memcpy(self.all_beliefs + row * self.n, self.belief, self.n * sizeof(vec))
            self.all_forgetting[row] = self.state[0]

    cdef void start(self, int64_t run) noexcept nogil:
        cdef Py_ssize_t a
        cdef bits stream
        open_streams(&stream, 0, self.key, run)
        for a in range(self.n):
            self.belief[a] = splat(self.prior[a])
        cdef vec weight = normalise(self.belief, self.n)
        self.memory.start(self.belief, self.state, self.n, weight, stream)
