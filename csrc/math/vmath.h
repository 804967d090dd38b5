/* Elementary functions on vectors. libm's differ between machines in the last bit, which would
   break seeded results. The polynomials are Chebyshev fits, rounded to double.

   The tested error bounds, in units of the last place, are 3 for sin and cos of any finite number,
   1 for exp, 1.5 for log, and for pow 2 with exponents within 30, or 20 within 1000. */
#ifndef GPA_VMATH_H
#define GPA_VMATH_H

#include "math/reduce.h"
#include "math/simd.h"

#define PI 0x1.921fb54442d18p+1
#define LN2_HIGH 0x1.62e42fefa2000p-1 /* 40 bits, so that k * LN2_HIGH is exact */
#define LN2_LOW 0x1.9ef35793c7673p-41
#define ROUNDER 0x1.8p52 /* adding it leaves the nearest integer in the low bits */

/* c[0] + c[1] x + ..., as two interleaved chains to halve the latency. */
INLINE vd vpoly(vd x, const double *c, int count) {
    vd x2 = x * x, last = vset(c[count - 1]), other = vset(c[count - 2]);
#pragma GCC unroll 8
    for (int i = count - 3; i >= 0; i -= 2) {
        last = vfma(last, x2, vset(c[i]));
        if (i > 0) other = vfma(other, x2, vset(c[i - 1]));
    }
    return count % 2 ? vfma(other, x, last) : vfma(last, x, other);
}

/* exp(x + tail), for a tail below the last bit of x. */
INLINE vd vexp_sum(vd x, vd tail) {
    static const double c[] = {0x1.0000000000000p-1,  0x1.5555555555557p-3,  0x1.5555555555556p-5,
                               0x1.11111111100d3p-7,  0x1.6c16c16c162cfp-10, 0x1.a01a01abeccc3p-13,
                               0x1.a01a01a6db488p-16, 0x1.71de02225a2f3p-19, 0x1.27e4db5bb725ap-22,
                               0x1.af4e092e1705bp-26, 0x1.1f7315649f2d7p-29};
    x = vmin(vset(710), vmax(vset(-746), x));
    vd shifted = vfma(x, vset(0x1.71547652b82fep+0), vset(ROUNDER + 2046));
    vd k = shifted - (ROUNDER + 2046);
    vd r = vfma(k, vset(-LN2_HIGH), x) + vfma(k, vset(-LN2_LOW), tail);
    vd y = vfma(r * r, vpoly(r, c, 11), r) + 1;
    /* 2^k in two halves, each of which is a normal number even where the result is not. */
    vu both = vbits(shifted) & 0x1fff, half = both >> 1;
    return y * vfrom_bits(half << 52) * vfrom_bits((both - half) << 52);
}

INLINE vd vexp(vd x) { return vexp_sum(x, vset(0)); }

/* Returns f, where x = 2^k (1 + f) and 1 + f lies in [sqrt(1/2), sqrt(2)). */
INLINE vd vlog_split_normal(vd x, vd *k) {
    vu bits = vbits(x) + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu);
    *k = vfrom_bits((bits >> 52) | 0x4330000000000000u) - (0x1p52 + 1023);
    return vfrom_bits((bits & 0xfffffffffffffu) + 0x3fe6a09e667f3bcdu) - 1;
}

INLINE vd vlog_split(vd x, vd *k) {
    vu tiny = MASK(x < 0x1p-1022);
    vd f = vlog_split_normal(vselect(tiny, x * 0x1p54, x), k);
    *k -= vwhere(tiny, vset(54));
    return f;
}

/* log((1 + s) / (1 - s)) = 2 s + s * vlog_series(s * s) */
INLINE vd vlog_series(vd z) {
    static const double c[] = {0x1.5555555555555p-1, 0x1.9999999999a38p-2, 0x1.2492492476c8bp-2,
                               0x1.c71c720160332p-3, 0x1.745cf90196560p-3, 0x1.3b1c35fbecd93p-3,
                               0x1.0fbe84f5caccap-3, 0x1.0c044ccf380aap-3};
    return z * vpoly(z, c, 8);
}

INLINE vd vlog_edges(vd x, vd y) {
    vu ordinary = MASK(x > 0) & MASK(x < INFINITY);
    if (!vany(~ordinary)) return y;
    vd edge = vselect(MASK(x == 0), vset(-INFINITY), vselect(MASK(x > 0), x, vset(NAN)));
    return vselect(ordinary, y, edge);
}

