/* Registers of floats, for estimates; singles.pxd says what each operation is for.
 * Builds may round these differently: no result depends on their last bits. Needs simd.h. */

typedef float singles VECTOR;
typedef int32_t tallies VECTOR;

INLINE singles singles_of(float x) { return x - (singles){0}; }
INLINE tallies no_tallies(void) { return (tallies){0}; }

#if WIDTH == 8
#define fused _mm512_fmadd_ps
#define singles_max _mm512_max_ps
#define singles_min _mm512_min_ps
INLINE singles narrowed(pack low, pack high) {
    return _mm512_insertf32x8(
        _mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high), 1);
}
INLINE singles swapped(singles x, int distance) {
    tallies places = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return _mm512_permutexvar_ps((__m512i)(places ^ distance), x);
}
INLINE tallies count_at_most(tallies t, singles a, singles b) {
    __mmask16 m = _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
    return (tallies)_mm512_mask_sub_epi32((__m512i)t, m, (__m512i)t, _mm512_set1_epi32(-1));
}
INLINE uint64_t differing(tallies a, tallies b) {
    return _mm512_cmpneq_epi32_mask((__m512i)a, (__m512i)b);
}
#elif WIDTH == 4
#define fused _mm256_fmadd_ps
#define singles_max _mm256_max_ps
#define singles_min _mm256_min_ps
INLINE singles narrowed(pack low, pack high) {
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
}
INLINE singles swapped(singles x, int distance) {
    return _mm256_permutevar8x32_ps(x, (__m256i)((tallies){0, 1, 2, 3, 4, 5, 6, 7} ^ distance));
}
INLINE tallies count_at_most(tallies t, singles a, singles b) { return t - (a <= b); }
INLINE uint64_t differing(tallies a, tallies b) { return _mm256_movemask_ps((singles)(a == b)) ^ 255; }
#else
INLINE singles fused(singles a, singles b, singles c) { return a * b + c; }
INLINE singles singles_where(tallies m, singles a, singles b) {
    return (singles)((m & (tallies)a) | (~m & (tallies)b));
}
INLINE singles singles_max(singles a, singles b) { return singles_where(a > b, a, b); }
INLINE singles singles_min(singles a, singles b) { return singles_where(a < b, a, b); }
INLINE singles narrowed(pack low, pack high) { return (singles){low[0], low[1], high[0], high[1]}; }
INLINE singles swapped(singles x, int distance) {
    return distance == 1 ? (singles){x[1], x[0], x[3], x[2]} : (singles){x[2], x[3], x[0], x[1]};
}
INLINE tallies count_at_most(tallies t, singles a, singles b) { return t - (a <= b); }
INLINE uint64_t differing(tallies a, tallies b) {
    tallies flags = (a != b) & (tallies){1, 2, 4, 8};
    return flags[0] | flags[1] | flags[2] | flags[3];
}
#endif

INLINE singles unit_singles(const bits *first, const bits *second) {
    typedef uint32_t words VECTOR;
    words low, high;
    memcpy(&low, first, sizeof low);
    memcpy(&high, second, sizeof high);
#if WIDTH == 8
    words odd = {1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31};
    words tops = (words)_mm512_permutex2var_epi32((__m512i)low, (__m512i)odd, (__m512i)high);
#elif WIDTH == 4
    __m256d mixed = (__m256d)_mm256_shuffle_ps((__m256)low, (__m256)high, 0xdd);
    words tops = (words)_mm256_permute4x64_pd(mixed, 0xd8);
#else
    words tops = {((pack_bits)low)[0] >> 32, ((pack_bits)low)[1] >> 32,
                  ((pack_bits)high)[0] >> 32, ((pack_bits)high)[1] >> 32};
#endif
    return __builtin_convertvector((tallies)(tops >> 8), singles) * 0x1p-24f;
}

INLINE tallies tallies_of(singles x) { return __builtin_convertvector(x, tallies); }

INLINE void count_in(tallies *row, int64_t count, tallies actions) {
    if (count <= WIDTH + 1) {
        for (int a = 0; a < count; a++) row[a] -= actions == a;
        return;
    }
    volatile union { tallies all; uint32_t each[2 * WIDTH]; } at = {actions};
    for (int k = 0; k < 2 * WIDTH; k++) {
        CHECK(at.each[k] < count);
        ((int32_t *)(row + at.each[k]))[k]++;
    }
}

INLINE pack half_of(tallies t, int half) {
#if WIDTH == 8
    __m512i whole = (__m512i)t;
    return _mm512_cvtepi32_pd(
        half ? _mm512_extracti32x8_epi32(whole, 1) : _mm512_castsi512_si256(whole));
#elif WIDTH == 4
    __m256i whole = (__m256i)t;
    return _mm256_cvtepi32_pd(
        half ? _mm256_extracti128_si256(whole, 1) : _mm256_castsi256_si128(whole));
#else
    return (pack){t[2 * half], t[2 * half + 1]};
#endif
}

#if WIDTH == 8
INLINE singles fraction_of(singles x) { return _mm512_reduce_ps(x, _MM_FROUND_NO_EXC); }
INLINE singles scaled_by(singles y, singles x, singles fraction) {
    return _mm512_scalef_ps(y, x - fraction);
}
#else
/* The nearest whole number stands in the low bits of x + ROUNDER. */
#define ROUNDER 0x1.8p23f
INLINE singles fraction_of(singles x) { return x - ((x + ROUNDER) - ROUNDER); }
INLINE singles scaled_by(singles y, singles x, singles fraction) {
    typedef uint32_t words VECTOR;
    return (singles)((words)y + ((words)(x + ROUNDER) << 23));
}
#endif
