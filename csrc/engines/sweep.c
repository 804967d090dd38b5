/* A global search along each coordinate in turn, which solves a problem whose variables do not
   interact, however many minima each has.

   Each coordinate keeps the values that it has seen, as differences from the best. A turn takes
   the bottom of a parabola through a dip if that promises a gain, and otherwise splits the gap in
   which a better value is likeliest. These are the rules of Brent-STEP (Baudis and Posik, GECCO
   2015). The differences stay true only if the variables are indeed independent.

   One generation probes a group of coordinates, and the next tries all their gains at once. The
   population's one member is the current point. */
#include "math/algebra.h"
#include "math/vrandom.h"
#include "paths/exports.h"
#include "score.h"

/* gpa/engines/single.py follows this order. */
enum { SWEEP_POINTS, SWEEP_GROUP };

typedef struct {
    double cursor, round, combining, best_score, best_place, best_at;
    double promised, missed; /* the gains of combined moves, and how far they fell off */
    double gained_at;        /* the last round with a gain that mattered */
} sweep_numbers;

typedef struct {
    sweep_numbers *s;
    double *counts, *places, *rises, *goal; /* each coordinate's places are in ascending order */
    double *x;
    size_t capacity, group;
} sweep_view;

static sweep_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    sweep_view w = {.capacity = (size_t)p->settings[SWEEP_POINTS],
                    .group = (size_t)p->settings[SWEEP_GROUP]};
    w.s = gpa_take(state, sizeof *w.s / 8);
    w.counts = gpa_take(state, p->dim);
    w.places = gpa_take(state, p->dim * w.capacity);
    w.rises = gpa_take(state, p->dim * w.capacity);
    w.goal = gpa_take(state, p->stride);
    w.x = gpa_take(scratch, w.group * p->stride);
    return w;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    return carve(p, state, scratch).group;
}

static sweep_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    const sweep_view w = view(p);
    for (size_t j = 0; j < p->dim; j++) {
        w.counts[j] = 1;
        w.places[j * w.capacity] = p->x[j];
    }
}

static size_t groups(const gpa_population *p, const sweep_view *w) {
    return (p->dim + w->group - 1) / w->group;
}

#define EACH_IN_GROUP(p, w) for (size_t j = (size_t)(w)->s->cursor; j < (p)->dim; j += groups(p, w))

/* The bottom of the parabola through the dip that promises most, or NaN. */
static double dip(const double *x, const double *f, size_t count, double enough, int careful) {
    double lowest = -enough, found = NAN;
    for (size_t k = 1; k + 1 < count; k++) {
        if (f[k] > f[k - 1] || f[k] > f[k + 1]) continue;
        const double width = x[k + 1] - x[k - 1], a = (x[k] - x[k - 1]) / width,
                     b = (x[k + 1] - x[k]) / width;
        const double down = (f[k - 1] - f[k]) / a, up = (f[k + 1] - f[k]) / b;
        const double bend = down + up, move = (down * b - up * a) / (2 * bend);
        const double bottom = f[k] - bend * move * move;
        if (!(bottom < lowest)) continue;
        lowest = bottom;
        /* Parabolas alone may creep, so a lopsided bracket is now and then cut on its far side. */
        const int cut = careful && least(a, b) < 0.25;
        found = x[k] + width * (cut ? (a < b ? 0.38 * b : -0.38 * a) : move);
    }
    return found;
}

/* The middle of the gap through which the flattest parabola would reach below the best. */
static double gap(const double *x, const double *f, size_t count, double enough) {
    double easiest = INFINITY, found = x[0], before = sqrt(f[0] + enough);
    for (size_t k = 1; k < count; k++) {
        const double after = sqrt(f[k] + enough), middle = x[k - 1] + 0.5 * (x[k] - x[k - 1]);
        const double difficulty = (before + after) / (x[k] - x[k - 1]);
        if (difficulty < easiest && middle > x[k - 1] && middle < x[k])
            easiest = difficulty, found = middle;
        before = after;
    }
    return found;
}

