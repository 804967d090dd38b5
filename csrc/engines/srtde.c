/* DE driven by its success rate, after L-SRTDE (Stanovov and Semenkin, CEC 2024), with
   synchronous generations.

   It keeps two populations. The members are the best points so far. Trials start from the
   newest successes, which replace each other in turn whatever their scores, and so keep
   drifting where plain DE would stall. Both shrink linearly over the budget. */
#include "engines/trials.h"
#include "math/algebra.h"
#include "math/vrandom.h"
#include "measures.h"

#define MEMORY 5
#define FINAL_SIZE 4

/* gpa/engines/srtde.py follows this order. Unless the grain is 0, sizes are multiples of it.
   REDRAWING is the share of the budget during which `redraw_outside` applies. */
enum { SRTDE_BUDGET, SRTDE_GRAIN, SRTDE_REDRAWING };
enum { WORD_PARENT_BEST, WORD_PARTNERS, WORD_FORCED_SLOT, WORD_F, WORD_CR, WORD_CROSSOVER };

typedef struct {
    double success_rate, oldest, next_slot, memory[MEMORY];
} srtde_numbers;

typedef struct {
    srtde_numbers *s;
    double *newest, *newest_scores;
    double *ranking; /* the members' indices, best first */
    double *trials, *f, *cr, *winning;
    uint64_t *keys, *parent, *best, *partner, *other, *forced, *words;
    uint32_t *order, *source;
} srtde_view;

static srtde_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    const size_t n = p->capacity;
    srtde_view d;
    d.s = gpa_take(state, sizeof *d.s / 8);
    d.newest = gpa_take(state, n * p->stride);
    d.newest_scores = gpa_take(state, n);
    d.ranking = gpa_take(state, n);
    d.trials = gpa_take(scratch, n * p->stride);
    d.f = gpa_take(scratch, n);
    d.cr = gpa_take(scratch, n);
    d.winning = gpa_take(scratch, n);
    uint64_t **lists[] = {&d.keys, &d.parent, &d.best, &d.partner, &d.other, &d.forced};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) *lists[i] = gpa_take(scratch, n);
    d.words = gpa_take(scratch, crossover_words(p));
    d.order = gpa_take(scratch, n);
    d.source = gpa_take(scratch, n);
    return d;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    carve(p, state, scratch);
    return p->capacity;
}

static srtde_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

static void rank_members(const gpa_population *p, const srtde_view *d) {
    const uint32_t *order = gpa_rank(p->scores, gpa_size(p), d->order);
    for (size_t i = 0; i < gpa_size(p); i++) d->ranking[i] = order[i];
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    const srtde_view d = view(p);
    memcpy(d.newest, p->x, 8 * p->capacity * p->stride);
    memcpy(d.newest_scores, p->scores, 8 * p->capacity);
    d.s->success_rate = 0.5;
    for (int h = 0; h < MEMORY; h++) d.s->memory[h] = 1;
    rank_members(p, &d);
}

/* The more trials succeed, the longer the steps and the greedier the choice of a leader. */
static void draw(const gpa_population *p, const srtde_view *d, uint64_t key) {
    const double n = p->header->size, rate = d->s->success_rate, fading = scalar_exp(-10 * rate);
    const double mean_f = 0.4 + 0.25 * (1 - fading) / (1 + fading);
    const double leaders = most(2, floor(0.7 * n * scalar_exp(-7 * rate)));
    for (size_t i = 0; i < (size_t)n; i += LANES) {
        vu keys = vwords(key, i), first = vword(keys, WORD_PARENT_BEST);
        vu second = vword(keys, WORD_PARTNERS), third = vword(keys, WORD_FORCED_SLOT);
        /* The partner's rank r has a weight of exp(-3 r / n); 0.95 is 1 - exp(-3). */
        vd rank = vlog_normal(1 - 0.95 * vuniform_high(second)) * (-n / 3);
        vstore_words(d->keys + i, keys);
        vstore_words(d->parent + i, vto_words(vfloor(vuniform_high(first) * n)));
        vstore_words(d->best + i, vto_words(vfloor(vuniform_low(first) * leaders)));
        vstore_words(d->partner + i, vto_words(vfloor(vabs(rank))));
        vstore_words(d->other + i, vto_words(vfloor(vuniform_low(second) * n)));
        vstore_words(d->forced + i, vto_words(vfloor(vuniform_high(third) * (double)p->dim)));
        vu slot = vto_words(vfloor(vuniform_low(third) * MEMORY));
        vd mean_cr = {0};
        EACH_LANE(k) LANE(mean_cr, k) = d->s->memory[LANE(slot, k)];
        vstore(d->f + i, mean_f + 0.02 * vnormal(vword(keys, WORD_F)));
        vstore(d->cr + i, vclamp(mean_cr + 0.05 * vnormal(vword(keys, WORD_CR)), vset(0), vset(1)));
    }
}

/* The authors' rule at the bounds: a coordinate that has left the box is drawn afresh. That keeps
   the population diverse, but never reaches a minimum on a bound, as going halfway there does. */
