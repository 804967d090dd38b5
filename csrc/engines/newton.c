/* L-BFGS (Liu and Nocedal, 1989) on finite differences, projected on the box.

   A survey first probes each coordinate at two distances. One that sits in a kink, or has no
   effect, is left alone from then on: its differences would only mislead. Forward differences
   serve until a line search fails, then central ones, at ever smaller distances.

   Lengths are in units of the box's width and slopes in units of the first gradient, so neither
   scale matters. The population's one member is the current point. */
#include "math/algebra.h"
#include "paths/exports.h"
#include "score.h"

/* gpa/engines/single.py follows this order, and describes them. A setting of 0 is its default. */
enum { NEWTON_CELLS, NEWTON_PROBES };
static const size_t DEFAULTS[] = {50000, 96};

static size_t setting(const gpa_population *p, int which) {
    return p->settings[which] ? (size_t)p->settings[which] : DEFAULTS[which];
}

enum { SURVEY, GRADIENT, LINE, CONVERGED };

/* The probes' distances, in the order in which they are tried; the first is one-sided. */
static const double DISTANCES[] = {0x1p-31, 0x1p-23, 0x1p-29, 0x1p-35, 0x1p-41};
#define SURVEY_DISTANCE 0x1p-20
/* For `forget_stale`. With a tenth of the mismatch, narrow valleys with ripples took longer. */
#define ALWAYS_KEPT 20
#define MOST_MISMATCH 30

typedef struct {
    double stage, cursor, free_count, accuracy, unit;
    double stored, newest, has_step;
    double slope, t, tries, best_t, best_score;
} newton_numbers;

typedef struct {
    newton_numbers *s;
    double *free, *gradient, *old_gradient, *direction, *step, *steps, *changes, *inverse_curvature;
    double *x, *alpha;
    size_t memory;
} newton_view;

static newton_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    /* An iteration costs n evaluations, beside which a long memory is free. */
    const size_t row = p->stride, wanted = 2 * p->dim + 4,
                 affordable = 5 + setting(p, NEWTON_CELLS) / row;
    newton_view q = {.memory = wanted < affordable ? wanted : affordable};
    q.s = gpa_take(state, sizeof *q.s / 8);
    q.free = gpa_take(state, row);
    q.gradient = gpa_take(state, row);
    q.old_gradient = gpa_take(state, row);
    q.direction = gpa_take(state, row);
    q.step = gpa_take(state, row);
    q.steps = gpa_take(state, q.memory * row);
    q.changes = gpa_take(state, q.memory * row);
    q.inverse_curvature = gpa_take(state, q.memory);
    q.x = gpa_take(scratch, setting(p, NEWTON_PROBES) * row);
    q.alpha = gpa_take(scratch, q.memory);
    return q;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    carve(p, state, scratch);
    return setting(p, NEWTON_PROBES);
}

static newton_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    view(p).s->stage = p->scores[0] < GPA_INFEASIBLE ? SURVEY : CONVERGED;
}

static double width(const gpa_population *p, size_t j) { return p->upper[j] - p->lower[j]; }

static size_t probes_each(const newton_numbers *s) {
    return s->stage == SURVEY ? 4 : s->accuracy ? 2 : 1;
}

/* The coordinates of this generation's probes are those from the cursor up to this one. */
static size_t chunk_end(const gpa_population *p, const newton_numbers *s) {
    size_t end = (size_t)s->cursor + setting(p, NEWTON_PROBES) / probes_each(s);
    size_t total = s->stage == SURVEY ? p->dim : (size_t)s->free_count;
    return end < total ? end : total;
}

static void point_on_line(const gpa_population *p, const newton_view *q, double t, double *x) {
    for (size_t j = 0; j < p->stride; j += LANES) {
        vd lower = vload(p->lower + j), upper = vload(p->upper + j);
        vd moved = vload(p->x + j) + t * vload(q->direction + j) * (upper - lower);
        vstore(x + j, vclamp(moved, lower, upper));
    }
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters, (void)key;
    const newton_view q = view(p);
    const newton_numbers *s = q.s;
    gpa_trials trials = {q.x, s->stage == LINE, p->stride, NULL, NULL};
    if (s->stage == LINE) point_on_line(p, &q, s->t, q.x);
    if (s->stage >= LINE) return trials;
    const double distance = s->stage == SURVEY ? SURVEY_DISTANCE : DISTANCES[(size_t)s->accuracy];
    for (size_t k = (size_t)s->cursor, end = chunk_end(p, s); k < end; k++) {
        const size_t j = s->stage == SURVEY ? k : (size_t)q.free[k];
        double h = most(distance * width(p, j), 0x1p-48 * fabs(p->x[j]));
        if (probes_each(s) == 1 && p->x[j] + h > p->upper[j]) h = -h;
        for (size_t probe = 0; probe < probes_each(s); probe++) {
            double *x = memcpy(q.x + trials.count++ * p->stride, p->x, 8 * p->stride);
            x[j] =
                clamp(x[j] + (probe % 2 ? -h : h) / (probe < 2 ? 1 : 16), p->lower[j], p->upper[j]);
        }
    }
    return trials;
}

