/* Terms that both suites use. */
#ifndef GPA_FORMULAS_H
#define GPA_FORMULAS_H

#include "math/vmath.h"

/* 100 (y_a^2 - y_b)^2 + (y_a - 1)^2 with y = z + 1 multiplied out, which keeps small z exact. */
INLINE vd rosenbrock_term(vd a, vd b) {
    vd valley = vfma(a, a + 2, -b);
    return vfma(100 * valley, valley, a * a);
}

INLINE vd rastrigin_term(vd z) { return vfma(vset(20), vsinpi_squared(z), z * z); }

/* cos(z / sqrt(i + 1)), where weight = griewank_weight(i). */
INLINE vd griewank_factor(vd z, vd weight) {
    return vfma(vset(-2), vsinpi_squared(z * weight), vset(1));
}

static inline double griewank_weight(size_t i) { return 1 / (2 * PI * sqrt((double)i + 1)); }

INLINE vd griewank(vd squares, vd factors) { return squares / 4000 + (1 - factors); }

/* From the sums of z^2 and of sin^2(pi z). */
INLINE vd ackley(vd squares, vd sines, double dim) {
    return 20 * (1 - vexp(-0.2 * vsqrt(squares / dim))) +
           0x1.5bf0a8b145769p+1 * (1 - vexp(-2 * sines / dim));
}

#endif
