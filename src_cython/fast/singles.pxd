# A register of floats holds two packs' worth. As with `vec`, Cython takes it for a scalar; but
# every constant must go through singles_of().

from libc.stdint cimport int32_t, int64_t, uint64_t

from simd cimport bits, pack


cdef extern from "singles.h" nogil:
    ctypedef float singles
    ctypedef int32_t tallies  # a count beside each float

    singles singles_of(float x)
    singles narrowed(pack low, pack high)
    # The first 24 bits of each word, as a fraction of 1.
    singles unit_singles(const bits* first, const bits* second)
    singles fused(singles a, singles b, singles c)  # a * b + c, rounded once or twice
    singles singles_max(singles a, singles b)  # b if either is NaN
    singles singles_min(singles a, singles b)
    singles swapped(singles x, int distance)  # entry k is x[k ^ distance]
    singles fraction_of(singles x)  # x less the nearest whole number
    singles scaled_by(singles y, singles x, singles fraction)  # y * 2^(x - fraction); x >= -100

    tallies no_tallies()
    tallies count_at_most(tallies t, singles a, singles b)  # t + (a <= b)
    uint64_t differing(tallies a, tallies b)  # a bit for each entry
    tallies tallies_of(singles x)
    void count_in(tallies* row, int64_t count, tallies actions)  # row[actions] += 1
    pack half_of(tallies t, int half)
