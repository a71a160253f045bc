# The smooth response from estimated exponents, and whether full arithmetic would draw the same.
#
# A draw u picks the action a for which F(a - 1) <= u < F(a), where F is the cumulative chance. If
# every exponent is within e of the truth, the odds F / (1 - F) are within a factor 2^(2e). So the
# true F can lie across u from the estimated one only if that is within 1.5 e u (1 - u) of u, for
# e <= LARGEST_ERROR. The action is sure if both ends of that interval pick it.
#
# Needs Estimate.

cdef enum:
    DEEPEST_EXPONENT = 40  # below the best; any lower one counts as this, which is as good as 0


cdef struct Margins:  # the interval's half is (absolute + relative * |best|) u (1 - u) + slack
    float absolute
    float relative
    float slack

cdef struct Drawn:
    tallies actions
    uint64_t doubts  # a bit for each column


cdef inline singles rough_exp2(singles x) noexcept nogil:
    """2^x for x <= 0, to a relative 3e-6: a minimax fit on [-1/2, 1/2]."""
    x = singles_max(x, singles_of(-DEEPEST_EXPONENT))
    cdef singles f = fraction_of(x)
    cdef singles y = fused(singles_of(0.00957010256), f, singles_of(0.0559178601))
    y = fused(fused(y, f, singles_of(0.240247448)), f, singles_of(0.693121815))
    return scaled_by(fused(y, f, singles_of(0.999999261)), x, f)


cdef inline double summing_error(Py_ssize_t n) noexcept nogil:
    """Of a cumulative chance, from the sums of n weights and the rounding of the draw."""
    return (2 * n + 8) * SINGLE_ROUNDING


cdef inline double absolute_error(Estimate estimate, double inverse) noexcept nogil:
    """Of the exponents that can be drawn, beside the relative error of the best."""
    return estimate.absolute * inverse + DEEPEST_EXPONENT * estimate.relative + ROUGH_EXP2_ERROR


cdef inline Margins margins_for(Estimate estimate, double inverse) noexcept nogil:
    return Margins(
        1.5 * absolute_error(estimate, inverse), 1.5 * estimate.relative,
        summing_error(estimate.game.widest),
    )


cdef inline Drawn guarded_draw(
    singles* row, Py_ssize_t n, singles draw, const Margins* margins
) noexcept nogil:
    """`row` holds exponents, and is overwritten."""
    cdef Py_ssize_t a
    cdef singles best = row[0], other = row[n - 1], total = singles_of(0)
    # Two chains hide the latency.
    for a in range(1, n - 1, 2):
        best, other = singles_max(row[a], best), singles_max(row[a + 1], other)
    best = singles_max(best, other)
    for a in range(n):
        total += rough_exp2(row[a] - best)
        row[a] = total

    cdef singles error = fused(
        singles_max(best, -best), singles_of(margins.relative), singles_of(margins.absolute)
    )
    cdef singles margin = fused(error, draw * (singles_of(1) - draw), singles_of(margins.slack))
    cdef singles low = (draw - margin) * total, high = (draw + margin) * total
    cdef tallies first = no_tallies(), last = no_tallies()
    for a in range(n - 1):
        first, last = count_at_most(first, row[a], low), count_at_most(last, row[a], high)
    return Drawn(first, differing(first, last))
