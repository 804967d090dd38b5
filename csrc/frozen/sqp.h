/* What the files of the SQP engine share; sqp.c describes the method.

   An evaluation has `width` outputs: the objective's value, the constraints', and any residuals.
   Steps are in units of each variable's scale, and the objective is in units of its first gradient.
 */
#ifndef GPA_SQP_H
#define GPA_SQP_H

#include "math/cholesky.h"
#include "paths/exports.h"

/* gpa/_frozen/v2/sqp.py follows these orders. KNOWN counts the linear equalities. With a
   STEP of 0 the search only steps into the constraints. SURVEY is the number of evaluations that
   a survey takes, or 0 if there is to be none. */
enum { SQP_OUTPUTS, SQP_KNOWN, SQP_BUDGET, SQP_STEP, SQP_RESIDUALS, SQP_SURVEY };
enum { SQP_RIVAL };

enum { SQP_PROBE, SQP_REPROBE, SQP_LINE, SQP_RESTORE, SQP_DONE };

typedef struct {
    double stage, level, shifted; /* level: of the differences; shifted: the centre is not x */
    double unit, updates, has_step, radius, leap, idle_leaps; /* leap: an integer's longest move */
    double reviews, column;         /* since an integer last moved; of a survey, counted from 1 */
    double merit, predicted, unmet; /* at x; the whole step's gain; rows that it cannot meet */
    double alpha, tries, corrections, violation; /* of the trial */
    double best_merit, best_alpha;
    double hopeless, stalled, least_violation;
    double rounding; /* of the objective's value at x, if its curvature is known; else 0 */
    double damping;  /* of a fit's Hessian */
} sqp_numbers;

typedef struct {
    const gpa_population *p;
    size_t dim, stride, count, rows; /* rows: the constraints, then the linear equalities */
    size_t width, residuals;
    /* Given. A scale of 0 holds a variable. The objective never sees a `kept` row violated. */
    double *scale, *integer, *low, *high, *kept, *known;
    sqp_numbers *s;
    double *x, *at_x, *centre, *at_centre, *trial, *best, *at_best, *retry;
    double *slopes, *lengths; /* a row for each output; the length of each */
    double *hessian, *old_gradient, *last_step, *direction, *multipliers, *weights, *caution;
    double *bends;    /* of the Lagrangian along each integer, in the objective's own units */
    double *measured; /* a fit's Hessian before damping, or a survey's */
    /* Working memory. */
    double *probes, *factor, *inverse, *normals, *gradient, *step, *spare;
    double *qp_low, *qp_high, *ceiling, *qp_multipliers, *qp_memory;
} sqp_view;

static inline int is_defined(double value) { return fabs(value) < 1e150; }

static inline double excess(const sqp_view *q, size_t i, double value) {
    return most(most(q->low[i] - value, value - q->high[i]), 0);
}

static inline int is_moving(const sqp_view *q, size_t j) {
    return q->scale[j] > 0 && (!q->integer[j] || q->s->leap > 0);
}

static inline double longest(const double *v, size_t count) {
    double found = 0;
    for (size_t j = 0; j < count; j++) found = most(fabs(v[j]), found);
    return found;
}

static inline void lagrangian_gradient(const sqp_view *q, double *out) {
    for (size_t j = 0; j < q->stride; j++) out[j] = q->slopes[j] / q->s->unit;
    for (size_t i = 0; i < q->count; i++)
        if (q->multipliers[i])
            add_scaled(out, -q->multipliers[i], q->slopes + (1 + i) * q->stride, q->stride);
}

/* sqp_slopes.c: finite differences. */
enum { SQP_FORWARD, SQP_CENTRAL, SQP_COARSE, SQP_LEVELS };
double ISA(sqp_distance)(const sqp_view *, size_t j);
size_t ISA(sqp_probes)(const sqp_view *);
/* Returns whether the slopes are complete. */
int ISA(sqp_take_probes)(const sqp_view *, const double *outputs);

/* sqp_steps.c: the quadratic programs. Those that return an int say whether they found a point. */
void ISA(sqp_find_direction)(const sqp_view *);
void ISA(sqp_place)(const sqp_view *, double factor, const double *step, double *out);
int ISA(sqp_correct)(const sqp_view *, const double *at_trial);
int ISA(sqp_restore)(const sqp_view *);
void ISA(sqp_find_centre)(const sqp_view *);
void ISA(sqp_solve_for)(const sqp_view *, const double *gradient);

/* sqp_integers.c: measured curvature. */
int ISA(sqp_any_bend)(const sqp_view *);
void ISA(sqp_match_bends)(const sqp_view *);
void ISA(sqp_survey_from)(const sqp_view *, size_t j);
/* Takes the slopes at one point, and returns whether the survey is over. */
int ISA(sqp_take_survey)(const sqp_view *);

/* sqp_fit.c: the model of a sum of squares. */
void ISA(sqp_fit_model)(const sqp_view *);
void ISA(sqp_fit_direction)(const sqp_view *);
int ISA(sqp_bend)(const sqp_view *, const double *at_trial);
/* The best trial's gain, over the gain that the model foresaw. */
double ISA(sqp_fit_agreement)(const sqp_view *);

#endif
