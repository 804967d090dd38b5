/* A model of the objective that is fitted to a run's archive, and that proposes new points.

   It is a Gaussian process, whose covariance mixes a quadratic, smooth bumps and noise. It learns
   that mixture, a warp of the values and the directions that matter by maximum likelihood. The
   code is in csrc/model, and begins at propose.c. */
#ifndef GPA_MODEL_H
#define GPA_MODEL_H

#include <stdint.h>

#include "arena.h"

/* What the model may learn from. Points have padded rows, and the vectors beside them are padded.
   A row of `outputs` has the objective's value, the constraints' values, and any residuals. */
typedef struct {
    size_t dim, constraints, residuals;
    size_t count, pending; /* the points that have been evaluated; those after them that will be */
    const double *points, *scores, *outputs;
    const double *lower, *upper, *units, *integer; /* of each coordinate */
    const double *low, *high;                      /* of each constraint */
} gpa_evidence;

/* The parts of a process's covariance. */
enum { GPA_SLOPE, GPA_TWIST, GPA_BOWL, GPA_BUMPS, GPA_NOISE, GPA_OUTLIERS, GPA_PARTS };

/* A number that is learnt by the sign of its gradient, with a step that adapts. */
typedef struct {
    double value, step;
} gpa_learnt;

/* What a process has learnt. All zeros stand for nothing yet. */
typedef struct {
    double weights[GPA_PARTS];
    gpa_learnt sharpness, warp; /* by their logarithms */
} gpa_character;

/* What the model carries from one proposal to the next. Two metrics follow it, each a matrix,
   and then the point at which it expects the lowest value.
   gpa/engines/model.py reads and writes the first six numbers. */
typedef struct {
    double seen, centre; /* the points that it has taken in; the one that it searches about */
    double radius;       /* of its trust region, in units */
    double design;       /* the number of points that it wants before it fits anything */
    double averages;     /* whether the radius is kept wide enough to see through noise */
    double near;         /* how many of its last points were in the trust region */
    gpa_character characters[2][2]; /* near and wide; the objective's and the constraints' */
} gpa_model;

static inline size_t gpa_model_words(size_t dim) {
    return gpa_padded(sizeof(gpa_model) / 8) + (2 * dim + 1) * gpa_padded(dim);
}

#endif
