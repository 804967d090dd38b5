/* Runs every engine on every function, on each instruction path that this CPU has and on the
   8-lane emulation. It fails unless all paths give the same bits, cached evaluation equals full
   evaluation, and every point is inside its box. The digest it prints must also be the same for
   every compiler and architecture; csrc/tests/run compares them. */
#include <stdio.h>

#include "evolve.h"
#include "kernels.h"
#include "math/rng.h"
#include "measures.h"
#include "score.h"

extern const gpa_kernels gpa_kernels_wide;

#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (condition) break;                                                                      \
        fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                    \
        exit(1);                                                                                   \
    } while (0)

typedef struct {
    gpa_engine_kind kind;
    size_t size;
    int64_t generations;
    double settings[GPA_MAX_SETTINGS], parameters[GPA_MAX_PARAMETERS];
} trial_run;

static const trial_run RUNS[] = {
    {GPA_DE, 13, 12, {0}, {0.5, 0.5, 1, 1}},
    {GPA_DE, 70, 4, {0}, {0.9, 0.8, 4, 1}},
    {GPA_DE, 3, 6, {0}, {2, 1, 0, 1}},
    {GPA_DE, 5, 6, {0}, {0.5, 0, 3, 1}},
    {GPA_DE, 9, 6, {0}, {0.7, 0.4, 2, 0}},
    {GPA_DE, 11, 9, {1, 0, 1, 5}, {0, 0, 5, 0}},
    {GPA_DE, 21, 12, {2.6, 0.11, 2, 6, 4, 150}, {0, 0, 5, 0}},
    {GPA_DE, 21, 12, {0, 0, 2, 6, 4, 150}, {0, 0, 1, 1}},
    {GPA_PSO, 10, 6, {0}, {0.9, 2, 2, 3}},
    {GPA_PSO, 2, 4, {0}, {0.5, 1.5, 1.5, 1}},
    {GPA_CMA, 1, 16, {7, 0.3}, {1e300}},
    {GPA_NEWTON, 1, 20, {0}, {0}},
    {GPA_COMPASS, 1, 14, {0.4}, {0}},
    {GPA_SRTDE, 19, 12, {150}, {0}},
};

static uint64_t digested(uint64_t digest, const double *x, size_t count) {
    for (size_t i = 0; i < count; i++) digest = gpa_word(digest, isnan(x[i]) ? 1 : gpa_bits(x[i]));
    return digest;
}

static double *uniform(const gpa_kernels *k, uint64_t key, size_t count, double reach) {
    double *x = malloc(8 * count);
    REQUIRE(x);
    k->sample(GPA_UNIFORM, key, x, count);
    for (size_t i = 0; i < count; i++) x[i] = reach * (2 * x[i] - 1);
    return x;
}

static uint64_t check_functions(const gpa_kernels *k) {
    enum { COUNT = 4099 };
    static const double EDGES[] = {0, -0.0, 1, -1, INFINITY, -INFINITY, NAN, 5e-324, 1.7e308};
    double x[COUNT], out[COUNT], *y = uniform(k, 2, COUNT, 30);
    uint64_t digest = 0;
    for (int spread = 0; spread < 2; spread++) {
        for (size_t i = 0; i < COUNT; i++)
            x[i] = spread ? gpa_from_bits(gpa_word(1, i)) : 25 * y[COUNT - 1 - i];
        memcpy(x, EDGES, sizeof EDGES);
        for (gpa_function f = GPA_SIN; f <= GPA_POW; f++) {
            k->apply(f, x, y, out, COUNT);
            digest = digested(digest, out, COUNT);
        }
    }
    for (gpa_distribution d = GPA_UNIFORM; d <= GPA_CAUCHY; d++) {
        k->sample(d, 3, out, COUNT);
        digest = digested(digest, out, COUNT);
    }
    free(y);
    return digest;
}

