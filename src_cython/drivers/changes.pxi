# The changes of a game, and the writing of edits into a simulator's own copy of it.
# Needs Engine.

cdef struct Change:
    int64_t round
    const Span* spans  # NULL if another game takes this one's place
    Py_ssize_t n_spans
    const double* values  # the spans' new contents, in a row
    double tie_floor
    double penalty


cdef class Changes(Owner):
    """`steps` has pairs of a round and a patch, in order. Simulators in several threads share it.

    Where the patch is None, as the first must be, `stage(step)` gives a game and a rule for it.
    """

    cdef Change* steps
    cdef object stage

    def __init__(self, list steps, stage):
        cdef Change* change
        self.stage = stage
        self.steps = <Change*>self.zeros(len(steps) + 1, sizeof(Change))
        for k, (number, patch) in enumerate(steps):
            change = self.steps + <Py_ssize_t>k
            change.round = number
            if patch is not None:
                spans, values, change.tie_floor, change.penalty = patch
                change.n_spans = len(spans)
                change.spans = <Span*>self.borrow(spans, spans.size, False)
                change.values = <double*>self.borrow(values, len(values), False)
        self.steps[len(steps)].round = NEVER


cdef void apply_edits(Engine engine, const Change* change, char* touched) noexcept nogil:
    """`touched` has a zero for each player, before and after."""
    cdef Py_ssize_t k, j, count
    cdef const double* values = change.values
    cdef const int64_t* scope = NULL
    for k in range(change.n_spans):
        engine.tally(change.spans[k].target, -1)
        engine.game.write(change.spans + k, values)
        engine.tally(change.spans[k].target, 1)
        values += change.spans[k].count
        count = engine.game.players_in(change.spans[k].target, &scope)
        for j in range(count):
            touched[scope[j]] = True
    engine.game.revise(change.tie_floor, change.penalty)
    # Once for each player, however many of its tables were edited.
    for k in range(change.n_spans):
        count = engine.game.players_in(change.spans[k].target, &scope)
        for j in range(count):
            if touched[scope[j]]:
                touched[scope[j]] = False
                engine.revisit(scope[j])
