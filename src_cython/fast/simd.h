/* The vector types and primitives under the kernel; simd.pxd says what each is for.
 * Every operation here is exact, so all builds agree to the bit. */
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define WIDTH 8
#elif defined(__AVX2__)
#define WIDTH 4
#else
#define WIDTH 2
#endif
#if WIDTH > 2
#include <immintrin.h>
#endif

#ifdef AFFFP_CHECKED
#include <stdlib.h>
#define CHECK(condition) ((condition) ? (void)0 : abort())
#else
#define CHECK(condition) ((void)0)
#endif

#define INLINE static inline __attribute__((always_inline))
/* The kernel's `cdef inline` functions rely on constants reaching their loops. */
#if defined(CYTHON_INLINE) && !defined(AFFFP_CHECKED)
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))
#endif
/* Python objects are not aligned for these: keep them on the stack or in Owner.allocate's blocks. */
#define VECTOR __attribute__((vector_size(8 * WIDTH)))

typedef double pack VECTOR;
typedef uint64_t pack_bits VECTOR;

INLINE pack pack_of(double x) { return x - (pack){0}; }

#if WIDTH == 8
typedef __mmask8 pack_mask;
#define PACK_COMPARE(a, op, code, b) _mm512_cmp_pd_mask(a, b, code)
INLINE int pack_flags(pack_mask m) { return m; }
INLINE pack pack_where(pack_mask m, pack a, pack b) { return _mm512_mask_blend_pd(m, b, a); }
INLINE pack pack_max(pack a, pack b) { return _mm512_max_pd(a, b); }
INLINE pack pack_min(pack a, pack b) { return _mm512_min_pd(a, b); }
#elif WIDTH == 4
typedef int64_t pack_mask VECTOR;
#define PACK_COMPARE(a, op, code, b) ((pack_mask)_mm256_cmp_pd(a, b, code))
INLINE int pack_flags(pack_mask m) { return _mm256_movemask_pd((pack)m); }
INLINE pack pack_where(pack_mask m, pack a, pack b) { return _mm256_blendv_pd(b, a, (pack)m); }
INLINE pack pack_max(pack a, pack b) { return _mm256_max_pd(a, b); }
INLINE pack pack_min(pack a, pack b) { return _mm256_min_pd(a, b); }
#else
typedef int64_t pack_mask VECTOR;
INLINE pack_mask opaque(pack_mask m) {
#if defined(__x86_64__)
    /* GCC 12 crashes if it merges two selections on one SSE2 comparison. */
    __asm__("" : "+x"(m));
#endif
    return m;
}
#define PACK_COMPARE(a, op, code, b) opaque((pack_mask)((a)op(b)))
INLINE int pack_flags(pack_mask m) { return (int)((m[0] & 1) | (m[1] & 2)); }
INLINE pack pack_where(pack_mask m, pack a, pack b) {
    return (pack)((m & (pack_mask)a) | (~m & (pack_mask)b));
}
INLINE pack pack_max(pack a, pack b) { return pack_where(PACK_COMPARE(a, >, , b), a, b); }
INLINE pack pack_min(pack a, pack b) { return pack_where(PACK_COMPARE(a, <, , b), a, b); }
#endif

INLINE uint64_t pack_reaching(pack x, pack bar) {
    return pack_flags(PACK_COMPARE(bar, <=, _CMP_LE_OQ, x));
}
INLINE double pack_largest(pack x) {
#if WIDTH == 8
    return _mm512_reduce_max_pd(x);
#else
    double most = x[0];
    for (int k = 1; k < WIDTH; k++) most = most > x[k] ? most : x[k];
    return most;
#endif
}

typedef int32_t ints __attribute__((vector_size(4 * WIDTH), aligned(4)));
typedef int32_t twice_ints __attribute__((vector_size(8 * WIDTH), aligned(4)));

INLINE pack widened(const int32_t *row) {
#if WIDTH == 8
    return _mm512_cvtepi32_pd(_mm256_loadu_si256((const void *)row));
#elif WIDTH == 4
    return _mm256_cvtepi32_pd(_mm_loadu_si128((const void *)row));
#else
    return (pack){row[0], row[1]};
#endif
}

