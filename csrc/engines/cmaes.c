/* CMA-ES, with a surrogate that can spare most evaluations (Hansen's lq-CMA-ES, GECCO 2019).

   With the surrogate, a generation is evaluated a few points at a time, the most promising first,
   and only until the surrogate's ranks agree with the true ones. Its minimum is one of the points.

   The one member is the best point so far; at a steady pace it is the mean, and under noise
   an average of the latest means. */
#include "engines/cma_run.h"
#include "engines/surrogate.h"
#include "measures.h"
#include "score.h"

#define AGREEMENT 0.85 /* Kendall's tau, from which the surrogate's ranks are trusted */

typedef struct {
    double fits, evaluated, wanted; /* evaluated: of this generation; wanted: in the next turn */
    /* Under noise: the offspring now; the means averaged; the levels of this window and the last.
     */
    double offspring, averaged, window, level, spread, last_level;
} cmaes_numbers;

typedef struct {
    double *units; /* given: a length for each coordinate */
    cma_view c;
    cmaes_numbers *s;
    surrogate model;
    double *scores, *queue; /* of the offspring: their scores, and their order of evaluation */
    double *average;
    double *guesses, *asked;
} cmaes_view;

static cmaes_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    const size_t form = (size_t)p->settings[CMA_SURROGATE];
    cmaes_view v;
    v.units = gpa_take(state, p->stride);
    v.c = cma_carve(p, state, scratch, form ? state : scratch);
    const size_t count = form ? v.c.offspring : 0;
    v.s = gpa_take(state, sizeof *v.s / 8);
    v.model = ISA(surrogate_carve)(p->dim, form, count > 16 ? count : 16, state, scratch);
    v.scores = gpa_take(state, count);
    v.queue = gpa_take(state, count);
    v.average = gpa_take(state, p->stride);
    v.guesses = gpa_take(scratch, count);
    v.asked = gpa_take(scratch, count * p->stride);
    return v;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    return carve(p, state, scratch).c.offspring;
}

static cmaes_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    cmaes_view v = carve(p, &state, &scratch);
    if (p->settings[CMA_PACE] == PACE_NOISY)
        v.c.offspring = (size_t)most(v.s->offspring, p->settings[CMA_FIRST_OFFSPRING]);
    return v;
}

/* The point for mean + sigma * y. */
static void place(const gpa_population *p, const cmaes_view *v, const double *y, double *out) {
    cma_place(p, &v->c, v->units, y, out);
}

static void sample(const gpa_population *p, const cmaes_view *v, uint64_t key) {
    cma_sample(p, v->c, key);
    for (size_t i = 0; i < v->c.offspring; i++)
        place(p, v, v->c.y + i * p->stride, v->c.x + i * p->stride);
}

/* The surrogate's minimum replaces the first sample. The distribution learns from no longer a
   step than it could have drawn. */
static void inject(const gpa_population *p, const cmaes_view *v) {
    const cma_view *c = &v->c;
    const double n = (double)p->dim;
    ISA(surrogate_minimum)(&v->model, c->x);
    for (size_t j = 0; j < p->dim; j++) {
        c->x[j] = clamp(c->x[j], p->lower[j], p->upper[j]);
        c->z[j] = c->y[j] =
            (unfolded(p, v->units, j, c->x[j]) - c->mean[j]) / (c->s->sigma * v->units[j]);
    }
    for (size_t j = p->dim; j < p->stride; j++) c->x[j] = 0;
    ISA(surrogate_whiten)(c->factor, c->z, p->dim);
    const double length = sqrt(dot(c->z, c->z, p->stride)), longest = sqrt(n) + 2 * n / (n + 2);
    if (length > 1e-9 && length < 1e100) {
        scale_by(c->z, least(1, longest / length), p->stride);
        scale_by(c->y, least(1, longest / length), p->stride);
    } else {
        sample(p, v, p->key);
    }
}

