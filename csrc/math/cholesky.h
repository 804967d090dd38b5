/* Cholesky factors on padded rows. A factor is lower triangular, and zero above its diagonal. */
#ifndef GPA_CHOLESKY_H
#define GPA_CHOLESKY_H

#include "arena.h"
#include "math/algebra.h"

/* a = l l', from the lower triangle of a. Returns 0 unless a is clearly positive definite. */
static inline int cholesky(const double *a, double *l, size_t n, size_t stride) {
    for (size_t i = 0; i < n; i++) {
        double *row = memset(l + i * stride, 0, 8 * stride);
        for (size_t j = 0; j < i; j++)
            row[j] =
                (a[i * stride + j] - dot(row, l + j * stride, gpa_padded(j))) / l[j * stride + j];
        double pivot = a[i * stride + i] - dot(row, row, gpa_padded(i));
        if (!(pivot > 4e-16 * a[i * stride + i] && pivot < INFINITY)) return 0;
        row[i] = sqrt(pivot);
    }
    return 1;
}

/* Solves l x = b into x, which is not b. */
static inline void solve_lower(const double *l, const double *b, double *x, size_t n,
                               size_t stride) {
    memset(x, 0, 8 * gpa_padded(n));
    for (size_t i = 0; i < n; i++)
        x[i] = (b[i] - dot(l + i * stride, x, gpa_padded(i))) / l[i * stride + i];
}

/* Solves l' x = b in place. */
static inline void solve_transposed(const double *l, double *x, size_t n, size_t stride) {
    for (size_t i = n; i-- > 0;) {
        const double solved = x[i] / l[i * stride + i];
        add_scaled(x, -solved, l + i * stride, gpa_padded(i));
        x[i] = solved;
    }
}

static inline void set_diagonal(double *a, double value, size_t n, size_t stride) {
    memset(a, 0, 8 * n * stride);
    for (size_t i = 0; i < n; i++) a[i * stride + i] = value;
}

static inline void invert_lower(const double *l, double *inverse, size_t n, size_t stride) {
    set_diagonal(inverse, 1, n, stride);
    for (size_t i = 0; i < n; i++) {
        double *row = inverse + i * stride;
        for (size_t k = 0; k < i; k++)
            add_scaled(row, -l[i * stride + k], inverse + k * stride, gpa_padded(k + 1));
        scale_by(row, 1 / l[i * stride + i], stride);
    }
}

#endif
