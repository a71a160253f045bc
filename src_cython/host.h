/* What the kernel needs from the processor and the operating system. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

/* A forgotten weight decays through the subnormal range, where arithmetic is some hundred times
 * slower. The kernel rounds those to zero while it works, then restores its thread's mode. */
#if defined(__x86_64__)
#include <xmmintrin.h>
#define FLUSH_TO_ZERO 0x8040
static inline uint64_t float_mode(void) { return _mm_getcsr(); }
static inline void set_float_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#elif defined(__aarch64__)
#define FLUSH_TO_ZERO (1 << 24)
static inline uint64_t float_mode(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
static inline void set_float_mode(uint64_t mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}
#else
#define FLUSH_TO_ZERO 0
static inline uint64_t float_mode(void) { return 0; }
static inline void set_float_mode(uint64_t mode) {}
#endif

static inline uint64_t flush_subnormals(int wanted) {
    uint64_t mode = float_mode();
    if (wanted) set_float_mode(mode | FLUSH_TO_ZERO);
    return mode;
}

static inline int usable_width(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return 8;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
    return 2;
}

static inline double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Large blocks take huge pages, to the nearest whole one: a pass down a column would otherwise miss
 * the TLB. */
static inline void *aligned_block(size_t size) {
    size_t alignment = 64, huge = 0;
    void *block;
#if defined(MADV_HUGEPAGE) && !defined(AFFFP_CHECKED)
    huge = (size + (1 << 20)) >> 21 << 21;
    if (huge) alignment = 1 << 21;
    if (huge > size) size = huge;
#endif
    if (posix_memalign(&block, alignment, size ? size : 1)) return NULL;
#ifdef MADV_HUGEPAGE
    if (huge) madvise(block, huge, MADV_HUGEPAGE);
#endif
    return block;
}
