/* A trust region on a quadratic model that is built from the points themselves, one evaluation to
   a step. It suits short budgets, and values that are too coarse for finite differences.

   As in Powell's NEWUOA (2006), each new model is the least change to the last one that explains
   the points. Here it need not pass through them: a point's allowed error grows with the cube of
   its distance, as a quadratic's error does. So far points fade by themselves.

   The one member is the best point, which is the model's centre. */
#include "math/cholesky.h"
#include "math/vrandom.h"
#include "paths/exports.h"
#include "score.h"

/* gpa/_frozen/v2/single.py follows these orders. */
enum { TRUST_RADIUS, TRUST_POINTS };
enum { TRUST_RIVAL };

enum { AXES, STEP, EXPLORE, DONE };

typedef struct {
    double stage, stored, radius, resolution; /* the radius never falls below the resolution */
    double unit, expected, length;            /* of the objective; the step's gain; its length */
    double level_score, idle, explored; /* at this resolution: the first score; idle ones before */
} trust_numbers;

typedef struct {
    double *units; /* given: a length for each coordinate */
    trust_numbers *s;
    double *points, *values, *gradient, *hessian, *trial;
    double *offsets, *kernel, *factor, *misfit, *weights, *matrix, *step, *spare, *held, *asked;
    size_t dim, stride, capacity, width;
} trust_view;

static trust_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    const size_t n = p->dim, row = p->stride, count = (size_t)p->settings[TRUST_POINTS];
    trust_view t = {.dim = n, .stride = row, .capacity = count, .width = gpa_padded(count)};
    t.units = gpa_take(state, row);
    t.s = gpa_take(state, sizeof *t.s / 8);
    t.points = gpa_take(state, count * row);
    t.values = gpa_take(state, count);
    t.gradient = gpa_take(state, row);
    t.hessian = gpa_take(state, n * row);
    t.trial = gpa_take(state, row);
    t.offsets = gpa_take(scratch, count * row);
    t.kernel = gpa_take(scratch, count * t.width);
    t.factor = gpa_take(scratch, count * t.width);
    t.misfit = gpa_take(scratch, count);
    t.weights = gpa_take(scratch, count);
    t.matrix = gpa_take(scratch, n * row);
    t.step = gpa_take(scratch, row);
    t.spare = gpa_take(scratch, row);
    t.held = gpa_take(scratch, row);
    t.asked = gpa_take(scratch, 2 * n * row);
    return t;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    carve(p, state, scratch);
    return 2 * p->dim;
}

static trust_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    const trust_view t = view(p);
    t.s->radius = t.s->resolution = p->settings[TRUST_RADIUS];
    t.s->level_score = p->scores[0];
    t.s->stage = p->scores[0] < GPA_INFEASIBLE ? AXES : DONE;
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters, (void)key;
    const trust_view t = view(p);
    gpa_trials trials = {memcpy(t.asked, t.trial, 8 * t.stride), t.s->stage != DONE, t.stride, NULL,
                         NULL};
    if (t.s->stage != AXES) return trials;
    trials.count = 0;
    for (size_t j = 0; j < t.dim; j++) {
        const double x = p->x[j], h = t.s->radius * t.units[j],
                     inward = x + h > p->upper[j] ? -h : h;
        const int room = x - inward >= p->lower[j] && x - inward <= p->upper[j];
        for (int side = 0; side < 2; side++) {
            double *probe = memcpy(t.asked + trials.count++ * t.stride, p->x, 8 * t.stride);
            probe[j] = clamp(x + (!side  ? inward
                                  : room ? -inward
                                         : 2 * inward),
                             p->lower[j], p->upper[j]);
        }
    }
    return trials;
}

static void offset_of(const gpa_population *p, const trust_view *t, const double *x, double *out) {
    for (size_t j = 0; j < t->stride; j++) out[j] = j < t->dim ? (x[j] - p->x[j]) / t->units[j] : 0;
}

/* The model's rise from the centre. */
static double predicted(const trust_view *t, const double *step) {
    double sum = 0;
    for (size_t j = 0; j < t->dim; j++)
        sum += step[j] * (t->gradient[j] + 0.5 * dot(t->hessian + j * t->stride, step, t->stride));
    return sum;
}

