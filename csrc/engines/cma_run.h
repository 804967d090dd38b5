/* What the runs of CMA-ES share, whatever the form of their covariance: settings, bounds and ends.

   Samples are mirrored into the box, and the fold is rounded so that a minimum on a bound stays
   smooth. */
#ifndef GPA_CMA_RUN_H
#define GPA_CMA_RUN_H

#include "engines/cma_core.h"
#include "score.h"

/* gpa/engines/cmaes.py follows these orders, and describes them. */
enum { CMA_SURROGATE = CMA_SIGMA + 1, CMA_FITS, CMA_PACE, CMA_FIRST_OFFSPRING, CMA_NARROW };
enum { PACE_ENDING, PACE_STEADY, PACE_NOISY };

typedef struct {
    double rounding; /* of a unit, on each side of a bound */
    double hope;     /* of its distance from the rival: the least spread of a run that goes on */
    double haste;    /* how many times faster than usual the covariance learns */
} cma_manner;

/* A narrow valley bends in a rounded fold, and one with kinks can then hardly be followed. While a
   run learns such a valley, it lies far behind with a small spread. */
static inline cma_manner manner_of(const gpa_population *p) {
    return p->settings[CMA_NARROW] ? (cma_manner){1e-4, 3e-4, 2} : (cma_manner){0.02, 3e-2, 1};
}

/* The point for mean + sigma * y. */
static inline void cma_place(const gpa_population *p, const cma_view *c, const double *units,
                             const double *y, double *out) {
    const double sigma = c->s->sigma, *mean = c->mean, *lowers = p->lower, *uppers = p->upper;
    const double rounding = manner_of(p).rounding;
    for (size_t j = 0, row = p->stride; j < row; j += LANES) {
        const vd lower = vload(lowers + j), upper = vload(uppers + j), unit = vload(units + j);
        const vd a = rounding * unit;
        vd x = vload(mean + j) + sigma * vload(y + j) * unit;
        if (vany(MASK(x < lower + a) | MASK(x > upper - a))) {
            x = mirrored(x, lower - a, upper + a);
            const vd below = x - (lower - a), above = (upper + a) - x;
            x = vselect(MASK(x < lower + a), lower + below * (below / (4 * a)),
                        vselect(MASK(x > upper - a), upper - above * (above / (4 * a)), x));
        }
        vstore(out + j, vclamp(x, lower, upper));
    }
}

/* The inverse of that fold, for coordinate j. */
static inline double unfolded(const gpa_population *p, const double *units, size_t j, double x) {
    const double lower = p->lower[j], upper = p->upper[j], a = manner_of(p).rounding * units[j];
    x = clamp(x, lower, upper);
    if (x < lower + a) return lower - a + 2 * a * sqrt((x - lower) / a);
    return x > upper - a ? upper + a - 2 * a * sqrt((upper - x) / a) : x;
}

/* The largest deviation that is of any use, in units. */
static inline double cma_room(const gpa_population *p, const double *units) {
    double room = 0;
    for (size_t j = 0; j < p->dim; j++) room = most(room, (p->upper[j] - p->lower[j]) / units[j]);
    return 0.5 * room;
}

/* Ends the run when it has nothing left to find, or no hope of beating the rival. */
static inline int has_converged(const gpa_population *p, const cma_view *c, double best,
                                double median, double spread) {
    const double behind = best - p->parameters[CMA_RIVAL];
    const double hope = manner_of(p).hope;
    if (cma_stagnates(p, c, median, spread)) return 1;
    if (c->s->generation < 10) return 0;
    return spread <= 1e-15 * fabs(best) ||
           (best < GPA_INFEASIBLE && spread < hope * fabs(behind) && behind > 0) ||
           (best < GPA_INFEASIBLE && behind >= 0 && spread < 1e-11 * fabs(best));
}

/* For `gpa_population_move`. The mean moves as the member does. */
static inline void cma_follow(const gpa_population *p, const cma_view *c, const double *units,
                              const double *x, double rise, int disturbed) {
    c->s->level += rise, c->s->best_level += rise;
    if (!disturbed) return;
    for (size_t j = 0; j < p->dim; j++)
        c->mean[j] += unfolded(p, units, j, x[j]) - unfolded(p, units, j, p->x[j]);
    c->s->progressed_at = c->s->generation;
}

#endif
