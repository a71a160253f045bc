# The steps of a round, with calls of a user's own rule or memory between them. Needs Simulator.

cdef class Lockstep(Staged):
    """Plays a block of runs in each of many simulators, so that one call of Python serves them all.

    `ask_rules(round)` comes before the choices, and `ask_memories(round)` after the observations.
    Either may be None.
    """

    cdef list simulators
    cdef void** members  # the same, for use without the GIL
    cdef object ask_rules, ask_memories

    def __init__(self, list simulators not None, ask_rules, ask_memories):
        cdef Simulator simulator
        cdef Py_ssize_t k
        self.simulators = list(simulators)
        self.ask_rules, self.ask_memories = ask_rules, ask_memories
        self.members = <void**>self.allocate(len(simulators), sizeof(void*))
        for k in range(len(simulators)):
            simulator = simulators[k]
            if not 0 < simulator.end - simulator.row <= LANES or simulator.engine.round.number:
                raise ValueError("each simulator must be at the start of its only block")
            self.members[k] = <void*>simulator

    @property
    def finished(self):
        return self.simulators[0].finished

    @property
    def played(self):
        cdef Simulator simulator
        cdef int64_t rounds = 0
        for simulator in self.simulators:
            rounds += simulator.played
        return rounds

    def play(self, double seconds):
        """Play on for about so long, and at least one round."""
        cdef Simulator simulator, leader = self.simulators[0]
        cdef Stage step
        cdef double deadline = clock_seconds() + seconds
        while leader.row < leader.end:
            self.keeps_subnormals = leader.keeps_subnormals
            step = EXPECT
            if self.ask_rules is not None:
                self.run(step, len(self.simulators), CHOOSE)
                self.ask_rules(leader.engine.round.number)
                step = CHOOSE
            if self.ask_memories is not None:
                self.run(step, len(self.simulators), CONCLUDE)
                self.ask_memories(leader.engine.round.number)
                step = CONCLUDE
            self.run(step, len(self.simulators), CONCLUDE + 1)
            for simulator in self.simulators:
                simulator.catch_up()
            if clock_seconds() > deadline:
                break
        for simulator in self.simulators:
            simulator.write_actions()

    cdef int perform(
        self, Stage start, Py_ssize_t count, Py_ssize_t end, Py_ssize_t worker
    ) except -1 nogil:
        """The steps from `start` up to `end`, in each simulator."""
        cdef Py_ssize_t k, step
        for k in range(count):
            for step in range(start, end):
                whole_step(<Simulator>self.members[k], <Stage>step)
        return 0


cdef inline int whole_step(Simulator simulator, Stage step) except -1 nogil:
    cdef Py_ssize_t last = simulator.engine.pieces if step == EXPECT else simulator.players
    return simulator.perform(step, 0, last, 0)