/* A smooth rise shrinks 256-fold at a sixteenth of the distance; a kink's, 16-fold at most. */
static int worth_moving(const double *f, double base) {
    if (f[0] == base && f[1] == base) return 0;
    if (!(f[0] > base && f[1] > base && f[2] > base && f[3] > base)) return 1;
    double far = (f[0] - base) + (f[1] - base), near = (f[2] - base) + (f[3] - base);
    return near < far / 64 || near < 1e-14 * fabs(base);
}

/* From the outermost of the point and its probes, leaving out any that failed. */
static double slope_of(const gpa_population *p, size_t j, const double *x, const double *f,
                       size_t count) {
    double at[2] = {p->x[j], p->x[j]}, value[2] = {p->scores[0], p->scores[0]};
    for (size_t probe = 0; probe < count; probe++)
        if (f[probe] < GPA_INFEASIBLE) {
            at[probe] = x[probe * p->stride + j];
            value[probe] = f[probe];
        }
    if (at[0] == at[1]) return 0;
    return clamp((value[0] - value[1]) / ((at[0] - at[1]) / width(p, j)), -1e300, 1e300);
}

/* On a quadratic, one step times another's change of gradient is the same either way round. Where
   the curvature has moved on, it is not, and such pairs would mislead. So those beyond the last few
   are forgotten, from where their mismatch with the newest adds up to too much. */
static void forget_stale(const gpa_population *p, const newton_view *q) {
    const size_t row = p->stride, newest = (size_t)q->s->newest;
    const double *step = q->steps + newest * row, *change = q->changes + newest * row;
    double mismatch = 0;
    size_t age = ALWAYS_KEPT;
    for (; age < (size_t)q->s->stored; age++) {
        const size_t k = (newest + q->memory - age) % q->memory;
        const double gap =
            dot(step, q->changes + k * row, row) - dot(change, q->steps + k * row, row);
        mismatch += gap * q->inverse_curvature[newest] * gap * q->inverse_curvature[k];
        if (mismatch > MOST_MISMATCH) break;
    }
    if (age >= (size_t)q->s->stored) return;
    q->s->stored = (double)age;
    for (; age < q->memory; age++) q->inverse_curvature[(newest + q->memory - age) % q->memory] = 0;
}

static void remember_step(const gpa_population *p, const newton_view *q) {
    newton_numbers *s = q->s;
    const size_t row = p->stride, slot = ((size_t)s->newest + 1) % q->memory;
    double *change = q->old_gradient;
    for (size_t j = 0; j < row; j++) change[j] = q->step[j] ? q->gradient[j] - change[j] : 0;
    double curvature = dot(change, q->step, row);
    double sizes = sqrt(dot(change, change, row)) * sqrt(dot(q->step, q->step, row));
    if (!(curvature > 1e-10 * sizes && curvature > 1e-290)) return;
    memcpy(q->steps + slot * row, q->step, 8 * row);
    memcpy(q->changes + slot * row, change, 8 * row);
    q->inverse_curvature[slot] = 1 / curvature;
    s->newest = (double)slot;
    s->stored = least(s->stored + 1, (double)q->memory);
    if (p->settings[NEWTON_CELLS]) forget_stale(p, q);
}

/* Zeroes the direction wherever it, or the way downhill, leads out of the box. */
static void keep_inside(const gpa_population *p, const newton_view *q) {
    for (size_t j = 0; j < p->dim; j++) {
        double d = q->direction[j], g = q->gradient[j];
        if ((p->x[j] <= p->lower[j] && (d < 0 || g > 0)) ||
            (p->x[j] >= p->upper[j] && (d > 0 || g < 0)))
            q->direction[j] = 0;
    }
}

/* The two-loop recursion. */
static void find_direction(const gpa_population *p, const newton_view *q) {
    const size_t row = p->stride, stored = (size_t)q->s->stored, newest = (size_t)q->s->newest;
    double *d = q->direction;
    for (size_t j = 0; j < row; j++) d[j] = -q->gradient[j];
    keep_inside(p, q);
    for (size_t age = 0; age < stored; age++) {
        size_t k = (newest + q->memory - age) % q->memory;
        q->alpha[k] = q->inverse_curvature[k] * dot(q->steps + k * row, d, row);
        add_scaled(d, -q->alpha[k], q->changes + k * row, row);
    }
    const double *change = q->changes + newest * row;
    double scale = stored ? 1 / (q->inverse_curvature[newest] * dot(change, change, row))
                          : 0.1 / most(sqrt(dot(d, d, row)), 1e-300);
    scale_by(d, scale, row);
    for (size_t age = stored; age-- > 0;) {
        size_t k = (newest + q->memory - age) % q->memory;
        double beta = q->inverse_curvature[k] * dot(q->changes + k * row, d, row);
        add_scaled(d, q->alpha[k] - beta, q->steps + k * row, row);
    }
    keep_inside(p, q);
}

