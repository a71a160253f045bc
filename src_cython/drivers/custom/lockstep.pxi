# The round loop for a user's own memory or rule. Needs Simulator and CustomRule.

cdef class Lockstep(Staged):
    """Plays a block of runs in each of many simulators, so that one call of Python serves them all.

    `consult(round)` comes before a custom rule's choices, or else after the observations.
    """

    cdef list simulators
    cdef void** members  # the same, for use without the GIL
    cdef object consult
    cdef bint for_rule

    def __init__(self, list simulators not None, consult):
        cdef Simulator simulator
        cdef Py_ssize_t k
        self.simulators, self.consult = list(simulators), consult
        self.members = <void**>self.allocate(len(simulators), sizeof(void*))
        for k in range(len(simulators)):
            simulator = simulators[k]
            if not 0 < simulator.end - simulator.row <= LANES or simulator.round.number:
                raise ValueError("each simulator must be at the start of its only block")
            self.members[k] = <void*>simulator
            self.for_rule = isinstance(simulator.rule, CustomRule)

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
        cdef double deadline = clock_seconds() + seconds
        while leader.row < leader.end:
            self.keeps_subnormals = leader.keeps_subnormals
            self.run(EXPECT, 0, len(self.simulators))
            self.consult(leader.round.number)
            self.run(CONCLUDE, 0, len(self.simulators))
            for simulator in self.simulators:
                simulator.catch_up()
            if clock_seconds() > deadline:
                break
        for simulator in self.simulators:
            simulator.write_actions()

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(first, last):
            play_part(<Simulator>self.members[k], stage, self.for_rule)
        return 0


cdef int play_part(Simulator simulator, Stage stage, bint for_rule) except -1 nogil:
    """The part of a round before the user's code, from EXPECT; or after it, up to CONCLUDE."""
    if stage == EXPECT:
        simulator.perform(EXPECT, 0, simulator.pieces, 0)
    if stage == (CONCLUDE if for_rule else EXPECT):
        simulator.perform(CHOOSE, 0, simulator.game.players, 0)
        simulator.perform(OBSERVE, 0, simulator.game.players, 0)
    if stage == CONCLUDE:
        simulator.perform(CONCLUDE, 0, 0, 0)
    return 0
