/* What the files of the descent share; descent.c describes the method.

   An evaluation has `width` outputs: the objective's value, the constraints', and any residuals.
   Steps are in units of each variable's scale, and the objective is in units of its first gradient.
 */
#ifndef GPA_DESCENT_H
#define GPA_DESCENT_H

#include "math/cholesky.h"
#include "paths/exports.h"

/* gpa/engines/descent.py follows these orders, and describes them. */
enum { OUTPUTS, KNOWN, BUDGET, STEP, RESIDUALS, SURVEY, LISTENS, POLISHES };
enum { RIVAL };

typedef struct {
    double settled, slack, binds, noisy;
} descent_report;

enum { PROBE, REPROBE, LISTEN, CHECK, LINE, RESTORE, DONE };

typedef struct {
    double stage, level, shifted; /* level: of the differences; shifted: the centre is not x */
    double unit, updates, has_step, radius, leap, idle_leaps; /* leap: an integer's longest move */
    double reviews, column;         /* since an integer last moved; of a survey, counted from 1 */
    double merit, predicted, unmet; /* at x; the whole step's gain; rows that it cannot meet */
    double alpha, tries, corrections, violation; /* of the trial */
    double best_merit, best_alpha;
    double hopeless, stalled, least_violation;
    double rounding;         /* of the objective's value at x, if its curvature is known; else 0 */
    double damping;          /* of a fit's Hessian */
    double is_walled, walls; /* whether this line has run into a wall; such lines in a row */
    double reprobes, blind;  /* of these slopes; whether a probe failed or showed nothing */
    double spacing, heard;   /* of the points that measure the noise; how often it was measured */
    double heard_at, agreed, tentative; /* the value there; see `stall`; see `start` */
} descent_numbers;

typedef struct {
    const gpa_population *p;
    size_t dim, stride, count, rows; /* rows: the constraints, then the linear equalities */
    size_t width, residuals;
    /* Given. A scale of 0 holds a variable. The objective never sees a `kept` row violated. */
    double *scale, *integer, *low, *high, *kept, *known;
    descent_report *report;
    descent_numbers *s;
    /* Of the objective, of each constraint, and of the residuals as one vector: the deviation of
       its noise, and the distance over which it changes by that much. */
    double *noise, *blur;
    double *stretch; /* of each variable's probes, learnt from what they showed */
    double *x, *at_x, *centre, *at_centre, *trial, *best, *at_best, *retry;
    double *slopes, *lengths; /* a row for each output; the length of all but residuals */
    double *hessian, *old_gradient, *last_step, *direction, *multipliers, *weights, *caution;
    double *bends;    /* of the Lagrangian along each integer, in the objective's own units */
    double *measured; /* a fit's Hessian before damping, or a survey's */
    /* Working memory. */
    double *probes, *factor, *inverse, *normals, *gradient, *step, *spare;
    double *qp_low, *qp_high, *ceiling, *qp_multipliers, *qp_memory;
} descent;

static inline int is_defined(double value) { return fabs(value) < 1e150; }

static inline double excess(const descent *q, size_t i, double value) {
    return most(most(q->low[i] - value, value - q->high[i]), 0);
}

static inline int is_moving(const descent *q, size_t j) {
    return q->scale[j] > 0 && (!q->integer[j] || q->s->leap > 0);
}

static inline double longest(const double *v, size_t count) {
    double found = 0;
    for (size_t j = 0; j < count; j++) found = most(fabs(v[j]), found);
    return found;
}

static inline void lagrangian_gradient(const descent *q, double *out) {
    for (size_t j = 0; j < q->stride; j++) out[j] = q->slopes[j] / q->s->unit;
    for (size_t i = 0; i < q->count; i++)
        if (q->multipliers[i])
            add_scaled(out, -q->multipliers[i], q->slopes + (1 + i) * q->stride, q->stride);
}

/* A size for variable j, of which probes take a share. */
static inline double usual_size(const descent *q, size_t j) {
    return clamp(fabs(q->x[j]), q->scale[j] / 16, q->scale[j]);
}

/* noise.c: how precise the values are, and whether they are smooth. */
#define LISTENED 6
#define CHECKED 8
void ISA(descent_listen)(const descent *, uint64_t key);
/* Returns whether every output has been heard. Otherwise the points are spaced more widely. */
int ISA(descent_take_noise)(const descent *, const double *outputs);
/* The error in the objective at x, from noise and rounding, and that in the Lagrangian. */
double ISA(descent_error)(const descent *);
double ISA(descent_priced_error)(const descent *);
void ISA(descent_check)(const descent *, uint64_t key);
void ISA(descent_take_check)(const descent *, const double *outputs);

/* slopes.c: finite differences. */
enum { FORWARD, CENTRAL, COARSE, LEVELS };
double ISA(descent_distance)(const descent *, size_t j);
size_t ISA(descent_probes)(const descent *);
/* Returns whether the slopes are complete. */
int ISA(descent_take_probes)(const descent *, const double *outputs);

/* steps.c: the quadratic programs. Those that return an int say whether they found a point. */
void ISA(descent_find_direction)(const descent *);
void ISA(descent_place)(const descent *, double factor, const double *step, double *out);
int ISA(descent_correct)(const descent *, const double *at_trial);
int ISA(descent_restore)(const descent *);
void ISA(descent_find_centre)(const descent *);
void ISA(descent_solve_for)(const descent *, const double *gradient);

/* integers.c: measured curvature. */
int ISA(descent_any_bend)(const descent *);
void ISA(descent_match_bends)(const descent *);
void ISA(descent_survey_from)(const descent *, size_t j);
/* Takes the slopes at one point, and returns whether the survey is over. */
int ISA(descent_take_survey)(const descent *);

/* fit.c: the model of a sum of squares. */
void ISA(descent_fit_model)(const descent *);
void ISA(descent_fit_direction)(const descent *);
int ISA(descent_bend)(const descent *, const double *at_trial);
/* The best trial's gain, over the gain that the model foresaw. */
double ISA(descent_fit_agreement)(const descent *);

#endif
