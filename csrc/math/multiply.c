/* The matrix products behind rotations, covariance updates and linear constraints. */
#include "paths/exports.h"

/* A tile of 4 rows by 3 vectors keeps its 12 sums in registers. */
INLINE void tile(const gpa_product *p, size_t row, size_t column, int rows, int vectors) {
    const double *a = p->a + row * p->row_step, *b = p->b + column;
    const size_t row_step = p->row_step, inner_step = p->inner_step, stride = p->stride;
    vd sum[4][3];
#define EACH_ROW _Pragma("GCC unroll 4") for (int i = 0; i < rows; i++)
#define EACH_VECTOR _Pragma("GCC unroll 3") for (int v = 0; v < vectors; v++)
    EACH_ROW EACH_VECTOR sum[i][v] = vset(0);
    for (size_t k = p->inner; k > 0; k--, a += inner_step, b += stride) {
        vd right[3];
        EACH_VECTOR
            right[v] = vload(b + v * LANES);
        EACH_ROW {
            vd left = vset(a[i * row_step]);
            EACH_VECTOR
                sum[i][v] = vfma(left, right[v], sum[i][v]);
        }
    }
    double *c = p->c + row * stride + column;
    EACH_ROW EACH_VECTOR vstore(c + i * stride + v * LANES, sum[i][v]);
}

INLINE void strip(const gpa_product *p, size_t column, int vectors) {
    size_t row = 0;
    for (; row + 4 <= p->rows; row += 4) tile(p, row, column, 4, vectors);
    if (p->rows & 2) tile(p, row, column, 2, vectors);
    if (p->rows & 1) tile(p, p->rows - 1, column, 1, vectors);
}

void ISA(gpa_multiply)(const gpa_product *p) {
    size_t column = 0;
    for (; column + 3 * LANES <= p->columns; column += 3 * LANES) strip(p, column, 3);
    if (p->columns - column == 2 * LANES) strip(p, column, 2);
    if (p->columns - column == LANES) strip(p, column, 1);
}

void ISA(gpa_multiply_sparse)(const gpa_sparse_product *p) {
    const gpa_sparse a = p->matrix;
    for (size_t point = 0; point < p->count; point++) {
        const double *x = p->points + point * p->stride;
        for (size_t r = 0; r < p->rows; r++) {
            double sum = 0;
            for (size_t i = a.starts[r]; i < a.starts[r + 1]; i++)
                sum = fma(x[a.columns[i]], a.values[i], sum);
            p->out[point * p->rows + r] = sum;
        }
    }
}
