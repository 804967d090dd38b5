/* Vector operations on padded rows. Sums run in 8 columns, whatever the vector width. */
#ifndef GPA_ALGEBRA_H
#define GPA_ALGEBRA_H

#include "math/simd.h"

INLINE double sum_of_columns(const double c[8]) {
    return ((c[0] + c[4]) + (c[2] + c[6])) + ((c[1] + c[5]) + (c[3] + c[7]));
}

static inline double dot(const double *a, const double *b, size_t padded) {
    double c[8];
    vd sum[8 / LANES];
    for (int k = 0; k < 8 / LANES; k++) sum[k] = vset(0);
    for (size_t j = 0; j < padded; j += 8)
        for (int k = 0; k < 8 / LANES; k++)
            sum[k] = vfma(vload(a + j + k * LANES), vload(b + j + k * LANES), sum[k]);
    for (int k = 0; k < 8 / LANES; k++) vstore(c + k * LANES, sum[k]);
    return sum_of_columns(c);
}

/* y += factor * x */
static inline void add_scaled(double *y, double factor, const double *x, size_t padded) {
    for (size_t j = 0; j < padded; j += LANES)
        vstore(y + j, vfma(vset(factor), vload(x + j), vload(y + j)));
}

static inline void scale_by(double *y, double factor, size_t padded) {
    for (size_t j = 0; j < padded; j += LANES) vstore(y + j, factor * vload(y + j));
}

/* Unlike fmin and fmax, these treat zeros alike on every CPU. A NaN x gives `low`. */
static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }
static inline double clamp(double x, double low, double high) { return least(most(x, low), high); }

#endif
