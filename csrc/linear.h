/* Linear constraints, held so that their zeros cost neither time nor memory. Leaving a zero out of
   a sum changes none of its bits, so the results are those of full matrices. */
#ifndef GPA_LINEAR_H
#define GPA_LINEAR_H

#include <stddef.h>

/* Row r has the entries from starts[r] up to starts[r + 1], in the order of their columns. */
typedef struct {
    const size_t *starts, *columns;
    const double *values;
} gpa_sparse;

/* Each row of `out` is the matrix times one of the points, summed as in a gpa_product. */
typedef struct {
    gpa_sparse matrix;
    const double *points;
    double *out;
    size_t rows, count, stride; /* of the matrix; of the points; between two points */
} gpa_sparse_product;

/* The points of a box at which matrix * x = values. Points are padded.

   An entry of these matrices is a *piece*: 8 numbers, from a column that is a multiple of 8. The
   rows come in *groups*, of which no two share a variable. A row has a number apart from its place
   here, which fixes the order of sums over all rows, and is its column in the triangle. */
typedef struct {
    size_t dim, rows, groups;
    const size_t *group_starts, *numbers;
    /* matrix = triangle * basis, whose rows are orthonormal. Even where it is zero, a row of the
       basis has a piece wherever the matrix has one in its group so far, and a row of the triangle
       has one for each row of its group so far. */
    gpa_sparse matrix, basis, triangle;
    const double *values; /* by the rows' numbers */
    const double *lower, *upper;
    const double *grain;    /* a variable is a whole multiple of this, unless it is 0 */
    const double *by_ratio; /* a flag for each variable, or NULL if none is set */
} gpa_flat;

#endif
