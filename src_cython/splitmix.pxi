# SplitMix64: its word k is scramble(seed + k * GOLDEN).
# Needs a type `bits`: a 64-bit word, or a vector of them.

# The golden ratio in 64 bits: multiples of it spread small counters over the whole word.
cdef extern from *:
    const uint64_t GOLDEN "UINT64_C(0x9e3779b97f4a7c15)"


cdef inline bits leading_bits(bits x) noexcept nogil:
    """A word whose first 31 bits are those of scramble(x)."""
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    return (x ^ (x >> 27)) * 0x94d049bb133111ebULL


cdef inline bits scramble(bits x) noexcept nogil:
    x = leading_bits(x)
    return x ^ (x >> 31)