/* How far the coordinate's ends lie above the best. */
static double range_of(const sweep_view *w, size_t j) {
    const double *f = w->rises + j * w->capacity, last = f[(size_t)w->counts[j] - 1];
    return most(f[0] < 1e300 ? f[0] : 0, last < 1e300 ? last : 0) + 1e-300;
}

static double next_place(const gpa_population *p, const sweep_view *w, size_t j) {
    const double *x = w->places + j * w->capacity, *f = w->rises + j * w->capacity;
    const size_t count = (size_t)w->counts[j];
    if (x[0] > p->lower[j]) return p->lower[j];
    if (x[count - 1] < p->upper[j]) return p->upper[j];
    const double range = range_of(w, j);
    const size_t round = (size_t)w->s->round;
    const double found = round % 5 ? dip(x, f, count, range * 1e-18, round % 3 == 1) : NAN;
    return found > x[0] && found < x[count - 1] ? found : gap(x, f, count, 1e-4 * range);
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters, (void)key;
    const sweep_view w = view(p);
    gpa_trials trials = {memcpy(w.x, w.goal, 8 * p->stride), (size_t)w.s->combining, p->stride,
                         NULL, NULL};
    const int interacting = w.s->missed > 2.5;
    const int idle = w.s->round > 10 + 2 * w.s->gained_at;
    if (trials.count || interacting || idle || w.s->round + 1 >= (double)w.capacity ||
        p->scores[0] >= GPA_INFEASIBLE)
        return trials;
    EACH_IN_GROUP(p, &w)
    ((double *)memcpy(w.x + trials.count++ * p->stride, p->x, 8 * p->stride))[j] =
        next_place(p, &w, j);
    return trials;
}

static void insert(const sweep_view *w, size_t j, double place, double rise) {
    double *x = w->places + j * w->capacity, *f = w->rises + j * w->capacity;
    const size_t count = (size_t)w->counts[j];
    size_t k = 0;
    while (k < count && x[k] < place) k++;
    if (k < count && x[k] == place) return;
    memmove(x + k + 1, x + k, 8 * (count - k));
    memmove(f + k + 1, f + k, 8 * (count - k));
    x[k] = place;
    f[k] = least(rise, 1e300);
    w->counts[j]++;
    for (size_t i = 0; rise < 0 && i <= count; i++) f[i] = least(f[i] - rise, 1e300);
}

static void tell(gpa_population *p, const double *scores) {
    const sweep_view w = view(p);
    sweep_numbers *s = w.s;
    if (s->combining) {
        const double off = fabs(p->scores[0] - scores[0] - s->promised),
                     extra = s->promised - (p->scores[0] - s->best_score);
        s->missed =
            off > 0.2 * extra + 1e-13 * fabs(scores[0]) ? s->missed + 1 : most(s->missed - 0.5, 0);
    } else {
        const double *x = w.x, *score = scores;
        size_t gains = 0;
        memcpy(w.goal, p->x, 8 * p->stride);
        s->best_score = p->scores[0];
        s->promised = 0;
        EACH_IN_GROUP(p, &w) {
            insert(&w, j, x[j], *score - p->scores[0]);
            if (*score < p->scores[0])
                w.goal[j] = x[j], gains++, s->promised += p->scores[0] - *score;
            if (p->scores[0] - *score > 1e-5 * range_of(&w, j)) s->gained_at = s->round;
            if (*score < s->best_score)
                s->best_score = *score, s->best_place = (double)j, s->best_at = x[j];
            x += p->stride, score++;
        }
        if ((s->combining = gains > 1)) return;
    }
    if (s->best_score < p->scores[0]) {
        p->x[(size_t)s->best_place] = s->best_at;
        p->scores[0] = s->best_score;
    }
    if (s->combining) gpa_population_offer(p, w.goal, scores[0]);
    s->combining = 0;
    s->cursor = (double)(((size_t)s->cursor + 1) % groups(p, &w));
    s->round += !s->cursor;
}

static void follow(gpa_population *p, const double *x, double rise, int disturbed) {
    (void)x;
    sweep_numbers *s = view(p).s;
    s->best_score += rise;
    if (disturbed) s->combining = 0;
}

const gpa_engine ISA(gpa_sweep) = {lay_out, start, ask, tell, NULL, NULL, follow};
