/* The one file that knows instruction sets. The subfolders of csrc are compiled once per set,
   with GPA_ISA naming it, and uses only operations that IEEE 754 rounds the same everywhere.
   No result may depend on LANES: lanes hold independent items, or the lanes of a logical
   8-wide row.

   "wide" is eight lanes without intrinsics. It lets the tests check the AVX-512 layout on any
   CPU. */
#ifndef GPA_SIMD_H
#define GPA_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#define GPA_JOIN_(a, b) a##_##b
#define GPA_JOIN(a, b) GPA_JOIN_(a, b)
#define ISA(name) GPA_JOIN(name, GPA_ISA)
#define INLINE static inline __attribute__((always_inline))

#define GPA_LANES_plain 1
#define GPA_LANES_neon 2
#define GPA_LANES_avx2 4
#define GPA_LANES_avx512 8
#define GPA_LANES_wide 8
#define LANES ISA(GPA_LANES)

#if defined(_WIN32) && LANES == 1 /* the other paths have an instruction for it */
#include "exact_fma.h"
#define fma gpa_exact_fma
#endif

#if LANES == 1
typedef double vd;
typedef uint64_t vu;
typedef int64_t vs;
#define MASK(comparison) (-(vu)(comparison))
#define LANE(v, i) (*((void)(i), &(v)))
#else
typedef double vd __attribute__((vector_size(8 * LANES)));
typedef uint64_t vu __attribute__((vector_size(8 * LANES)));
typedef int64_t vs __attribute__((vector_size(8 * LANES)));
#define MASK(comparison) ((vu)(comparison))
#define LANE(v, i) ((v)[i])
#endif

#define SIGN_BIT 0x8000000000000000u
#define EACH_LANE(i) _Pragma("GCC unroll 8") for (int i = 0; i < LANES; i++)

typedef vd loose_vd __attribute__((aligned(8)));
typedef vu loose_vu __attribute__((aligned(8)));

INLINE vd vload(const double *p) { return *(const loose_vd *)p; }
INLINE void vstore(double *p, vd v) { *(loose_vd *)p = v; }
INLINE vu vload_words(const uint64_t *p) { return *(const loose_vu *)p; }
INLINE void vstore_words(uint64_t *p, vu v) { *(loose_vu *)p = v; }
INLINE vu vbits(vd v) {
    vu u;
    memcpy(&u, &v, sizeof u);
    return u;
}
INLINE vd vfrom_bits(vu u) {
    vd v;
    memcpy(&v, &u, sizeof v);
    return v;
}
INLINE vd vset(double x) { return x - (vd){0}; }
INLINE vu vset_words(uint64_t x) { return x + (vu){0}; }