/* Keeps the point, in place of the farthest if need be. A better one becomes the centre. */
static void remember(gpa_population *p, const trust_view *t, const double *x, double score) {
    if (!(score < GPA_INFEASIBLE)) return;
    size_t slot = (size_t)t->s->stored;
    double farthest = -1;
    for (size_t i = 0; t->s->stored == (double)t->capacity && i < t->capacity; i++) {
        offset_of(p, t, t->points + i * t->stride, t->spare);
        const double distance = dot(t->spare, t->spare, t->stride);
        if (i == 0 || distance > farthest) farthest = distance, slot = i;
    }
    t->s->stored = least(t->s->stored + 1, (double)t->capacity);
    const int better = score < p->scores[0];
    memcpy(t->points + slot * t->stride, better ? p->x : x, 8 * t->stride);
    t->values[slot] = better ? p->scores[0] : score;
    if (!better) return;
    offset_of(p, t, x, t->spare);
    for (size_t j = 0; j < t->dim; j++)
        t->gradient[j] += dot(t->hessian + j * t->stride, t->spare, t->stride);
    gpa_population_offer(p, x, score);
}

/* Regression with the kernel of linear, quadratic and cubic terms, on what the model misses.
   Offsets are left in units of the radius. Returns 0 if that fails. */
static int refit(const gpa_population *p, const trust_view *t) {
    const size_t count = (size_t)t->s->stored, row = t->stride;
    const double radius = t->s->radius, wide = least(1, radius / 0.1);
    const double linear = 100,
                 cubic = 1e-3 * wide * wide; /* variances, beside the quadratic's 1/2 */
    for (size_t i = 0; i < count; i++) {
        double *y = t->offsets + i * row;
        offset_of(p, t, t->points + i * row, y);
        t->misfit[i] = (t->values[i] - p->scores[0]) / t->s->unit - predicted(t, y);
        scale_by(y, 1 / radius, row);
        for (size_t k = 0; k <= i; k++) {
            const double inner = dot(y, t->offsets + k * row, row);
            t->kernel[i * t->width + k] = inner * (linear + inner * (0.5 + cubic * inner));
        }
        const double squared = dot(y, y, row);
        t->kernel[i * t->width + i] *= 1 + 1e-11;
        t->kernel[i * t->width + i] += 0.1 * cubic * squared * squared * squared + 1e-12;
    }
    if (!cholesky(t->kernel, t->factor, count, t->width)) return 0;
    solve_lower(t->factor, t->misfit, t->weights, count, t->width);
    solve_transposed(t->factor, t->weights, count, t->width);
    for (size_t i = 0; i < count; i++) {
        const double *y = t->offsets + i * row, weight = t->weights[i] / radius;
        add_scaled(t->gradient, linear * weight, y, row);
        for (size_t j = 0; j < t->dim; j++)
            add_scaled(t->hessian + j * row, weight / radius * y[j], y, row);
    }
    return dot(t->gradient, t->gradient, row) < INFINITY;
}

/* Solves (H + lift) step = -gradient for the coordinates that are not held, given those that are.
 */
static int solve_lifted(const trust_view *t, double lift) {
    const size_t n = t->dim, row = t->stride;
    for (size_t j = 0; j < row; j++) t->step[j] = t->held[j] ? t->step[j] : 0;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++)
            t->matrix[i * row + j] =
                t->held[i] || t->held[j] ? i == j : t->hessian[i * row + j] + (i == j) * lift;
        t->misfit[i] =
            t->held[i] ? t->step[i] : -t->gradient[i] - dot(t->hessian + i * row, t->step, row);
    }
    if (!cholesky(t->matrix, t->factor, n, row)) return 0;
    solve_lower(t->factor, t->misfit, t->step, n, row);
    solve_transposed(t->factor, t->step, n, row);
    return 1;
}

/* The model's minimum within the radius, by bisection on the lift. */
static void step_in_ball(const trust_view *t) {
    const double radius = t->s->radius;
    if (solve_lifted(t, 0) && dot(t->step, t->step, t->stride) <= radius * radius) return;
    double high = sqrt(dot(t->gradient, t->gradient, t->stride)) / radius +
                  sqrt(dot(t->hessian, t->hessian, t->dim * t->stride)) + 1e-300;
    double low = 1e-12 * high;
    for (int tries = 0; tries < 14; tries++) {
        const double lift = sqrt(low) * sqrt(high);
        const double length =
            solve_lifted(t, lift) ? sqrt(dot(t->step, t->step, t->stride)) : INFINITY;
        if (length <= radius && length > 0.9 * radius) return;
        *(length <= radius ? &high : &low) = lift;
    }
    solve_lifted(t, high);
}

/* Sets the trial, and the step to what the box leaves of it. Returns whether more is held now. */
static int place(const gpa_population *p, const trust_view *t) {
    int more = 0;
    for (size_t j = 0; j < t->dim; j++) {
        const double x = p->x[j] + t->step[j] * t->units[j];
        t->trial[j] = x == x ? clamp(x, p->lower[j], p->upper[j]) : p->x[j];
        if (t->trial[j] != x && !t->held[j]) t->held[j] = more = 1;
    }
    offset_of(p, t, t->trial, t->step);
    return more;
}

/* Looks for a direction in which the nearby points say little about the slope, and goes that way.
   Returns 0 if there is none. */
