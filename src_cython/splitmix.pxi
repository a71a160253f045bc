# SplitMix64: its word k is scramble(seed + k * GOLDEN).
# Needs a type `bits`: a 64-bit word, or a vector of them.

# The golden ratio in 64 bits: multiples of it spread small counters over the whole word.
cdef extern from *:
    const uint64_t GOLDEN "UINT64_C(0x9e3779b97f4a7c15)"


cdef inline bits scramble(bits x) noexcept nogil:
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)
