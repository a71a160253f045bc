# Where guarded play keeps each player of each run: in a column, which is one lane of a row of vecs.
#
# The columns of LANES players or runs make a group, and a memory updates a group as it would one
# player of a batch. Group b and group `blocks` + b make block b, which fills a register of floats.
# With fewer runs than lanes, a group holds several players, who must have as many actions each.
#
# Needs Game.

cdef struct Columns:
    Py_ssize_t runs  # side by side: a power of two, up to 2 * LANES
    Py_ssize_t width  # how many of them a group holds
    Py_ssize_t players
    Py_ssize_t groups  # those in use; the last block may have one to spare
    Py_ssize_t blocks
    Py_ssize_t cells  # vecs in the rows of one group from each block
    const int64_t* offsets  # where each block's row starts among those


cdef Columns columns_for(Game game, Py_ssize_t runs) noexcept:
    cdef Py_ssize_t groups = (game.players * runs + LANES - 1) // LANES, blocks = (groups + 1) // 2
    return Columns(
        runs, min(runs, <Py_ssize_t>LANES), game.players, groups, blocks, game.offsets[blocks],
        game.offsets,
    )


cdef inline size_t column_of(const Columns* columns, size_t player, size_t run) noexcept nogil:
    """Its place among the doubles of an array with a vec for each group."""
    return run // LANES * LANES * columns.players + player * columns.width + run % LANES


cdef inline Py_ssize_t block_of(const Columns* columns, Py_ssize_t group) noexcept nogil:
    return group - columns.blocks if group >= columns.blocks else group


cdef inline Py_ssize_t row_length(const Columns* columns, Py_ssize_t block) noexcept nogil:
    return columns.offsets[block + 1] - columns.offsets[block]


cdef inline Py_ssize_t row_start(const Columns* columns, Py_ssize_t group) noexcept nogil:
    return columns.offsets[block_of(columns, group)] + columns.cells * (group >= columns.blocks)


cdef inline double* column_in(
    const Columns* columns, const vec* rows, size_t player, size_t run
) noexcept nogil:
    """A column's first entry, in an array with a row for each group. The rest are LANES apart."""
    cdef size_t column = column_of(columns, player, run)
    return <double*>(rows + row_start(columns, column // LANES)) + column % LANES


cdef inline Py_ssize_t place_in_blocks(
    const Columns* columns, size_t player, size_t run
) noexcept nogil:
    """The same, among the floats of an array with a row for each block: 2 * LANES apart."""
    cdef size_t column = column_of(columns, player, run)
    cdef Py_ssize_t group = column // LANES
    cdef Py_ssize_t half = 2 * columns.offsets[block_of(columns, group)] + (group >= columns.blocks)
    return half * LANES + column % LANES


cdef inline singles both_groups(
    const Columns* columns, const vec* rows, Py_ssize_t cell
) noexcept nogil:
    return narrowed(load_part(rows + cell, 1), load_part(rows + columns.cells + cell, 1))