static void sharpen(newton_numbers *s) {
    s->has_step = 0;
    s->stage = ++s->accuracy < sizeof DISTANCES / 8 ? GRADIENT : CONVERGED;
    if (s->accuracy > 2) s->stored = 0;
}

static void begin_line(const gpa_population *p, const newton_view *q) {
    newton_numbers *s = q->s;
    const int first = s->unit == 0;
    for (size_t j = 0; first && j < p->dim; j++) s->unit = most(s->unit, fabs(q->gradient[j]));
    for (size_t j = 0; s->unit > 0 && j < p->dim; j++)
        q->gradient[j] = clamp(q->gradient[j] / s->unit, -1e100, 1e100);
    if (s->has_step) remember_step(p, q);
    memcpy(q->old_gradient, q->gradient, 8 * p->stride);
    find_direction(p, q);
    s->slope = dot(q->gradient, q->direction, p->stride);
    if (!(s->slope < 0 && s->slope > -INFINITY) && s->stored) {
        s->stored = 0;
        find_direction(p, q);
        s->slope = dot(q->gradient, q->direction, p->stride);
    }
    s->stage = LINE;
    s->t = 1;
    s->tries = s->best_t = 0;
    s->best_score = p->scores[0];
    if (s->slope < 0 && s->slope > -INFINITY) return;
    memset(q->direction, 0, 8 * p->stride);
    sharpen(s);
}

static void take_probes(const gpa_population *p, const newton_view *q, const double *f) {
    newton_numbers *s = q->s;
    const size_t each = probes_each(s), end = chunk_end(p, s);
    const double *x = q->x;
    for (size_t k = (size_t)s->cursor; k < end; k++, f += each, x += each * p->stride) {
        const size_t j = s->stage == SURVEY ? k : (size_t)q->free[k];
        if (s->stage == SURVEY && !worth_moving(f, p->scores[0])) continue;
        if (s->stage == SURVEY) q->free[(size_t)s->free_count++] = (double)j;
        q->gradient[j] = slope_of(p, j, x, f, each < 2 ? each : 2);
    }
    s->cursor = (double)end;
    if (chunk_end(p, s) > end) return;
    s->cursor = 0;
    if (s->free_count)
        begin_line(p, q);
    else
        s->stage = CONVERGED;
}

/* Each trial is at the bottom of the parabola through the last one and the slope at the start. */
static void take_line_point(gpa_population *p, const newton_view *q, double score) {
    newton_numbers *s = q->s;
    const int improved = score < s->best_score;
    if (improved) {
        s->best_score = score;
        s->best_t = s->t;
    }
    double expected = s->slope * s->t, bend = (score - p->scores[0]) / s->unit - expected;
    double ratio = bend > 0 ? clamp(-expected / (2 * bend), 0.1, 4) : 4;
    if (score >= p->scores[0]) ratio = least(ratio, 0.5);
    s->t *= ratio;
    s->tries++;
    if (!s->best_t) {
        int visible = -s->slope * s->t * s->unit > 1e-17 * fabs(p->scores[0]);
        if (s->tries >= 20 || !visible) sharpen(s);
        return;
    }
    if (improved && s->tries < 24 && fabs(ratio - 1) > (s->tries == 1 ? 0.05 : 0.3)) return;
    double longest = 0;
    point_on_line(p, q, s->best_t, q->x);
    for (size_t j = 0; j < p->dim; j++) {
        q->step[j] = width(p, j) > 0 ? (q->x[j] - p->x[j]) / width(p, j) : 0;
        longest = most(longest, fabs(q->step[j]));
    }
    gpa_population_offer(p, q->x, s->best_score);
    s->has_step = 1;
    s->stage = GRADIENT;
    /* A step far shorter than the probes shows that they no longer resolve the function. */
    if (longest < DISTANCES[(size_t)s->accuracy] * (s->accuracy ? 0x1p-10 : 4)) sharpen(s);
}

static void tell(gpa_population *p, const double *scores) {
    const newton_view q = view(p);
    if (q.s->stage == LINE)
        take_line_point(p, &q, scores[0]);
    else
        take_probes(p, &q, scores);
}

/* The pairs that the last, finest differences set aside are of use again. */
static void follow(gpa_population *p, const double *x, double rise, int disturbed) {
    (void)x;
    const newton_view q = view(p);
    newton_numbers *s = q.s;
    s->best_score += rise;
    if (!disturbed) return;
    if (s->stage == SURVEY || !s->free_count)
        s->stage = SURVEY, s->free_count = 0;
    else
        s->stage = GRADIENT;
    s->cursor = s->has_step = s->accuracy = s->stored = 0;
    for (size_t k = 0; k < q.memory; k++) s->stored += q.inverse_curvature[k] > 0;
}

const gpa_engine ISA(gpa_newton) = {lay_out, start, ask, tell, NULL, NULL, follow};