static int explore(const gpa_population *p, const trust_view *t, double radius) {
    const size_t n = t->dim, row = t->stride;
    set_diagonal(t->matrix, 1e-9, n, row);
    for (size_t i = 0; i < (size_t)t->s->stored; i++) {
        double *y = t->spare;
        offset_of(p, t, t->points + i * row, y);
        scale_by(y, 1 / radius, row);
        const double squared = dot(y, y, row) / 3, weight = 1 / (1 + squared * squared * squared);
        for (size_t j = 0; j < n; j++) add_scaled(t->matrix + j * row, weight * y[j], y, row);
    }
    if (!cholesky(t->matrix, t->factor, n, row)) return 0;
    ISA(gpa_sample)(GPA_NORMAL, p->key, t->step, row);
    double size = 0;
    for (int turn = 0; turn < 6; turn++) { /* inverse iteration */
        solve_lower(t->factor, t->step, t->spare, n, row);
        solve_transposed(t->factor, t->spare, n, row);
        size = sqrt(dot(t->spare, t->spare, row));
        for (size_t j = 0; j < row; j++) t->step[j] = t->spare[j] / size;
    }
    if (!(size > 4)) return 0;
    scale_by(t->step, dot(t->step, t->gradient, row) > 0 ? -radius : radius, row);
    for (size_t j = 0; j < n; j++) {
        const double x = p->x[j] + t->step[j] * t->units[j];
        if (x < p->lower[j] || x > p->upper[j]) t->step[j] = -t->step[j];
    }
    place(p, t);
    return 1;
}

/* Returns 0 once finer steps have stopped paying, or cannot reach the rival. */
static int sharpen(const gpa_population *p, const trust_view *t) {
    trust_numbers *s = t->s;
    const double gain = s->level_score - p->scores[0],
                 behind = p->scores[0] - p->parameters[TRUST_RIVAL];
    s->idle = gain > 1e-14 * fabs(p->scores[0]) && gain > 1e-2 * behind ? 0 : s->idle + 1;
    s->level_score = p->scores[0];
    s->explored = 0;
    s->radius = s->resolution * 0.5;
    s->resolution *= 0.15;
    return s->idle < (behind > 0 ? 2 : 4) && s->resolution > 1e-13;
}

/* Returns whether the model has a step that is worth an evaluation. */
static int find_step(const gpa_population *p, const trust_view *t) {
    trust_numbers *s = t->s;
    memset(t->held, 0, 8 * t->stride);
    for (int pass = 0; pass < 5; pass++) {
        step_in_ball(t);
        if (!place(p, t)) break;
    }
    s->length = sqrt(dot(t->step, t->step, t->stride));
    s->expected = -predicted(t, t->step);
    return s->expected > 0 && s->length > 0.3 * s->resolution;
}

/* Chooses the next point and returns its stage. Where steps fail, the model is first given better
   points, and only then a finer resolution. */
static int plan(const gpa_population *p, const trust_view *t, int failed) {
    trust_numbers *s = t->s;
    if (!refit(p, t)) return DONE;
    if (!failed) {
        if (find_step(p, t)) return STEP;
        s->radius = most(0.3 * s->radius, s->resolution);
    }
    for (;;) {
        if (s->explored < 2 * (double)t->dim &&
            explore(p, t, most(s->resolution, 0.5 * s->radius))) {
            s->explored++;
            return EXPLORE;
        }
        if (s->length <= s->resolution * 1.01 && s->radius <= s->resolution && !sharpen(p, t))
            return DONE;
        if (find_step(p, t)) return STEP;
        s->length = s->radius = s->resolution;
    }
}

static void tell(gpa_population *p, const double *scores) {
    const trust_view t = view(p);
    trust_numbers *s = t.s;
    int failed = 0;
    if (s->stage == STEP) {
        const double ratio = (p->scores[0] - scores[0]) / s->unit / s->expected;
        failed = !(ratio > 0.1);
        s->radius =
            failed ? 0.5 * s->length : most(0.5 * s->radius, (ratio > 0.7 ? 2 : 1) * s->length);
        if (s->radius < 1.5 * s->resolution) s->radius = s->resolution;
        if (!failed) s->explored = 0;
    }
    for (size_t i = 0; s->stage == AXES && i < p->asked; i++)
        if (scores[i] < GPA_INFEASIBLE) s->unit = most(s->unit, fabs(scores[i] - p->scores[0]));
    for (size_t i = 0; i < p->asked; i++) remember(p, &t, t.asked + i * t.stride, scores[i]);
    s->stage = s->unit > 0 ? plan(p, &t, failed) : DONE;
}

const gpa_engine ISA(gpa_trust) = {lay_out, start, ask, tell, NULL, NULL, NULL};
