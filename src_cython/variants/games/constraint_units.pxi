# What a player of a constraint game can tell from its own tables alone. Needs Constraint's links.

cdef struct Extremes:
    double least  # of a table's finite costs
    double most
    bint hard  # it has others


cdef void measure_units(Constraint game, Py_ssize_t player, Units* units) noexcept nogil:
    cdef const Link* first = game.links + game.first_link[player]
    cdef Py_ssize_t k, count = game.first_link[player + 1] - game.first_link[player]
    cdef Py_ssize_t n = n_actions(game, player)
    cdef const Axis* axis = game.axes + game.first_axis[player]
    cdef double span = 0, variance = 0
    cdef Extremes costs
    units[0] = Units(0, INFINITY, 0, 0, -INFINITY, 0, 0)
    for k in range(count):
        costs = extremes_of(first + k, n * lines_in(first + k, axis))
        axis += first[k].others
        span += costs.most - costs.least
        units.best -= costs.least
        if costs.hard:
            units.hard_base = max(units.hard_base, costs.most)
            units.hard_tables += 1
    # With no costs to compare, any unit will do that the payoffs' rounding does not hide.
    cdef bint flat = span == 0
    if flat:
        span = max(1.0, COLD_TOLERANCE * fabs(units.best))
    units.worst = units.best - span
    axis = game.axes + game.first_axis[player]
    for k in range(count):
        variance += line_variance(first + k, n, lines_in(first + k, axis), span, &units.least_gap)
        axis += first[k].others
    # Without a variance, each table counts as one of 0s and 1s in that unit.
    units.spread = span * sqrt(variance if variance > 0 else max(1, count) / 4.0)
    units.least_gap = min(units.least_gap, units.spread)
    if units.hard_base == -INFINITY:
        units.hard_base = 0
    elif flat:
        units.hard_base += span
    else:
        # At the full penalty, breaking a constraint costs twice what all else could save.
        units.hard_range = 2 * span


cdef inline Py_ssize_t lines_in(const Link* link, const Axis* axes) noexcept nogil:
    """How many joint actions the others in a table have."""
    cdef Py_ssize_t k, lines = 1
    for k in range(link.others):
        lines *= axes[k].n
    return lines


cdef Extremes extremes_of(const Link* link, Py_ssize_t size) noexcept nogil:
    cdef Extremes costs = Extremes(INFINITY, -INFINITY, False)
    cdef Py_ssize_t cell
    for cell in range(size):
        if link.table[cell] < INFINITY:
            costs.least = min(costs.least, link.table[cell])
            costs.most = max(costs.most, link.table[cell])
        else:
            costs.hard = True
    return costs if costs.least < INFINITY else Extremes(0, 0, True)


cdef double line_variance(
    const Link* link, Py_ssize_t n, Py_ssize_t lines, double unit, double* least_gap
) noexcept nogil:
    """The finite costs' variance over the player's own actions, on average over the others'.

    `least_gap` falls to the least by which a cost exceeds the best of its line.
    """
    cdef Py_ssize_t k, a, finite
    cdef const double* line
    cdef double least, gap, total, squares, variance = 0
    for k in range(lines):
        line = link.table + k // link.stride * n * link.stride + k % link.stride
        least, total, squares, finite = INFINITY, 0, 0, 0
        for a in range(n):
            least = min(least, line[a * link.stride])
        for a in range(n):
            if line[a * link.stride] < INFINITY:
                gap = line[a * link.stride] - least
                if gap > 0:
                    least_gap[0] = min(least_gap[0], gap)
                gap /= unit
                total, squares, finite = total + gap, squares + gap * gap, finite + 1
        if finite:
            variance += (squares - total * total / finite) / finite
    return variance / lines