/* The slow way: ask, take it back, ask a copy, and evaluate in full. */
static gpa_population *step_by_step(gpa_population *p, const trial_run *run,
                                    const gpa_problem *problem) {
    for (int64_t g = 0; g < run->generations; g++) {
        gpa_trials trials;
        double values[128];
        REQUIRE(!gpa_population_ask(p, run->parameters, gpa_word(7, g), &trials));
        gpa_population *copy = gpa_population_copy(p);
        gpa_population_free(p);
        REQUIRE((p = copy) && !gpa_population_ask(p, run->parameters, gpa_word(7, g), &trials));
        if (!trials.count) break;
        problem->suite->evaluate(problem, &trials, NULL, values);
        for (size_t i = 0; i < trials.count; i++) {
            const double *x = trials.x + i * trials.stride;
            for (size_t j = 0; j < p->dim; j++) REQUIRE(x[j] >= p->lower[j] && x[j] <= p->upper[j]);
            values[i] = gpa_score(values[i], 0);
        }
        gpa_population_tell(p, values);
    }
    return p;
}

static uint64_t check_run(const gpa_kernels *k, const trial_run *run, const gpa_problem *problem) {
    const size_t dim = problem->dim;
    double *points = uniform(k, 4, run->size * dim, 60), lower[1000], upper[1000];
    for (size_t j = 0; j < dim; j++) lower[j] = -(upper[j] = 60);
    gpa_population *fast = gpa_population_make(k->engines[run->kind], run->settings, run->size, dim,
                                               points, lower, upper);
    REQUIRE(fast);
    gpa_population *slow = step_by_step(gpa_population_copy(fast), run, problem);
    gpa_tally *tally = gpa_tally_make(dim, NULL);
    gpa_limits limits = {run->generations, INT64_MAX, INT64_MAX, INT64_MAX, -INFINITY, INFINITY};
    REQUIRE(tally &&
            gpa_evolve(fast, run->parameters, 7, problem, tally, &limits) != GPA_NO_MEMORY);
    REQUIRE(!memcmp(fast->state, slow->state, 8 * fast->state_size));
    /* Only a local search can meet a better point, as a probe, and not have moved there. */
    double best = fast->scores[gpa_population_best(fast)];
    int probing = run->kind == GPA_NEWTON || run->kind == GPA_COMPASS;
    REQUIRE(probing ? tally->score <= best : tally->score == best);

    gpa_population_inherit(fast, slow);
    gpa_measures m = gpa_measure(fast->scores, gpa_size(fast));
    uint64_t digest = digested(digested(0, fast->state, fast->state_size), tally->x, dim);
    digest = digested(digest, (double[]){m.failed, m.mean, m.spread}, 3);
    gpa_population_free(fast);
    gpa_population_free(slow);
    free(tally);
    free(points);
    return digest;
}

static uint64_t check_problem(const gpa_kernels *k, const gpa_suite *suite, int function,
                              size_t dim, size_t runs) {
    double *shift = uniform(k, 5, 5 * dim, 40);
    double *rotations = uniform(k, 6, suite == k->cec ? 6 * dim * dim : 1, sqrt(3 / (double)dim));
    gpa_problem *problem = suite->make(function, dim, -450, shift, rotations);
    REQUIRE(problem);
    uint64_t digest = 0;
    for (size_t r = 0; r < runs; r++) digest = gpa_word(digest, check_run(k, &RUNS[r], problem));
    gpa_free(problem);
    free(shift);
    free(rotations);
    return digest;
}

static uint64_t check_path(const gpa_kernels *k) {
    static const size_t SOCO_DIMS[] = {8, 11, 37, 70, 1000}, CEC_DIMS[] = {2, 5, 10, 100};
    const size_t all = sizeof RUNS / sizeof *RUNS;
    uint64_t digest = check_functions(k);
    for (size_t d = 0; d < 5; d++)
        for (int f = 1; f <= 19; f++)
            digest ^= gpa_word(f, check_problem(k, k->soco, f, SOCO_DIMS[d], d < 3 ? all : 5 - d));
    for (size_t d = 0; d < 4; d++)
        for (int f = 1; f <= 28; f++)
            digest ^= gpa_word(f, check_problem(k, k->cec, f, CEC_DIMS[d], d < 2 ? all : 1));
    return digest;
}

int main(void) {
    const gpa_kernels *paths[GPA_MAX_PATHS + 1];
    size_t count = gpa_available_kernels(paths);
    paths[count++] = &gpa_kernels_wide;
    uint64_t digests[GPA_MAX_PATHS + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        digests[i] = check_path(paths[i]);
        fprintf(stderr, "  %-7s %016llx\n", paths[i]->name, (unsigned long long)digests[i]);
        REQUIRE(digests[i] == digests[0]);
    }
    printf("%016llx\n", (unsigned long long)digests[0]);
    return 0;
}
