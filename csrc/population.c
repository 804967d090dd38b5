#include "population.h"

#include <math.h>

static void point_into_state(gpa_population *p) {
    gpa_arena arena = {p->state, 0};
    p->header = gpa_take(&arena, sizeof(gpa_header) / 8);
    p->lower = gpa_take(&arena, p->stride);
    p->upper = gpa_take(&arena, p->stride);
    p->scores = gpa_take(&arena, p->capacity);
    p->x = gpa_take(&arena, p->capacity * p->stride);
    p->own_offset = arena.used;
}

gpa_population *gpa_population_make(const gpa_engine *engine, const double *settings, size_t size,
                                    size_t dim, const double *points, const double *lower,
                                    const double *upper) {
    gpa_population *p = malloc(sizeof *p);
    if (!p) return NULL;
    *p =
        (gpa_population){.engine = engine, .dim = dim, .stride = gpa_padded(dim), .capacity = size};
    memcpy(p->settings, settings, sizeof p->settings);
    point_into_state(p);
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    p->batch = engine->lay_out(p, &state, &scratch);
    p->state_size = state.used;
    p->scratch_size = scratch.used;
    if (!(p->state = gpa_allocate_zeros(p->state_size))) {
        free(p);
        return NULL;
    }
    point_into_state(p);
    p->header->size = (double)size;
    memcpy(p->lower, lower, 8 * dim);
    memcpy(p->upper, upper, 8 * dim);
    for (size_t i = 0; i < size; i++) memcpy(p->x + i * p->stride, points + i * dim, 8 * dim);
    return p;
}

gpa_population *gpa_population_copy(gpa_population *original) {
    gpa_population_cancel(original);
    gpa_population *p = malloc(sizeof *p);
    if (!p) return NULL;
    *p = *original;
    p->scratch = NULL;
    p->state = gpa_allocate(p->state_size);
    p->cache = p->cache_valid ? gpa_allocate(p->capacity * p->cache_size) : NULL;
    if (!p->state || (p->cache_valid && !p->cache)) {
        gpa_population_free(p);
        return NULL;
    }
    memcpy(p->state, original->state, 8 * p->state_size);
    if (p->cache) memcpy(p->cache, original->cache, 8 * gpa_size(original) * p->cache_size);
    point_into_state(p);
    return p;
}

int gpa_population_ask(gpa_population *p, const double *parameters, uint64_t key, gpa_trials *out) {
    gpa_population_cancel(p);
    if (!p->scratch && !(p->scratch = gpa_allocate(p->scratch_size))) return -1;
    *out = p->header->scored ? p->engine->ask(p, parameters, key)
                             : (gpa_trials){p->x, gpa_size(p), p->stride, NULL, NULL};
    p->asked = out->count;
    p->span_start = out->start, p->span_length = out->length;
    p->open = out->count > 0;
    p->key = key;
    memcpy(p->parameters, parameters, sizeof p->parameters);
    return 0;
}

void gpa_population_tell(gpa_population *p, const double *scores, const double *outputs) {
    p->open = 0;
    p->outputs = outputs ? outputs : scores;
    p->header->evaluations += (double)p->asked;
    if (p->header->scored) {
        p->engine->tell(p, scores);
        return;
    }
    memcpy(p->scores, scores, 8 * p->asked);
    p->header->scored = 1;
    p->engine->start(p, p->key);
}

void gpa_population_cancel(gpa_population *p) {
    if (!p->open) return;
    if (p->header->scored && p->engine->cancel) p->engine->cancel(p);
    p->open = 0;
}

void gpa_population_rest(gpa_population *p) {
    gpa_population_cancel(p);
    gpa_free(p->scratch);
    gpa_free(p->cache);
    p->scratch = p->cache = NULL;
    p->cache_valid = 0;
}

void gpa_population_free(gpa_population *p) {
    if (!p) return;
    gpa_free(p->scratch);
    gpa_free(p->cache);
    gpa_free(p->state);
    free(p);
}

size_t gpa_population_best(const gpa_population *p) {
    size_t best = 0;
    double lowest = p->scores[0];
    for (size_t i = 1, size = gpa_size(p); i < size; i++)
        if (p->scores[i] < lowest) lowest = p->scores[best = i];
    return best;
}

size_t gpa_worst(const double *scores, size_t count) {
    size_t worst = 0;
    double highest = scores[0];
    for (size_t i = 1; i < count; i++)
        if (scores[i] > highest) highest = scores[worst = i];
    return worst;
}

double gpa_shrunk_size(const gpa_population *p, double last, double budget) {
    double first = (double)p->capacity, spent = fmin(p->header->evaluations / budget, 1);
    return floor(first + (last - first) * spent + 0.5);
}

static void copy_member(gpa_population *p, size_t to, const gpa_population *donor, size_t from) {
    p->scores[to] = donor->scores[from];
    memcpy(p->x + to * p->stride, donor->x + from * p->stride, 8 * p->stride);
    if (p->engine->inherit) p->engine->inherit(p, to, donor, from);
}

void gpa_population_inherit(gpa_population *p, const gpa_population *donor) {
    size_t to = gpa_worst(p->scores, gpa_size(p)), from = gpa_population_best(donor);
    if (p == donor || donor->scores[from] >= p->scores[to]) return;
    copy_member(p, to, donor, from);
    p->cache_valid = 0;
}

void gpa_population_offer(gpa_population *p, const double *x, double score) {
    if (score > p->scores[0]) return;
    p->scores[0] = score;
    memcpy(p->x, x, 8 * p->stride);
}

int gpa_population_move(gpa_population *p, const double *x, double score, int disturbed) {
    gpa_population_cancel(p);
    if (!p->scratch && !(p->scratch = gpa_allocate(p->scratch_size))) return -1;
    if (p->engine->follow) p->engine->follow(p, x, score - p->scores[0], disturbed);
    p->scores[0] = score;
    memcpy(p->x, x, 8 * p->dim);
    return 0;
}

void gpa_population_drop_worst(gpa_population *p) {
    size_t worst = gpa_worst(p->scores, gpa_size(p)), last = gpa_size(p) - 1;
    p->header->size = (double)last;
    if (worst == last) return;
    copy_member(p, worst, p, last);
    if (p->cache_valid)
        memcpy(p->cache + worst * p->cache_size, p->cache + last * p->cache_size,
               8 * p->cache_size);
}
