# The one door from Python into the maths. Needs host.h and Owner.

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