/* Puts the offspring that are not yet evaluated in the surrogate's order. */
static void line_up(const gpa_population *p, const cmaes_view *v) {
    const size_t done = (size_t)v->s->evaluated, left = v->c.offspring - done;
    v->s->wanted = (double)left;
    if (!v->model.s->form) return;
    for (size_t k = 0; k < left; k++)
        v->guesses[k] =
            ISA(surrogate_predict)(&v->model, v->c.x + (size_t)v->queue[done + k] * p->stride);
    const uint32_t *order = gpa_rank(v->guesses, left, v->c.order);
    for (size_t k = 0; k < left; k++) v->guesses[k] = v->queue[done + order[k]];
    memcpy(v->queue + done, v->guesses, 8 * left);
    v->s->wanted =
        least(done ? ceil((double)done / 2) : 1 + floor((double)left / 50), (double)left);
}

static void prepare(const gpa_population *p, const cmaes_view *v, uint64_t key) {
    sample(p, v, gpa_word(key, UINT32_MAX));
    if (v->model.s->form) inject(p, v);
    for (size_t i = 0; i < v->c.offspring; i++) v->queue[i] = (double)i;
    v->s->evaluated = 0;
    line_up(p, v);
}

/* The covariance learns faster, as far as the negative weights leave it positive. */
static void hasten(const gpa_population *p, cma_numbers *s) {
    const double room = 1 / (s->c_1 + s->c_mu * (1 + (double)p->dim * (1 - s->weight_sum)));
    const double factor = clamp(manner_of(p).haste, 1, most(room, 1));
    s->c_1 *= factor, s->c_mu *= factor;
}

static void start(gpa_population *p, uint64_t key) {
    const cmaes_view v = view(p);
    cma_start(p, v.c);
    hasten(p, v.c.s);
    for (size_t j = 0; j < p->dim; j++) v.c.mean[j] = unfolded(p, v.units, j, p->x[j]);
    if (!v.model.richest) return;
    if (p->scores[0] < GPA_INFEASIBLE) ISA(surrogate_add)(&v.model, p->x, p->scores[0]);
    prepare(p, &v, key);
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters;
    const cmaes_view v = view(p);
    const size_t row = p->stride, wanted = (size_t)v.s->wanted;
    if (v.c.s->converged) return (gpa_trials){v.c.x, 0, row, NULL, NULL};
    if (!v.model.richest) {
        sample(p, &v, key);
        return (gpa_trials){v.c.x, v.c.offspring, row, NULL, NULL};
    }
    for (size_t k = 0; k < wanted; k++)
        memcpy(v.asked + k * row, v.c.x + (size_t)v.queue[(size_t)v.s->evaluated + k] * row,
               8 * row);
    return (gpa_trials){v.asked, wanted, row, NULL, NULL};
}

/* Where a window of generations is no better than the last, noise is hiding the slope. The
   offspring are then doubled, and the means from there on are averaged. */
static void outgrow_noise(gpa_population *p, const cmaes_view *v, double median, double spread) {
    cmaes_numbers *s = v->s;
    cma_view c = v->c;
    const double length = 5 + floor(10 * (double)p->dim / (double)c.offspring);
    s->averaged++;
    for (size_t j = 0; j < p->dim; j++)
        v->average[j] += (p->x[j] - v->average[j]) * least(2 / s->averaged, 1);
    for (size_t j = 0; j < p->dim; j++) p->x[j] = clamp(v->average[j], p->lower[j], p->upper[j]);
    s->level += median / length;
    s->spread += least(spread, 1e150) / length;
    if (++s->window < length) return;
    const double noise = 0.5 * s->spread / sqrt(length * (double)c.offspring);
    if (c.s->generation <= length || s->level < s->last_level - noise) {
        s->averaged = 0;
    } else {
        c.offspring =
            (size_t)(s->offspring = least(2 * (double)c.offspring, p->settings[CMA_OFFSPRING]));
        cma_weigh(p, c);
        c.s->sigma *= 2;
    }
    s->last_level = s->level;
    s->window = s->level = s->spread = 0;
}

