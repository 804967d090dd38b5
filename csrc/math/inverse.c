#include "math/cholesky.h"
#include "paths/exports.h"

int ISA(gpa_invert_factor)(const double *matrix, double *factor, double *inverse, size_t n) {
    if (!cholesky(matrix, factor, n, gpa_padded(n))) return 0;
    invert_lower(factor, inverse, n, gpa_padded(n));
    return 1;
}
