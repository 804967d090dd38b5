#define _POSIX_C_SOURCE 200809L
#include "evolve.h"

#include "clock.h"
#include "math/rng.h"

typedef struct {
    double *values, *scores, *journal;
    uint64_t *kept;
} workspace;

static size_t lay_out(const gpa_population *p, const gpa_problem *problem, double *memory,
                      workspace *w) {
    gpa_arena arena = {memory, 0};
    size_t most = p->batch > p->capacity ? p->batch : p->capacity;
    w->values = gpa_take(&arena, most);
    w->scores = gpa_take(&arena, most);
    w->kept = gpa_take(&arena, most);
    w->journal = gpa_take(
        &arena, problem->cache_size ? problem->suite->journal_size(problem, p->capacity) : 0);
    return arena.used;
}

static int fill_cache(gpa_population *p, const gpa_problem *problem, double *values) {
    p->cache_size = problem->cache_size;
    if (!p->cache && !(p->cache = gpa_allocate(p->capacity * p->cache_size))) return -1;
    gpa_population_cancel(p);
    gpa_trials members = {p->x, gpa_size(p), p->stride, NULL, NULL};
    problem->suite->evaluate(problem, &members, p->cache, values);
    p->cache_valid = 1;
    return 0;
}

static gpa_outcome generation(gpa_population *p, const double *parameters, uint64_t key,
                              const gpa_problem *problem, gpa_pool *pool, gpa_tally *tally,
                              int64_t cap, const workspace *w) {
    gpa_trials trials;
    if (gpa_population_ask(p, parameters, key, &trials)) return GPA_NO_MEMORY;
    if (!trials.count) return GPA_CONVERGED;
    if (tally->evaluations + (int64_t)trials.count > cap) {
        gpa_population_cancel(p);
        return GPA_AT_CAP;
    }
    if (trials.start && problem->cache_size) {
        if (!p->cache_valid &&
            (fill_cache(p, problem, w->values) || gpa_population_ask(p, parameters, key, &trials)))
            return GPA_NO_MEMORY;
        problem->suite->update(problem, &trials, p->cache, w->journal, w->values);
        gpa_tally_record(tally, &trials, w->values, NULL, w->scores);
        for (size_t i = 0; i < trials.count; i++)
            w->kept[i] = -(uint64_t)(w->scores[i] <= p->scores[i]);
        problem->suite->revert(problem, trials.count, w->kept, p->cache, w->journal);
    } else {
        gpa_pool_evaluate(pool, problem, &trials, w->values);
        gpa_tally_record(tally, &trials, w->values, NULL, w->scores);
        p->cache_valid = 0;
    }
    gpa_population_tell(p, w->scores, NULL);
    tally->generations++;
    return GPA_AT_LIMIT;
}

gpa_outcome gpa_evolve(gpa_population *p, const double *parameters, uint64_t key,
                       const gpa_problem *problem, gpa_pool *pool, gpa_tally *tally,
                       const gpa_limits *limits) {
    workspace w;
    double *memory = gpa_allocate(lay_out(p, problem, NULL, &w));
    if (!memory) return GPA_NO_MEMORY;
    lay_out(p, problem, memory, &w);
    const double deadline = gpa_now() + limits->seconds;
    gpa_outcome outcome = GPA_AT_LIMIT;
    int64_t timed_at = tally->evaluations;
    while (outcome == GPA_AT_LIMIT && gpa_within(tally, limits)) {
        outcome = generation(p, parameters, gpa_word(key, (uint64_t)tally->generations), problem,
                             pool, tally, limits->cap, &w);
        /* Reading the clock costs as much as an evaluation, so it is not done every time. */
        if (limits->seconds > 0 && tally->evaluations - timed_at < 512) continue;
        if (gpa_now() >= deadline) break;
        timed_at = tally->evaluations;
    }
    gpa_free(memory);
    return outcome;
}