INLINE void add_difference(int32_t *sums, const int32_t *more, const int32_t *fewer, int64_t packs) {
    for (int64_t p = 0; p < packs / 2; p++)
        ((twice_ints *)sums)[p] += ((const twice_ints *)more)[p] - ((const twice_ints *)fewer)[p];
    int64_t last = packs - 1;
    if (packs % 2) ((ints *)sums)[last] += ((const ints *)more)[last] - ((const ints *)fewer)[last];
}

#ifdef AFFFP_BATCH

#define LANES WIDTH
typedef pack vec;
typedef pack_bits bits;
typedef pack_mask mask;
#define COMPARE PACK_COMPARE
#define splat pack_of
#define where pack_where
#define maximum pack_max
#define minimum pack_min
INLINE int any_lane(mask m) { return pack_flags(m) != 0; }
INLINE int all_lanes(mask m) { return pack_flags(m) == (1 << WIDTH) - 1; }
INLINE pack as_pack(vec x) { return x; }
INLINE vec as_vec(pack x) { return x; }
INLINE pack load_part(const vec *row, int64_t count) { return *row; }
INLINE pack load_constants(const double *row, int64_t count) { return pack_of(*row); }
INLINE void store_part(vec *row, int64_t count, pack x) { *row = x; }

/* The indices go through memory, and the entries one by one. That is sooner than taking a register
 * apart, and on many processors sooner than a gather instruction. */
typedef struct { uint64_t of[WIDTH]; } places;
INLINE places places_of(vec index, int64_t count) {
    places at;
    volatile union { ints all; uint32_t each[WIDTH]; } whole = {__builtin_convertvector(index, ints)};
    for (int k = 0; k < WIDTH; k++) {
        at.of[k] = whole.each[k];
        CHECK(at.of[k] < (uint64_t)count);
    }
    return at;
}
/* Lane k's entry is at start[stride * at.of[k] + lane_step * k]. */
#define ENTRY(k) (start + stride * at.of[k] + lane_step * (k))
#if WIDTH > 2
#define TWO_ENTRIES(k) _mm_loadh_pd(_mm_load_sd(ENTRY(k)), ENTRY(k + 1))
#define FOUR_ENTRIES(k) _mm256_set_m128d(TWO_ENTRIES(k + 2), TWO_ENTRIES(k))
#endif
INLINE vec entries(const double *start, places at, int stride, int lane_step) {
#if WIDTH == 8
    return _mm512_insertf64x4(_mm512_castpd256_pd512(FOUR_ENTRIES(0)), FOUR_ENTRIES(4), 1);
#elif WIDTH == 4
    return FOUR_ENTRIES(0);
#else
    return (vec){*ENTRY(0), *ENTRY(1)};
#endif
}
INLINE vec pick(const vec *row, places at) { return entries((const double *)row, at, WIDTH, 1); }
INLINE void put(vec *row, places at, vec x) {
    /* Volatile, or GCC would scatter them after all. */
    for (int k = 0; k < WIDTH; k++) ((volatile double *)(row + at.of[k]))[k] = x[k];
}
INLINE void add_in_lanes(vec *row, places at, double amount) {
    for (int k = 0; k < WIDTH; k++) ((double *)(row + at.of[k]))[k] += amount;
}
INLINE vec gather(const double *table, int64_t count, vec index) {
#if WIDTH == 8
    if (count <= WIDTH)
        return _mm512_permutexvar_pd(
            _mm512_cvttpd_epi64(index), _mm512_maskz_loadu_pd((1 << count) - 1, table));
    if (count <= 2 * WIDTH)
        return _mm512_permutex2var_pd(_mm512_loadu_pd(table), _mm512_cvttpd_epi64(index),
                                      _mm512_maskz_loadu_pd((1 << (count - 8)) - 1, table + 8));
    if (count <= 4 * WIDTH) {
        __m512i at = _mm512_cvttpd_epi64(index);
        uint64_t present = ((uint64_t)1 << count) - 1;
        vec parts[4];
        for (int k = 0; k < 4; k++)
            parts[k] = _mm512_maskz_loadu_pd(present >> 8 * k, table + (8 * k < count ? 8 * k : 0));
        return where(PACK_COMPARE(index, <, _CMP_LT_OQ, splat(16)),
                     _mm512_permutex2var_pd(parts[0], at, parts[1]),
                     _mm512_permutex2var_pd(parts[2], at, parts[3]));
    }
#endif
    places at;
    if (count > INT32_MAX) for (int k = 0; k < WIDTH; k++) at.of[k] = index[k];
    else at = places_of(index, count);
    return entries(table, at, 1, 0);
}