/* `ranks` order the offspring; `scores` are those of the `count` that were evaluated. */
static void learn(gpa_population *p, const cmaes_view *v, const double *ranks, const double *scores,
                  size_t count) {
    const cma_view *c = &v->c;
    const int alive =
        cma_update(p, *c, gpa_rank(ranks, c->offspring, c->order), v->units, cma_room(p, v->units));
    const uint32_t *order = gpa_rank(scores, count, c->order);
    const double best = scores[order[0]], spread = scores[order[3 * count / 4]] - best;
    c->s->converged = !alive || (p->settings[CMA_PACE] == PACE_ENDING &&
                                 has_converged(p, c, best, scores[order[count / 2]], spread));
    if (p->settings[CMA_PACE] == PACE_ENDING) return;
    place(p, v, memset(c->y_mean, 0, 8 * p->stride), p->x);
    if (p->settings[CMA_PACE] == PACE_NOISY) outgrow_noise(p, v, scores[order[count / 2]], spread);
}

static void refit(const gpa_population *p, const cmaes_view *v) {
    const surrogate *m = &v->model;
    place(p, v, memset(v->c.y_mean, 0, 8 * p->stride), m->origin);
    for (size_t i = 0; i < p->dim; i++)
        for (size_t j = 0; j < p->stride; j++)
            m->frame[i * p->stride + j] =
                v->c.s->sigma * v->c.factor[i * p->stride + j] * v->units[j];
    ISA(surrogate_fit)(m);
}

static void tell_some(gpa_population *p, const cmaes_view *v, const double *scores) {
    const surrogate *m = &v->model;
    const size_t count = v->c.offspring;
    int usable = v->s->fits++ < p->settings[CMA_FITS];
    for (size_t k = 0; k < p->asked; k++) {
        v->scores[(size_t)v->queue[(size_t)v->s->evaluated++]] = scores[k];
        if (scores[k] < GPA_INFEASIBLE) ISA(surrogate_add)(m, v->asked + k * p->stride, scores[k]);
        usable &= scores[k] < GPA_INFEASIBLE;
    }
    m->s->form = SURROGATE_NONE;
    if (usable) refit(p, v);
    const size_t done = (size_t)v->s->evaluated;
    if (done == count) {
        learn(p, v, v->scores, v->scores, count);
    } else {
        const double tested = most(15, least(1.2 * (double)done, 0.75 * (double)count));
        if (!m->s->form || ISA(surrogate_agreement)(m, (size_t)tested) < AGREEMENT) {
            line_up(p, v);
            return;
        }
        for (size_t i = 0; i < count; i++)
            v->guesses[i] = ISA(surrogate_predict)(m, v->c.x + i * p->stride);
        /* The agreement has left the latest true values in `truth`. */
        learn(p, v, v->guesses, m->truth, (size_t)least(m->s->added, least(15, (double)count)));
    }
    if (!v->c.s->converged) prepare(p, v, p->key);
}

static void tell(gpa_population *p, const double *scores) {
    const cmaes_view v = view(p);
    const double *asked = v.model.richest ? v.asked : v.c.x;
    size_t best = 0;
    for (size_t i = 1; i < p->asked; i++) best = scores[i] < scores[best] ? i : best;
    gpa_population_offer(p, asked + best * p->stride, scores[best]);
    if (v.model.richest)
        tell_some(p, &v, scores);
    else
        learn(p, &v, scores, scores, v.c.offspring);
}

/* A run with a surrogate cannot go on, since the surrogate's points are out of date. */
static void follow(gpa_population *p, const double *x, double rise, int disturbed) {
    const cmaes_view v = view(p);
    cma_follow(p, &v.c, v.units, x, rise, disturbed);
    if (disturbed && v.c.s->converged && !v.model.richest) v.c.s->converged = !factorise(p, &v.c);
}

const gpa_engine ISA(gpa_cmaes) = {lay_out, start, ask, tell, NULL, NULL, follow};
