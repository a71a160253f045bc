# Cython takes `vec` and `pack` for doubles, so the kernel's maths is written once, as scalars.
# The C compiler knows better: see "Vectors" in docs/architecture.md.
#
# Two things differ from a double: a constant becomes a `vec` through splat(), and comparisons go
# through less(), at_most() and equal(). A constant may stand in any sum or product.

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "simd.h" nogil:
    enum:
        LANES  # runs side by side in a vec: 1, or a whole register in a batch build
        PACKED  # vecs in a pack: a whole register, or 1 in a batch build

    ctypedef double vec  # one number per run; an action is a vec of whole numbers
    ctypedef uint64_t bits  # one 64-bit word per run
    ctypedef unsigned int mask  # one truth value per run; combine with & and |
    ctypedef double pack  # a full register: PACKED neighbouring vecs
    ctypedef struct places:  # an index per run, ready for use
        pass

    vec splat(double x)
    mask less(vec a, vec b)
    mask at_most(vec a, vec b)
    mask equal(vec a, vec b)
    bint any_lane(mask m)
    bint all_lanes(mask m)
    vec where(mask m, vec a, vec b)
    vec maximum(vec a, vec b)  # b if either is NaN
    vec minimum(vec a, vec b)
    vec square_root(vec x)
    vec gather(const double* table, int64_t count, vec index)
    places places_of(vec action, int64_t count)  # in a row of under 2^31 vecs
    vec pick(const vec* row, places at)
    void put(vec* row, places at, vec x)
    void add_in_lanes(vec* row, places at, double amount)
    double first_lane(vec x)
    bits bits_of(vec x)
    vec from_bits(bits b)
    int64_t action_in(const vec* action, int64_t lane, int64_t count)  # one run's, as an index

    pack pack_of(double x)
    pack as_pack(vec x)  # these two are for batch builds, where the types are the same
    vec as_vec(pack x)
    pack pack_max(pack a, pack b)
    pack pack_min(pack a, pack b)
    double pack_largest(pack x)
    uint64_t pack_reaching(pack x, pack bar)  # a bit for each entry that is at least the bar
    int lowest_bit "__builtin_ctzll"(uint64_t word)
    pack load_part(const vec* row, int64_t count)  # count <= PACKED vecs, then zeros
    pack load_constants(const double* row, int64_t count)  # the same, for numbers that runs share
    pack widened(const int32_t* row)  # a pack's worth of integers
    # sums += more - fewer, for so many packs' worth of integers
    void add_difference(int32_t* sums, const int32_t* more, const int32_t* fewer, int64_t packs)
    void prefetch_part(const void* row)
    void store_part(vec* row, int64_t count, pack x)
