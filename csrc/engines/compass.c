/* Coordinate search with a step for each coordinate. One generation probes a group of
   coordinates on both sides, and the next tries all of their moves at once.

   Where one side is worse and the other makes no difference, it backs away from the wall. That
   is progress which no single value shows, as when only the largest of many errors counts.

   Steps are in units of the box's width. The population's one member is the current point. */
#include "math/algebra.h"
#include "paths/exports.h"
#include "score.h"

#define GROUP 12
#define LONGEST 0.4

/* gpa/engines/single.py follows this order. */
enum { COMPASS_STEP };

typedef struct {
    double cursor, combining, idle; /* idle: coordinates probed since the last improvement */
    double goal[2][GROUP];          /* without and with the moves that no probe has tested */
    double best_score, best_place, best_at;
} compass_numbers;

typedef struct {
    compass_numbers *s;
    double *steps, *x;
} compass_view;

static compass_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    compass_view c;
    c.s = gpa_take(state, sizeof *c.s / 8);
    c.steps = gpa_take(state, p->dim);
    c.x = gpa_take(scratch, 2 * GROUP * p->stride);
    return c;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    carve(p, state, scratch);
    return 2 * GROUP;
}

static compass_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    const compass_view c = view(p);
    for (size_t j = 0; j < p->dim; j++) c.steps[j] = p->settings[COMPASS_STEP];
}

/* A group takes every so-many coordinate, since neighbours are the likeliest to interact. */
static size_t groups(const gpa_population *p) { return (p->dim + GROUP - 1) / GROUP; }

#define EACH_IN_GROUP(p, s)                                                                        \
    for (size_t j = (size_t)(s)->cursor, k = 0; j < (p)->dim; j += groups(p), k++)

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters, (void)key;
    const compass_view c = view(p);
    gpa_trials trials = {c.x, 0, p->stride, NULL, NULL};
    if (c.s->idle > 16 * (double)p->dim) return trials;
    for (size_t side = 0; side < (size_t)c.s->combining; side++) {
        double *x = memcpy(c.x + trials.count++ * p->stride, p->x, 8 * p->stride);
        EACH_IN_GROUP(p, c.s) x[j] = c.s->goal[1 - side][k];
    }
    if (trials.count) return trials;
    EACH_IN_GROUP(p, c.s) for (int side = -1; side <= 1; side += 2) {
        double *x = memcpy(c.x + trials.count++ * p->stride, p->x, 8 * p->stride);
        x[j] += side * c.steps[j] * (p->upper[j] - p->lower[j]);
        x[j] = clamp(x[j], p->lower[j], p->upper[j]);
    }
    return trials;
}

static void take_probes(const gpa_population *p, const compass_view *c, const double *scores) {
    compass_numbers *s = c->s;
    const double base = s->best_score = p->scores[0];
    size_t tested = 0, untested = 0;
    EACH_IN_GROUP(p, s) {
        const double *f = scores + 2 * k, here = p->x[j];
        const double at[2] = {c->x[2 * k * p->stride + j], c->x[(2 * k + 1) * p->stride + j]};
        const int side = f[1] < f[0];
        double *step = c->steps + j;
        s->goal[0][k] = s->goal[1][k] = here;
        if (f[side] < base) {
            s->goal[0][k] = s->goal[1][k] = at[side];
            *step = least(*step * 1.2, LONGEST);
            tested++;
        } else if (f[0] == f[1] && f[0] == base) {
            *step = least(*step * 1.7, LONGEST);
        } else if (f[side] == base && at[side] != here) {
            s->goal[1][k] = here + 0.5 * (at[side] - here);
        } else {
            double lean = (f[0] - f[1]) / ((f[0] - base) + (f[1] - base));
            if (f[side] > base && f[!side] < GPA_INFEASIBLE) /* the bottom of the parabola */
                s->goal[1][k] = here + 0.5 * fabs(lean) * (at[side] - here);
            *step = most(*step * 0.4, 1e-100);
        }
        untested += s->goal[1][k] != s->goal[0][k];
        if (f[side] < s->best_score) {
            s->best_score = f[side];
            s->best_place = (double)j;
            s->best_at = at[side];
        }
        s->idle++;
    }
    s->combining = (untested > 0) + (tested > 1);
}

static void tell(gpa_population *p, const double *scores) {
    const compass_view c = view(p);
    compass_numbers *s = c.s;
    const size_t combined = (size_t)s->combining;
    if (!combined) take_probes(p, &c, scores);
    if (!combined && s->combining) return;
    const double before = p->scores[0];
    if (s->best_score < before) {
        p->x[(size_t)s->best_place] = s->best_at;
        p->scores[0] = s->best_score;
    }
    for (size_t i = combined; i-- > 0;) gpa_population_offer(p, c.x + i * p->stride, scores[i]);
    if (p->scores[0] < before) s->idle = 0;
    s->combining = 0;
    s->cursor = (double)(((size_t)s->cursor + 1) % groups(p));
}

const gpa_engine ISA(gpa_compass) = {lay_out, start, ask, tell, NULL, NULL, NULL};
