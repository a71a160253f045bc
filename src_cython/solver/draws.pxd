# A stream of random draws for one stage of a search. Its state is one word.

from libc.stdint cimport uint64_t

ctypedef uint64_t bits
include "splitmix.pxi"


cdef inline uint64_t next_word(uint64_t* state) noexcept nogil:
    state[0] += GOLDEN
    return scramble(state[0])


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """A draw from [0, 1)."""
    return <long long>(next_word(state) >> 11) / 9007199254740992.0
