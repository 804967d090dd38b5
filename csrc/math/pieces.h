/* The operations of algebra.h between a row in pieces, as in a gpa_flat, and full vectors. */
#ifndef GPA_PIECES_H
#define GPA_PIECES_H

#include "linear.h"
#include "math/algebra.h"

#define TILE 4 /* products that are summed side by side, since each must wait for its own sum */
#define EACH_PIECE(a, r, i) for (size_t i = (a).starts[r]; i < (a).starts[(r) + 1]; i++)
#define EACH_PART(k) _Pragma("GCC unroll 8") for (size_t k = 0; k < 8; k += LANES)

/* Row r times each of `count` vectors that lie `stride` apart. */
INLINE void row_dots(gpa_sparse a, size_t r, const double *x, size_t stride, double *out,
                     int count) {
    vd sum[TILE][8 / LANES];
#define EACH_SUM _Pragma("GCC unroll 4") for (int t = 0; t < count; t++) EACH_PART(k)
    EACH_SUM
        sum[t][k / LANES] = vset(0);
    EACH_PIECE(a, r, i) {
        const double *piece = a.values + 8 * i, *at = x + a.columns[i];
        EACH_SUM
            sum[t][k / LANES] =
                vfma(vload(piece + k), vload(at + t * stride + k), sum[t][k / LANES]);
    }
    double c[TILE][8];
    EACH_SUM
        vstore(c[t] + k, sum[t][k / LANES]);
    for (int t = 0; t < count; t++) out[t] = sum_of_columns(c[t]);
}

static inline double row_dot(gpa_sparse a, size_t r, const double *x) {
    double out;
    row_dots(a, r, x, 0, &out, 1);
    return out;
}

/* For a whole tile of vectors, unless only the first is wanted. */
static inline void tile_dots(gpa_sparse a, size_t r, const double *x, size_t stride, double *out,
                             size_t wanted) {
    if (wanted > 1)
        row_dots(a, r, x, stride, out, TILE);
    else
        *out = row_dot(a, r, x);
}

/* y += factor * row r */
static inline void add_row(double *y, double factor, gpa_sparse a, size_t r) {
    EACH_PIECE(a, r, i) add_scaled(y + a.columns[i], factor, a.values + 8 * i, 8);
}

/* Zeroes x wherever row r has a piece. */
static inline void clear_under(double *x, gpa_sparse a, size_t r) {
    EACH_PIECE(a, r, i) memset(x + a.columns[i], 0, 64);
}

/* Makes x row r of `values`, which has the same pieces as `a`. */
static inline void store_row(double *values, gpa_sparse a, size_t r, const double *x) {
    EACH_PIECE(a, r, i) memcpy(values + 8 * i, x + a.columns[i], 64);
}

#endif