#else

#define LANES 1
typedef double vec;
typedef uint64_t bits;
typedef int mask;
#define COMPARE(a, op, code, b) ((a)op(b))
INLINE vec splat(double x) { return x; }
INLINE vec where(mask m, vec a, vec b) { return m ? a : b; }
INLINE vec maximum(vec a, vec b) { return a > b ? a : b; }
INLINE vec minimum(vec a, vec b) { return a < b ? a : b; }
INLINE int any_lane(mask m) { return m; }
INLINE int all_lanes(mask m) { return m; }
INLINE pack as_pack(vec x) { return pack_of(x); }
INLINE vec as_vec(pack x) { return x[0]; }
typedef int64_t places;
INLINE places places_of(vec index, int64_t count) {
    CHECK(0 <= index && index < count);
    return (int64_t)index;
}
INLINE vec pick(const vec *row, places at) { return row[at]; }
INLINE void put(vec *row, places at, vec x) { row[at] = x; }
INLINE void add_in_lanes(vec *row, places at, double amount) { row[at] += amount; }
INLINE vec gather(const double *table, int64_t count, vec index) {
    return table[places_of(index, count)];
}
#define load_constants load_part
#if WIDTH == 8
INLINE pack load_part(const vec *row, int64_t count) {
    return _mm512_maskz_loadu_pd((1 << count) - 1, row);
}
INLINE void store_part(vec *row, int64_t count, pack x) {
    _mm512_mask_storeu_pd(row, (1 << count) - 1, x);
}
#else
INLINE pack load_part(const vec *row, int64_t count) {
    pack x = {0};
    if (count == WIDTH) memcpy(&x, row, sizeof x);
    else for (int k = 0; k < WIDTH - 1; k++) x[k] = k < count ? row[k] : 0;
    return x;
}
INLINE void store_part(vec *row, int64_t count, pack x) {
    if (count == WIDTH) memcpy(row, &x, sizeof x);
    else for (int k = 0; k < WIDTH - 1; k++) if (k < count) row[k] = x[k];
}
#endif

#endif

#define PACKED (WIDTH / LANES)

INLINE mask less(vec a, vec b) { return COMPARE(a, <, _CMP_LT_OQ, b); }
INLINE mask at_most(vec a, vec b) { return COMPARE(a, <=, _CMP_LE_OQ, b); }
INLINE mask equal(vec a, vec b) { return COMPARE(a, ==, _CMP_EQ_OQ, b); }
INLINE vec square_root(vec x) {
#if LANES == 1
    return __builtin_sqrt(x);
#elif WIDTH == 8
    return _mm512_sqrt_pd(x);
#elif WIDTH == 4
    return _mm256_sqrt_pd(x);
#else
    return (vec){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}
INLINE double first_lane(vec x) { double first; memcpy(&first, &x, sizeof first); return first; }
INLINE bits bits_of(vec x) { bits b; memcpy(&b, &x, sizeof b); return b; }
INLINE vec from_bits(bits b) { vec x; memcpy(&x, &b, sizeof x); return x; }

INLINE void prefetch_part(const void *row) {
    __builtin_prefetch(row);
    __builtin_prefetch((const void *)((uintptr_t)row + sizeof(pack) - 1));
}

INLINE int64_t action_in(const vec *action, int64_t lane, int64_t count) {
    int64_t index = (int64_t)((const double *)action)[lane];
    CHECK(0 <= lane && lane < LANES && 0 <= index && index < count);
    return index;
}