INLINE vd vlog_joined(vd f, vd k) {
    vd s = f / (f + 2);
    return vfma(k, vset(LN2_HIGH), vfma(s, vlog_series(s * s) - f, k * LN2_LOW) + f);
}

INLINE vd vlog(vd x) {
    vd k, f = vlog_split(x, &k);
    return vlog_edges(x, vlog_joined(f, k));
}

/* The same bits as vlog, for a positive, normal, finite x. */
INLINE vd vlog_normal(vd x) {
    vd k, f = vlog_split_normal(x, &k);
    return vlog_joined(f, k);
}

/* x^y for x >= 0. The logarithm is carried in two doubles, since y magnifies its error. */
INLINE vd vpow(vd x, vd y) {
    vd k, f = vlog_split(x, &k), d = f + 2, inverse = 1 / d, s = f * inverse;
    vd s_low = vfma(-s, f - (d - 2), vfma(-s, d, f)) * inverse, z = s * s;
    vd whole = k * LN2_HIGH, first = whole + 2 * s;
    vd rest = vfma(s, vlog_series(z), vfma(2 * s_low, z + 1, k * LN2_LOW));
    rest += (whole - first) + 2 * s;
    vd high = first + rest, low = (first - high) + rest;
    high = vlog_edges(x, high);
    vd product = y * high, tail = vfma(y, low, vfma(y, high, -product));
    vd power = vexp_sum(product, vwhere(MASK(vabs(product) < 1000), tail));
    return vselect(MASK(y == 0) | MASK(x == 1), vset(1), power);
}

/* sin(x + phase * pi), for a phase of 0 or 1/2. */
INLINE vd vsin_phase(vd x, double phase) {
    static const double c[] = {-0x1.5555555555555p-3,  0x1.1111111111107p-7,
                               -0x1.a01a01a018a6bp-13, 0x1.71de3a5453a9cp-19,
                               -0x1.ae6455a012592p-26, 0x1.612400c8c470dp-33,
                               -0x1.ae5109fea6b7ap-41, 0x1.899eb3575b7f2p-49};
    vd shifted =
        phase ? vfma(x, vset(1 / PI), vset(phase)) + ROUNDER : vfma(x, vset(1 / PI), vset(ROUNDER));
    vd n = (shifted - ROUNDER) - phase;
    vd r = vfma(n, vset(-PI), x);
    r = vfma(n, vset(-0x1.1a62633145c07p-53), r);
    r = vfma(n, vset(0x1.f1976b7ed8fbcp-109), r);
    r = vfrom_bits(vbits(r) ^ (vbits(shifted) << 63));
    if (__builtin_expect(vany(MASK(vabs(x) > 0x1p40)), 0)) {
        double angles[LANES], reduced[LANES];
        vstore(angles, x);
        vstore(reduced, r);
        for (int i = 0; i < LANES; i++)
            if (fabs(angles[i]) > 0x1p40) reduced[i] = ISA(gpa_reduce_huge)(angles[i], phase != 0);
        r = vload(reduced);
    }
    vd z = r * r;
    return vfma(r * z, vpoly(z, c, 8), r);
}

INLINE vd vwithin_one(vd y) { return vmin(vset(1), vmax(vset(-1), y)); }
INLINE vd vsin(vd x) { return vwithin_one(vsin_phase(x, 0)); }
INLINE vd vcos(vd x) { return vwithin_one(vsin_phase(x, 0.5)); }

INLINE vd vsin_squared(vd x) {
    vd s = vsin_phase(x, 0);
    return s * s;
}

/* sin(pi r), for |r| <= 1/2. */
INLINE vd vsinpi_reduced(vd r) {
    static const double c[] = {
        0x1.921fb54442d18p+1,  -0x1.4abbce625be52p+2,  0x1.466bc6775aa7dp+1,
        -0x1.32d2cce627c86p-1, 0x1.5078348551854p-4,   -0x1.e3074dfaf87afp-8,
        0x1.e8f3675ee37ddp-12, -0x1.6f7acdb8f6580p-16, 0x1.9d462020fcc78p-21};
    return r * vpoly(r * r, c, 9);
}

/* sin^2(pi x) = (1 - cos(2 pi x)) / 2, without that form's cancellation at an optimum. */
INLINE vd vsinpi_squared(vd x) {
    vd s = vsinpi_reduced(x - vrint(x));
    return s * s;
}

/* For the odd scalar. */
INLINE double first_lane(vd v) { return LANE(v, 0); }
static inline double scalar_exp(double x) { return first_lane(vexp(vset(x))); }
static inline double scalar_log(double x) { return first_lane(vlog(vset(x))); }

#endif
