/* What the files that choose the model's next points share; propose.c describes the whole. */
#ifndef GPA_PROPOSAL_H
#define GPA_PROPOSAL_H

#include "math/rng.h"
#include "math/vmath.h"
#include "math/vrandom.h"
#include "model/chart.h"

#define MOST_RADIUS 0.3
#define WIDE_SPACING 0.023 /* in units, for each coordinate: between the wide chart's points */

typedef struct {
    const gpa_evidence *e;
    gpa_model *m;
    size_t stride, done; /* done: the points in `out` */
    double *out;
    uint64_t key, draws;
    chart near, wide;
    double *per_unit, *lowest, *z, *x, *tilt, *held, *offset, *doubt, *factor, *covariances,
        *valley;
    double *candidates, *means, *deviations, *gaps;
} proposal;

/* Each adds at most `wanted` points, from a chart that has been drawn. */
void ISA(go_downhill)(proposal *, size_t wanted);
void ISA(explore)(proposal *, size_t wanted);

static inline size_t candidates_for(size_t wanted) { return 100 + 4 * wanted; }

static inline double *draw(proposal *p, gpa_distribution distribution, double *out) {
    memset(out, 0, 8 * p->stride);
    ISA(gpa_sample)(distribution, gpa_word(p->key, p->draws++), out, p->e->dim);
    return out;
}

static inline double uniform(proposal *p) {
    return first_lane(vuniform(vset_words(gpa_word(p->key, p->draws++))));
}

static inline double power(double x, double y) { return first_lane(vpow(vset(x), vset(y))); }

/* The points are numbered: those evaluated, those pending, and those proposed. */
static inline size_t all_points(const proposal *p) { return p->e->count + p->e->pending + p->done; }

static inline const double *point(const proposal *p, size_t row) {
    const size_t given = p->e->count + p->e->pending;
    return row < given ? p->e->points + row * p->stride : p->out + (row - given) * p->stride;
}

/* In units. */
static inline double squared_distance(const proposal *p, const double *a, const double *b) {
    for (size_t j = 0; j < p->stride; j += LANES)
        vstore(p->offset + j, (vload(a + j) - vload(b + j)) * vload(p->per_unit + j));
    return dot(p->offset, p->offset, p->stride);
}

/* The distance to the nearest point. */
static inline double gap_at(const proposal *p, const double *x) {
    double gap = INFINITY;
    for (size_t i = 0; i < all_points(p); i++)
        gap = least(gap, squared_distance(p, x, point(p, i)));
    return sqrt(gap);
}

/* Into the box, with whole numbers where they are needed. */
static inline void snap(const gpa_evidence *e, double *x) {
    for (size_t j = 0; j < e->dim; j++)
        x[j] = clamp(e->integer[j] ? rint(x[j]) : x[j], e->lower[j], e->upper[j]);
}

static inline void accept(proposal *p, const double *x) {
    memcpy(p->out + p->done++ * p->stride, x, 8 * p->stride);
}

/* Of the objective's mean, where the process has a variance of 1. */
static inline double deviation_of(const chart *c) {
    return sqrt(c->objective.variances[0]) * (c->e->residuals ? 2 : 1);
}

#endif
