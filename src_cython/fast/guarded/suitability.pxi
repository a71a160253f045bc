# Whether guarded play is sound and quicker, and with how many runs side by side.
# Needs FictitiousPlay, settled.pxi, estimates.pxi and draw.pxi.

cdef enum:
    CACHED_BYTES = 28_000  # the state of the runs in play should stay in the first-level cache
    NEAR_BYTES = 256_000  # or at least in the second-level one
    MOST_GUARDED_CELLS = 1 << 16  # a choice in doubt takes a whole vec for each


cdef Py_ssize_t guarded_runs(Game game, Rule rule, Py_ssize_t runs) except -1:
    cdef double coldest = min(rule.temperature.start, rule.temperature.end)
    cdef double hottest = max(rule.temperature.start, rule.temperature.end)
    if type(rule) is not FictitiousPlay or isinstance(rule.memory, CustomMemory):
        return 0
    if game.runs_user_code or game.cells > MOST_GUARDED_CELLS:
        return 0
    # Nearer the ends of a double's range, full arithmetic rounds to zero what would matter.
    if coldest < VANISHING_PAYOFF or hottest > 1 / VANISHING_PAYOFF:
        return 0

    cdef type kind = estimate_for(game)
    cdef Py_ssize_t at_once = 2 * LANES if runs > LANES else 0
    if kind is VehicleEstimate or kind is MeanDisasterEstimate:
        at_once = quickest_layout(game, rule.memory, runs)
    # Settled rounds are cheaper still.
    elif at_once and kind is NormalFormEstimate:
        if game.cost > MOST_GUARDED_CELLS or has_place_to_settle(game, rule):
            return 0
    if not at_once:
        return 0

    cdef Estimate estimate = kind(game, at_once)
    cdef double inverse = M_LOG2E / coldest
    cdef double error = absolute_error(estimate, inverse)
    error += estimate.relative * estimate.best_size * inverse
    # About the share of rounds with a choice in doubt, if every player has near ties. On games of
    # tasks, full arithmetic was as quick at a share of 1/5 in a batch, and over 1/2 in a lone run.
    cdef double doubts = game.players * (error + game.widest * summing_error(game.widest))
    return at_once if error <= LARGEST_ERROR and doubts <= (0.125 if runs > 2 else 0.5) else 0


cdef Py_ssize_t quickest_layout(Game game, Memory memory, Py_ssize_t runs) noexcept:
    """For an estimate that lets a run's players share a register."""
    cdef Py_ssize_t size, at_once = 1, quickest = 0
    cdef double blocks, passes, cost, least = INFINITY
    cdef Py_ssize_t doubles = game.cells * (2 + memory.per_action)
    doubles += game.players * (3 + memory.fixed)
    while at_once <= 2 * LANES:
        blocks, passes = columns_for(game, at_once).blocks, (runs + at_once - 1) // at_once
        # A pass costs half a block more than its blocks, and half as much again for each cache that
        # it overflows.
        size = 8 * doubles * at_once
        cost = passes * (blocks + 0.5) * (1 + 0.5 * ((size > CACHED_BYTES) + (size > NEAR_BYTES)))
        # Long rows fill registers by themselves, which is better than to leave half of each empty.
        if game.widest >= MEDIUM_ROW and game.players * runs <= passes * blocks * LANES:
            cost = INFINITY
        if cost < least:
            quickest, least = at_once, cost
        at_once *= 2
    return quickest
