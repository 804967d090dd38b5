/* A Gaussian process on the differences from one point, its centre, which is the origin.

   Its covariance is a weighted sum of a slope, a general quadratic, a round bowl, smooth bumps,
   noise, and an error in proportion to each value. The weights, the bumps' size, a warp of the
   values and the metric are all learnt by maximum likelihood, a step at a time. */
#ifndef GPA_PROCESS_H
#define GPA_PROCESS_H

#include "math/cholesky.h"
#include "model.h"
#include "paths/exports.h"

typedef struct {
    size_t dim, stride, count, width; /* width: of a padded row that has a number for each point */
    size_t columns;                   /* of values, which share the covariance */
    int pooled;                       /* whether they share its scale too */
    gpa_character *character;
    const double *z, *transposed, *squares; /* the points, by row and by column; their lengths^2 */
    double *values, *alpha;                 /* a row for each column */
    double *variances;                      /* the scale of each column's covariance */
    double *sizes, *from_centre;            /* of each point's values; its bumps' variogram */
    double *inner, *bumps, *matrix, *factor, *inverse;
    double *along, *across, *spare, *table;
    double sharpness;
} process;

process ISA(process_carve)(size_t dim, size_t capacity, size_t columns, gpa_arena *);
/* Returns 0 if the covariance cannot be factored. */
int ISA(process_fit)(process *);
/* After a fit: one step for the character. Unless `gradient` is NULL, it gets the likelihood's
   gradient by E, for z <- (I + E) z. The fit is out of date afterwards. */
void ISA(process_learn)(process *, double *gradient);
void ISA(process_follow)(gpa_learnt *, double gradient, double low, double high);

/* The covariances of z with the points. A column's mean is their product with its `alpha`. */
void ISA(process_covary)(const process *, const double *z, double *out);
/* From those covariances, as a share of a column's scale. */
double ISA(process_variance)(const process *, const double *z, const double *covariances);
/* The gradient of each column's mean, in rows. */
void ISA(process_slopes)(const process *, const double *z, double *out);
/* Adds the Hessian of the mean that has this `alpha`. */
void ISA(process_add_hessian)(const process *, const double *z, const double *alpha, double *out);
/* The covariance of the gradient at z, as a share of a column's scale. */
void ISA(process_doubt)(const process *, const double *z, double *out);

#endif
