# Which engine plays a game and a rule, and what that costs. Needs every engine.

cdef Engine engine_for(Game game, Rule rule, key, prior, double loss=0, bint may_skip=False):
    """`may_skip` allows rounds in which no payoff is worked out."""
    if loss > 0 or isinstance(rule, RuleList):
        return Lineup(game, rule, key, prior, loss)
    if isinstance(rule, ContinualPlay):
        return Continual(game, rule, key, prior)
    if rule.measures:
        return Measuring(game, rule, key, prior)
    if isinstance(game, Constraint) or game.shifts or rule.memory.myopic or rule.units != NULL:
        return Incremental(game, rule, key, prior)
    if may_skip and isinstance(game, NormalForm) and has_place_to_settle(game, rule):
        return Settling(game, rule, key, prior)
    return Engine(game, rule, key, prior)


cdef list members_of(Game game, Rule rule, bint lossy):
    """Each rule that is played, with the number of engines that play it."""
    cdef RuleList listed = rule if isinstance(rule, RuleList) else None
    if listed is None:
        return [(rule, game.players if lossy else 1)]
    return [(listed.rules[k], 1) for k in (listed.places if lossy else range(len(listed.rules)))]


def engine_bytes(Game game not None, Rule rule not None, bint lossy):
    """What an engine allocates, beside the game's workspace and any running totals."""
    size = 0
    for rule, count in members_of(game, rule, lossy):
        vecs = (2 + rule.memory.per_action + rule.per_action) * int(game.cells)
        vecs += (3 + rule.memory.fixed + rule.fixed) * int(game.players)
        size += count * vecs * sizeof(vec)
        if isinstance(rule, ContinualPlay):
            size += count * engine_bytes(game, (<ContinualPlay>rule).slow, False)
    return size


def totals_bytes(Game game not None, Rule rule not None):
    """What running totals would add to that, at most; 0 if they do not apply."""
    return 0 if isinstance(rule, RuleList) or rule.measures else int(totals_size(game, rule.memory))


cpdef double round_cost(Game game, Rule rule, bint lossy, bint totals) except -1:
    """The arithmetic steps of a round, roughly."""
    cdef double steps = 0, expecting = game.cost
    cdef Py_ssize_t count
    if totals:
        expecting = (<Constraint>game).line_cells if rule.memory.linear else expecting / 2
    for rule, count in members_of(game, rule, lossy):
        steps += count * (
            expecting + STEPS_PER_CELL * <double>game.cells * max(1, rule.memory.per_action)
        )
    return steps
