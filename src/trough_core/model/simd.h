/* TC_WIDTH doubles at once. Width 1 is plain C; the others are GCC and Clang vector types,
 * which become SSE2, NEON, AVX2 or AVX-512. A mask is what a comparison gives. */
#ifndef TC_SIMD_H
#define TC_SIMD_H

#include <math.h>
#include <stdint.h>

#ifdef __GNUC__
#define TC_INLINE static inline __attribute__((always_inline))
#define TC_APART static __attribute__((noinline))
#else
#define TC_INLINE static inline
#define TC_APART static
#endif

#if TC_WIDTH == 1
typedef double vec;
typedef int mask;
typedef uint64_t word;
TC_INLINE vec splat(double x) { return x; }
TC_INLINE double lane(vec x, int i) { return (void)i, x; }
TC_INLINE void set_lane(vec *x, int i, double value) { (void)i, *x = value; }
TC_INLINE vec pick(mask m, vec a, vec b) { return m ? a : b; }
TC_INLINE vec only(mask m, vec a) { return m ? a : 0; }
TC_INLINE mask flip(mask m) { return !m; }
TC_INLINE int any(mask m) { return m; }
TC_INLINE vec vabs(vec x) { return fabs(x); }
#else
#if TC_WIDTH >= 4
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif
typedef double vec __attribute__((vector_size(8 * TC_WIDTH)));
typedef int64_t mask __attribute__((vector_size(8 * TC_WIDTH)));
typedef uint64_t word __attribute__((vector_size(8 * TC_WIDTH)));
TC_INLINE vec splat(double x) { return x - (vec){0}; }
TC_INLINE double lane(vec x, int i) { return x[i]; }
TC_INLINE void set_lane(vec *x, int i, double value) { (*x)[i] = value; }
TC_INLINE mask flip(mask m) { return ~m; }
TC_INLINE vec vabs(vec x) { return (vec)(~(mask)splat(-0.0) & (mask)x); }
#if TC_WIDTH == 8
TC_INLINE vec only(mask m, vec a) { return (vec)(m & (mask)a); }
TC_INLINE vec pick(mask m, vec a, vec b) { return (vec)((m & (mask)a) | (~m & (mask)b)); }
TC_INLINE int any(mask m) { return _mm512_movepi64_mask((__m512i)m); }
#elif TC_WIDTH == 4
TC_INLINE vec only(mask m, vec a) { return _mm256_and_pd((vec)m, a); }
TC_INLINE vec pick(mask m, vec a, vec b) { return _mm256_blendv_pd(b, a, (vec)m); }
TC_INLINE int any(mask m) { return _mm256_movemask_pd((vec)m); }
#elif defined(__SSE2__)
TC_INLINE vec only(mask m, vec a) { return _mm_and_pd((vec)m, a); }
TC_INLINE vec pick(mask m, vec a, vec b) { return _mm_or_pd(only(m, a), _mm_andnot_pd((vec)m, b)); }
TC_INLINE int any(mask m) { return _mm_movemask_pd((vec)m); }
#else
TC_INLINE vec only(mask m, vec a) { return (vec)(m & (mask)a); }
TC_INLINE vec pick(mask m, vec a, vec b) { return (vec)((m & (mask)a) | (~m & (mask)b)); }
TC_INLINE int any(mask m) { return (m[0] | m[1]) != 0; }
#endif
#endif

/* With a NaN these give their second argument, on every path. */
#if TC_WIDTH == 8
TC_INLINE vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
TC_INLINE vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
#elif TC_WIDTH == 4
TC_INLINE vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
TC_INLINE vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
#elif TC_WIDTH == 2 && defined(__SSE2__)
TC_INLINE vec vmin(vec a, vec b) { return _mm_min_pd(a, b); }
TC_INLINE vec vmax(vec a, vec b) { return _mm_max_pd(a, b); }
#else
TC_INLINE vec vmin(vec a, vec b) { return pick(a < b, a, b); }
TC_INLINE vec vmax(vec a, vec b) { return pick(a > b, a, b); }
#endif

#define ZERO splat(0)
#define NONE ((mask){0})

TC_INLINE vec vclamp(vec x, double low, double high) {
    return vmax(vmin(x, splat(high)), splat(low));
}

/* x to the power of -1/5, for a positive x, to within rounding. A fifth of a double's bits is close
 * to those of its fifth root, and Newton's method does the rest with no division. */
TC_INLINE vec inverse_fifth_root(vec x) {
    union {
        vec real;
        word whole;
    } y = {x};
    word fifth = (y.whole >> 3) + (y.whole >> 4);
    for (int shift = 4; shift <= 16; shift *= 2)
        fifth += fifth >> shift;
    y.whole = UINT64_C(0x4cb8a90000000000) - fifth;
    for (int i = 0; i < 4; i++) {
        const vec square = y.real * y.real;
        y.real += 0.2 * y.real * (1 - (x * y.real) * (square * square));
    }
    return y.real;
}

TC_INLINE vec lane_numbers(void) {
    vec numbers = ZERO;
    for (int i = 0; i < TC_WIDTH; i++)
        set_lane(&numbers, i, i);
    return numbers;
}

TC_INLINE double lane_sum(vec x) {
    double sum = lane(x, 0);
    for (int i = 1; i < TC_WIDTH; i++)
        sum += lane(x, i);
    return sum;
}

TC_INLINE double lane_max(vec x) {
    double most = lane(x, 0);
    for (int i = 1; i < TC_WIDTH; i++)
        most = lane(x, i) > most ? lane(x, i) : most;
    return most;
}

#endif