#if LANES == 4
#include <immintrin.h>
INLINE vd vfma(vd a, vd b, vd c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vd vsqrt(vd a) { return _mm256_sqrt_pd(a); }
INLINE vd vrint(vd a) { return _mm256_round_pd(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }
INLINE vd vfloor(vd a) { return _mm256_round_pd(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC); }
#elif LANES == 8 && defined(__AVX512F__)
#include <immintrin.h>
INLINE vd vfma(vd a, vd b, vd c) { return _mm512_fmadd_pd(a, b, c); }
INLINE vd vsqrt(vd a) { return _mm512_sqrt_pd(a); }
INLINE vd vrint(vd a) {
    return _mm512_roundscale_pd(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
INLINE vd vfloor(vd a) {
    return _mm512_roundscale_pd(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
}
#elif LANES == 2
#include <arm_neon.h>
INLINE vd vfma(vd a, vd b, vd c) {
    return (vd)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
}
INLINE vd vsqrt(vd a) { return (vd)vsqrtq_f64((float64x2_t)a); }
INLINE vd vrint(vd a) { return (vd)vrndnq_f64((float64x2_t)a); }
INLINE vd vfloor(vd a) { return (vd)vrndmq_f64((float64x2_t)a); }
#else
INLINE vd vfma(vd a, vd b, vd c) {
    EACH_LANE(i) LANE(a, i) = fma(LANE(a, i), LANE(b, i), LANE(c, i));
    return a;
}
INLINE vd vsqrt(vd a) {
    EACH_LANE(i) LANE(a, i) = sqrt(LANE(a, i));
    return a;
}
INLINE vd vrint(vd a) {
    EACH_LANE(i) LANE(a, i) = rint(LANE(a, i));
    return a;
}
INLINE vd vfloor(vd a) {
    EACH_LANE(i) LANE(a, i) = floor(LANE(a, i));
    return a;
}
#endif

/* vmin and vmax return their second argument when either is NaN. */
#if LANES == 4
INLINE vd vselect(vu mask, vd yes, vd no) { return _mm256_blendv_pd(no, yes, vfrom_bits(mask)); }
INLINE vd vmin(vd a, vd b) { return _mm256_min_pd(a, b); }
INLINE vd vmax(vd a, vd b) { return _mm256_max_pd(a, b); }
INLINE int vany(vu mask) { return _mm256_movemask_pd(vfrom_bits(mask)); }
#else
INLINE vd vselect(vu mask, vd yes, vd no) {
    return vfrom_bits((mask & vbits(yes)) | (~mask & vbits(no)));
}
INLINE vd vmin(vd a, vd b) { return vselect(MASK(a < b), a, b); }
INLINE vd vmax(vd a, vd b) { return vselect(MASK(a > b), a, b); }
INLINE int vany(vu mask) {
    uint64_t any = 0;
    EACH_LANE(i) any |= LANE(mask, i);
    return any != 0;
}
#endif

INLINE vd vabs(vd a) { return vfrom_bits(vbits(a) & ~SIGN_BIT); }
INLINE vd vcopysign(vd a, vd sign) { return vfrom_bits(vbits(vabs(a)) | (vbits(sign) & SIGN_BIT)); }
INLINE vd vwhere(vu mask, vd a) { return vfrom_bits(mask & vbits(a)); }
/* The mask of words that are negative as signed integers. */
INLINE vu vnegative(vu a) { return MASK((vs)a < 0); }
/* NaN becomes `low`, so the result is always inside. */
INLINE vd vclamp(vd a, vd low, vd high) { return vmin(vmax(a, low), high); }

/* Between doubles and integers, for whole numbers in [0, 2^52). */
INLINE vu vto_words(vd a) { return vbits(a + 0x1p52) & 0xfffffffffffffu; }
INLINE vd vfrom_words(vu a) { return vfrom_bits(a | 0x4330000000000000u) - 0x1p52; }

/* first, first + 1, ... */
INLINE vu vcount(uint64_t first) {
    static const uint64_t steps[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return vload_words(steps) + first;
}

/* Deals 4 * LANES consecutive numbers round four vectors. */
INLINE void vdeal(const double *p, vd out[4]) {
#if LANES == 4
    for (int half = 0; half < 4; half += 2) {
        vd even = _mm256_loadu2_m128d(p + 8 + half, p + half);
        vd odd = _mm256_loadu2_m128d(p + 12 + half, p + 4 + half);
        out[half] = _mm256_unpacklo_pd(even, odd);
        out[half + 1] = _mm256_unpackhi_pd(even, odd);
    }
#else
    for (int k = 0; k < 4; k++) {
        vd v = {0};
        EACH_LANE(i) LANE(v, i) = p[4 * i + k];
        out[k] = v;
    }
#endif
}

/* Lists the chosen lanes of v, and their places counted from `first`. Returns their number, and
   may write up to LANES entries regardless. */
INLINE size_t vpack(vu chosen, vd v, uint16_t first, double *values, uint16_t *places) {
#if LANES == 4
    /* For each mask, the chosen lanes' numbers in 16 bits each. */
    static const uint64_t lanes[16] = {
        0, 0,       1,       0x10000,     2,       0x20000,     0x20001,     0x200010000,
        3, 0x30000, 0x30001, 0x300010000, 0x30002, 0x300020000, 0x300020001, 0x3000200010000};
    int mask = vany(chosen);
    uint64_t numbered = lanes[mask] + first * 0x1000100010001u;
    memcpy(places, &numbered, 8);
    __m256i halves =
        _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)(lanes[mask] * 0x202 + 0x100010001000100)));
    vstore(values, (vd)_mm256_permutevar8x32_ps((__m256)v, halves));
    return (size_t)__builtin_popcount((unsigned)mask);
#else
    size_t count = 0;
    EACH_LANE(i) {
        values[count] = LANE(v, i);
        places[count] = (uint16_t)(first + i);
        count += LANE(chosen, i) & 1;
    }
    return count;
#endif
}

/* Element j of LANES rows. */
INLINE vd vcolumn(const double *const *rows, size_t j) {
    vd v = {0};
    EACH_LANE(i) LANE(v, i) = rows[i][j];
    return v;
}

#endif
