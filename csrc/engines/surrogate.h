/* A quadratic fitted to the latest points, which stands in for the objective within CMA-ES. */
#ifndef GPA_SURROGATE_H
#define GPA_SURROGATE_H

#include "paths/exports.h"

/* The richest form that may be fitted. Each waits until there are enough points for it. */
enum { SURROGATE_NONE, SURROGATE_LINEAR, SURROGATE_DIAGONAL, SURROGATE_FULL };

typedef struct {
    double added, form; /* form: of the present fit */
} surrogate_numbers;

typedef struct {
    size_t dim, stride, richest, capacity, width; /* width: of a padded row of terms */
    surrogate_numbers *s;
    double *points, *values; /* a ring of the latest */
    /* The fit is in coordinates u with x = origin + u * frame, where the frame is triangular. */
    double *origin, *frame, *coefficients;
    double *terms, *normal, *factor, *right, *local, *spare, *truth, *guess;
    uint32_t *order;
} surrogate;

surrogate ISA(surrogate_carve)(size_t dim, size_t richest, size_t least_capacity, gpa_arena *state,
                               gpa_arena *scratch);
void ISA(surrogate_add)(const surrogate *, const double *x, double value);
/* Fits in the present origin and frame. The form is NONE if that fails. */
void ISA(surrogate_fit)(const surrogate *);
double ISA(surrogate_predict)(const surrogate *, const double *x);
/* Kendall's rank correlation between the fit and the latest `count` values. */
double ISA(surrogate_agreement)(const surrogate *, size_t count);
/* The fit's minimum, or a point well downhill if it has none. */
void ISA(surrogate_minimum)(const surrogate *, double *x);

/* Solves u * upper = x for an upper triangular matrix, in place. */
void ISA(surrogate_whiten)(const double *upper, double *x, size_t dim);

#endif