static void redraw_outside(const gpa_population *p, const double *const x[5], double f,
                           uint64_t key, double *trial) {
    for (size_t j = 0; j < p->stride; j += LANES) {
        const vd lower = vload(p->lower + j), upper = vload(p->upper + j), kept = vload(trial + j);
        const vd mutant = mutant_at(x, 2, f, j);
        const vu outside =
            (MASK(mutant < lower) | MASK(mutant > upper)) & MASK(kept != vload(x[0] + j));
        if (!vany(outside)) continue;
        const vd u = vuniform(vwords(key, WORD_CROSSOVER + crossover_words(p) + j));
        vstore(trial + j,
               vselect(outside, vclamp(lower * (1 - u) + upper * u, lower, upper), kept));
    }
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters;
    const srtde_view d = view(p);
    const gpa_population own = *p;
    const size_t size = gpa_size(p), row = p->stride;
    const int redraws =
        p->header->evaluations < p->settings[SRTDE_REDRAWING] * p->settings[SRTDE_BUDGET];
    draw(p, &d, key);
    const uint32_t *by_score = gpa_rank(d.newest_scores, size, d.order);
    for (size_t i = 0; i < size; i++) {
        const double *parent = d.newest + d.parent[i] * row;
        const double *x[5] = {parent, own.x + (size_t)d.ranking[d.best[i]] * row, parent,
                              d.newest + by_score[d.partner[i]] * row, own.x + d.other[i] * row};
        vfill_words(d.words, d.keys[i], WORD_CROSSOVER, crossover_words(p));
        binomial_trial(&own, x, 2, d.f[i], d.cr[i], parent, d.forced[i], d.words,
                       d.trials + i * row);
        if (redraws) redraw_outside(&own, x, d.f[i], d.keys[i], d.trials + i * row);
    }
    return (gpa_trials){d.trials, size, row, NULL, NULL};
}

/* Lists the successful trials in `source`, and learns CR from them. */
static size_t learn(const gpa_population *p, const srtde_view *d, const double *scores) {
    size_t successes = 0;
    double largest = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < gpa_size(p); i++) {
        double gain = d->newest_scores[d->parent[i]] - scores[i];
        d->source[successes] = (uint32_t)i;
        successes += gain >= 0;
        largest = most(gain, largest);
    }
    for (size_t k = 0; largest > 0 && k < successes; k++) {
        const size_t i = d->source[k];
        const double *trial = d->trials + i * p->stride,
                     *parent = d->newest + d->parent[i] * p->stride;
        size_t crossed = 0;
        for (size_t j = 0; j < p->dim; j++) crossed += trial[j] != parent[j];
        double cr = (double)crossed / (double)p->dim;
        double weight = (d->newest_scores[d->parent[i]] - scores[i]) / largest;
        sum += weight * cr;
        squares += weight * cr * cr;
    }
    if (sum > 0) {
        double *slot = d->s->memory + (size_t)d->s->next_slot++ % MEMORY;
        *slot = 0.5 * (*slot + squares / sum);
    }
    d->s->success_rate = (double)successes / p->header->size;
    return successes;
}

/* The best successes displace the worst members. */
static void admit(gpa_population *p, const srtde_view *d, const double *scores, size_t successes) {
    for (size_t k = 0; k < successes; k++) d->winning[k] = scores[d->source[k]];
    const uint32_t *order = gpa_rank(d->winning, successes, d->order);
    for (size_t k = 0; k < successes; k++) {
        size_t i = d->source[order[k]], worst = (size_t)d->ranking[gpa_size(p) - 1 - k];
        if (scores[i] > p->scores[worst]) break;
        p->scores[worst] = scores[i];
        memcpy(p->x + worst * p->stride, d->trials + i * p->stride, 8 * p->stride);
    }
}

static void put_newest(const gpa_population *p, const srtde_view *d, size_t slot, const double *x,
                       double score) {
    d->newest_scores[slot] = score;
    memmove(d->newest + slot * p->stride, x, 8 * p->stride);
}

static void tell(gpa_population *p, const double *scores) {
    const srtde_view d = view(p);
    const size_t successes = learn(p, &d, scores);
    admit(p, &d, scores, successes);
    for (size_t k = 0; k < successes; k++) {
        size_t i = d.source[k], slot = (size_t)d.s->oldest % gpa_size(p);
        put_newest(p, &d, slot, d.trials + i * p->stride, scores[i]);
        d.s->oldest = (double)slot + 1;
    }
    const double grain = most(p->settings[SRTDE_GRAIN], 1);
    const double size =
        ceil(gpa_shrunk_size(p, FINAL_SIZE, p->settings[SRTDE_BUDGET]) / grain) * grain;
    while (p->header->size > size) {
        size_t last = gpa_size(p) - 1, worst = gpa_worst(d.newest_scores, last + 1);
        put_newest(p, &d, worst, d.newest + last * p->stride, d.newest_scores[last]);
        gpa_population_drop_worst(p);
    }
    rank_members(p, &d);
}

const gpa_engine ISA(gpa_srtde) = {lay_out, start, ask, tell, NULL, NULL, NULL};
