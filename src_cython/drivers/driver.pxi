# How Python calls into the maths. Needs host.h, Owner and Engine.

cdef enum Stage:
    START
    PLAY
    EXPECT
    CHOOSE
    OBSERVE
    CONCLUDE
    EDIT


cdef class Staged(Owner):
    """Does its work without the GIL, and with subnormal numbers rounded to zero.

    A subclass's perform() gives the arguments their meaning: mostly, a range of players or pieces.
    """

    cdef bint keeps_subnormals

    cdef int run(
        self, Stage stage, Py_ssize_t first=0, Py_ssize_t last=0, Py_ssize_t worker=0
    ) except -1:
        cdef uint64_t mode = flush_subnormals(not self.keeps_subnormals)
        try:
            with nogil:
                self.perform(stage, first, last, worker)
        finally:
            set_float_mode(mode)
        return 0

    cdef int perform(
        self, Stage stage, Py_ssize_t first, Py_ssize_t last, Py_ssize_t worker
    ) except -1 nogil:
        return 0


cdef class Driver(Staged):
    """Runs an engine: it lends the engine scratch space, and hands it each new game."""

    cdef Engine engine
    cdef Py_ssize_t live  # how many of the engine's lanes hold a run
    cdef vec** work  # one for each of the `workers`, each of `workspace` vecs
    cdef Py_ssize_t workers, workspace
    cdef Owner work_owner

    cdef int drive(self, Engine engine, Game game, Rule rule, Py_ssize_t workers) except -1:
        self.engine, self.workers, self.live = engine, workers, 1
        self.work = <vec**>self.allocate(workers, sizeof(vec*))
        return self.take_up(game, rule, False)

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        self.keeps_subnormals = game.runs_user_code
        self.engine.take_up(game, rule, totals)
        return self.make_room()

    cdef int make_room(self) except -1:
        cdef Py_ssize_t worker, size = max(self.engine.game.workspace, self.engine.game.widest)
        if size > self.workspace:
            owner = Owner()
            for worker in range(self.workers):
                self.work[worker] = <vec*>owner.allocate(size, sizeof(vec))
            self.work_owner, self.workspace = owner, size
        return 0
