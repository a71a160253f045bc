# Counter-based random numbers: a draw is a hash of (key, run, player, round, purpose), so it does
# not depend on what else is played, or where. The hash is SplitMix64's output function.
#
# Needs simd.h and splitmix.pxi.

cdef enum Purpose:
    CHOICE = 0
    INERTIA = 1
    MOVER = 2
    PRIOR = 3
    LOSS = 4
    SAMPLE = 5
    ADOPTION = 6
    NOISE = 7
    PURPOSES = 8

cdef extern from *:
    const uint64_t ONE_BITS "UINT64_C(0x3ff0000000000000)"


cdef inline uint64_t salt_of(int64_t number) noexcept nogil:
    cdef uint64_t x = (<uint64_t>number + 1) * GOLDEN
    x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93ULL
    return x ^ (x >> 32)


cdef void open_streams(bits* streams, Py_ssize_t players, uint64_t key, int64_t run) noexcept nogil:
    """One stream per player and a shared one, for the LANES runs from `run` on."""
    cdef bits runs
    cdef Py_ssize_t i, lane
    for lane in range(LANES):
        (<uint64_t*>&runs)[lane] = key + <uint64_t>(run + lane) * GOLDEN
    runs = scramble(runs)
    for i in range(players + 1):
        streams[i] = scramble(runs + <uint64_t>(i + 1) * GOLDEN)


cdef inline vec unit_interval(bits word) noexcept nogil:
    return from_bits((word >> 12) | ONE_BITS) - 1.0


cdef inline uint64_t counter_of(uint64_t salt, Purpose purpose, int64_t index) noexcept nogil:
    return salt + <uint64_t>(index * PURPOSES + purpose) * GOLDEN


cdef inline vec uniform(
    const Round* round, Py_ssize_t stream, Purpose purpose, int64_t index
) noexcept nogil:
    """A draw from [0, 1); `index` tells apart a round's draws for one purpose."""
    return unit_interval(scramble(round.streams[stream] ^ counter_of(round.salt, purpose, index)))
