/* Runs every engine on every function, on each instruction path that this CPU has and on the
   8-lane emulation. It fails unless all paths give the same bits, cached evaluation equals full
   evaluation, and every point is inside its box. It prints a digest for each version of seeded
   results, which must be the same for every compiler and architecture; csrc/tests/run compares
   them. */
#include <stdio.h>

#include "evolve.h"
#include "exact_fma.h"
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

/* The engines that numerics 2 added. They are given a length for each coordinate. */
static const trial_run RUNS_2[] = {
    {GPA_CMAES, 1, 16, {7, 0.3}, {1e300}},
    {GPA_CMAES, 1, 50, {8, 0.2, 3, 40}, {1e300}},
    {GPA_CMAES, 1, 40, {24, 0.2, 0, 0, 2, 6}, {1e300}},
    {GPA_SQP, 1, 40, {1, 0, 1000, 0.5}, {1e300}},
    {GPA_TRUST, 1, 40, {0.2, 30}, {1e300}},
    {GPA_SWEEP, 1, 30, {12, 4}, {0}},
    {GPA_SRTDE, 19, 12, {150, 0, 0.4}, {0}},
};

/* DE and PSO under a tuner. The last two settings are the inner engine and the tuner's words, and
   the first parameter is the budget. Then the searches of many variables, and of blocks. */
static const trial_run RUNS_3[] = {
    {GPA_TUNED, 13, 40, {0, 0, 0, 0, 0, 0, GPA_DE}, {600}},
    {GPA_TUNED, 2, 40, {0, 0, 0, 0, 0, 0, GPA_PSO}, {50}},
    {GPA_LIMITED_CMA, 1, 30, {12, 0.2}, {1e300}},
    {GPA_CMAES, 1, 30, {12, 0.2, 0, 0, 0, 0, 1}, {1e300}},
    {GPA_NEWTON, 1, 40, {100, 8}, {0}},
    {GPA_NEWTON, 1, 400, {5000, 8}, {0}}, /* long enough to forget steps */
};

/* Two continuous parameters, then one with three values and one with two. */
static void wire(gpa_population *p) {
    static const gpa_tuned_parameter TUNED[] = {{GPA_CONTINUOUS, 0, 1, 0, 0},
                                                {GPA_CONTINUOUS, 0.2, 1, 0, 0},
                                                {GPA_ORDERED, 0, 2, 0, 0},
                                                {GPA_CATEGORICAL, 0, 1, 0, 0}};
    const double first = p->settings[GPA_MAX_SETTINGS - 2] == GPA_PSO; /* a radius is at least 1 */
    double *row = p->state + p->own_offset;
    for (size_t i = 0; i < GPA_MAX_PARAMETERS; i++, row += 1 + GPA_MOST_LEVELS)
        if (i < 4) row[0] = (double)i + 1, row[1] = first, row[2] = 1, row[3] = 2;
    *(gpa_tuner *)row = (gpa_tuner){.parameters = 4, .coordinates = 5, .pace = 1};
    memcpy((gpa_tuner *)row + 1, TUNED, sizeof TUNED);
}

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
        gpa_population_tell(p, values, NULL);
    }
    return p;
}

static uint64_t check_run(const gpa_kernels *k, const trial_run *run, const gpa_problem *problem) {
    const size_t dim = problem->dim;
    double *points = uniform(k, 4, run->size * dim, 60), lower[1000], upper[1000];
    for (size_t j = 0; j < dim; j++) lower[j] = -(upper[j] = 60);
    const int tuned = run->kind == GPA_TUNED, added = run->kind >= GPA_SQP && !tuned;
    double settings[GPA_MAX_SETTINGS];
    memcpy(settings, run->settings, sizeof settings);
    if (tuned)
        settings[GPA_MAX_SETTINGS - 1] =
            (double)gpa_tuner_words(gpa_tuner_head(4, 5), run->size, dim);
    gpa_population *fast =
        gpa_population_make(k->engines[run->kind], settings, run->size, dim, points, lower, upper);
    REQUIRE(fast);
    if (tuned) wire(fast);
    for (size_t j = 0; added && run->kind != GPA_SWEEP && j < dim; j++)
        fast->state[fast->own_offset + j] = 120;
    gpa_population *slow = step_by_step(gpa_population_copy(fast), run, problem);
    gpa_tally *tally = gpa_tally_make(dim, NULL);
    gpa_limits limits = {run->generations, INT64_MAX, INT64_MAX, INT64_MAX, -INFINITY, INFINITY};
    REQUIRE(tally &&
            gpa_evolve(fast, run->parameters, 7, problem, NULL, tally, &limits) != GPA_NO_MEMORY);
    REQUIRE(!memcmp(fast->state, slow->state, 8 * fast->state_size));
    /* Only a local search can meet a better point, as a probe, and not have moved there. */
    double best = fast->scores[gpa_population_best(fast)];
    int probing = run->kind == GPA_NEWTON || run->kind == GPA_COMPASS || run->kind == GPA_SWEEP;
    REQUIRE(probing ? tally->score <= best : tally->score == best);

    if (!tuned) gpa_population_inherit(fast, slow);
    gpa_measures m = gpa_measure(fast->scores, gpa_size(fast));
    uint64_t digest = digested(digested(0, fast->state, fast->state_size), tally->x, dim);
    digest = digested(digest, (double[]){m.failed, m.mean, m.spread}, 3);
    if (fast->engine->follow) {
        gpa_population_rest(slow);
        REQUIRE(!gpa_population_move(slow, points, 1e30, 1));
        slow = step_by_step(slow, run, problem);
    }
    gpa_population_free(fast);
    gpa_population_free(slow);
    free(tally);
    free(points);
    return digest;
}

/* Rosenbrock's valley as two residuals for each pair of variables. */
static uint64_t check_fit(const gpa_kernels *k) {
    enum { DIM = 10, WIDTH = 1 + DIM };
    double lower[DIM], upper[DIM], start[DIM], scores[2 * DIM + 1], outputs[(2 * DIM + 1) * WIDTH];
    for (size_t j = 0; j < DIM; j++) lower[j] = -(upper[j] = 5), start[j] = j % 2 ? 1 : -1.2;
    gpa_population *p = gpa_population_make(k->engines[GPA_SQP],
                                            (double[GPA_MAX_SETTINGS]){WIDTH, 0, 1e4, 0.5, DIM}, 1,
                                            DIM, start, lower, upper);
    REQUIRE(p);
    for (size_t j = 0; j < DIM; j++) p->state[p->own_offset + j] = 10;
    for (gpa_trials t;
         !gpa_population_ask(p, (double[GPA_MAX_PARAMETERS]){1e300}, 0, &t) && t.count;) {
        for (size_t i = 0; i < t.count; i++) {
            const double *x = t.x + i * t.stride;
            double *out = outputs + WIDTH * i;
            scores[i] = 0;
            for (size_t j = 0; j < DIM; j++) {
                out[1 + j] = j % 2 ? 10 * (x[j] - x[j - 1] * x[j - 1]) : 1 - x[j];
                scores[i] += out[1 + j] * out[1 + j];
            }
            out[0] = scores[i];
        }
        gpa_population_tell(p, scores, outputs);
    }
    REQUIRE(p->scores[0] < 1e-20);
    const uint64_t digest = digested(0, p->state, p->state_size);
    gpa_population_free(p);
    return digest;
}

static uint64_t check_problem(const gpa_kernels *k, const gpa_suite *suite, int function,
                              size_t dim, const trial_run *runs, size_t count) {
    double *shift = uniform(k, 5, 5 * dim, 40);
    double *rotations = uniform(k, 6, suite == k->cec ? 6 * dim * dim : 1, sqrt(3 / (double)dim));
    gpa_problem *problem = suite->make(function, dim, -450, shift, rotations);
    REQUIRE(problem);
    uint64_t digest = 0;
    for (size_t r = 0; r < count; r++) digest = gpa_word(digest, check_run(k, &runs[r], problem));
    gpa_free(problem);
    free(shift);
    free(rotations);
    return digest;
}

static uint64_t check_version_1(const gpa_kernels *k) {
    static const size_t SOCO_DIMS[] = {8, 11, 37, 70, 1000}, CEC_DIMS[] = {2, 5, 10, 100};
    const size_t all = sizeof RUNS / sizeof *RUNS;
    uint64_t digest = check_functions(k);
    for (size_t d = 0; d < 5; d++)
        for (int f = 1; f <= 19; f++)
            digest ^=
                gpa_word(f, check_problem(k, k->soco, f, SOCO_DIMS[d], RUNS, d < 3 ? all : 5 - d));
    for (size_t d = 0; d < 4; d++)
        for (int f = 1; f <= 28; f++)
            digest ^= gpa_word(f, check_problem(k, k->cec, f, CEC_DIMS[d], RUNS, d < 2 ? all : 1));
    return digest;
}

/* The nearest point to (3, 3, ...) on a sphere, with x[0] <= x[1] - 1 and the last an integer. */
static uint64_t check_constraints(const gpa_kernels *k, size_t dim) {
    double *start = uniform(k, 8, dim, 4), lower[16], upper[16], scores[33], outputs[33 * 3];
    for (size_t j = 0; j < dim; j++) lower[j] = -(upper[j] = 5);
    start[dim - 1] = 0;
    gpa_population *p =
        gpa_population_make(k->engines[GPA_SQP], (double[GPA_MAX_SETTINGS]){3, 0, 1e4, 0.5, 0, 300},
                            1, dim, start, lower, upper);
    REQUIRE(p);
    double *scale = p->state + p->own_offset, *integer = scale + gpa_padded(dim);
    double *low = integer + gpa_padded(dim), *high = low + gpa_padded(2);
    for (size_t j = 0; j < dim; j++) scale[j] = 10;
    integer[dim - 1] = 1;
    low[0] = 20 - 1e-8, high[0] = 20 + 1e-8, low[1] = -INFINITY, high[1] = -1;
    for (gpa_trials t;
         !gpa_population_ask(p, (double[GPA_MAX_PARAMETERS]){1e300}, 0, &t) && t.count;) {
        for (size_t i = 0; i < t.count; i++) {
            const double *x = t.x + i * t.stride;
            double *out = memset(outputs + 3 * i, 0, 24);
            for (size_t j = 0; j < dim; j++)
                out[0] += (x[j] - 3) * (x[j] - 3), out[1] += x[j] * x[j];
            out[2] = x[0] - x[1];
            scores[i] = gpa_score(out[0], fmax(fabs(out[1] - 20) - 1e-8, 0) + fmax(out[2] + 1, 0));
        }
        gpa_population_tell(p, scores, outputs);
    }
    REQUIRE(p->scores[0] < GPA_INFEASIBLE && fabs(p->x[1] - p->x[0] - 1) < 1e-6);
    const uint64_t digest = digested(0, p->state, p->state_size);
    gpa_population_free(p);
    free(start);
    return digest;
}

/* Onto the points of [0, 1]^4 that sum to 3, of which the first is a whole number. */
static uint64_t check_projection(const gpa_kernels *k, const double *by_ratio) {
    enum { ROW = 8, COUNT = 50 };
    REQUIRE(gpa_padded(4) == ROW);
    const double ones[ROW] = {1, 1, 1, 1}, halves[ROW] = {0.5, 0.5, 0.5, 0.5}, zeros[ROW] = {0};
    const double three[ROW] = {3}, two[ROW] = {2}, first[ROW] = {1};
    const size_t range[] = {0, 1};
    const gpa_sparse matrix = {range, range, ones}, basis = {range, range, halves},
                     triangle = {range, range, two};
    const gpa_flat flat = {4,        1,     1,     range, range, matrix,  basis,
                           triangle, three, zeros, ones,  first, by_ratio};
    double *points = uniform(k, 9, COUNT * ROW, 1);
    for (size_t i = 0; i < COUNT * ROW; i++) points[i] = i % ROW < 4 ? fabs(points[i]) : 0;
    REQUIRE(!k->project(&flat, points, COUNT));
    for (const double *x = points; x < points + COUNT * ROW; x += ROW)
        REQUIRE(fabs(x[0] + x[1] + x[2] + x[3] - 3) < 1e-14 && x[0] == rint(x[0]));
    const uint64_t digest = digested(0, points, COUNT * ROW);
    free(points);
    return digest;
}

static uint64_t check_version_2(const gpa_kernels *k) {
    const size_t all = sizeof RUNS_2 / sizeof *RUNS_2;
    uint64_t digest = gpa_word(check_projection(k, NULL), check_fit(k));
    digest = gpa_word(digest, check_projection(k, (double[8]){0, 1, 1}));
    for (size_t dim = 3; dim < 16; dim += 3) digest = gpa_word(digest, check_constraints(k, dim));
    for (int f = 1; f <= 19; f += 2)
        digest ^= gpa_word(f, check_problem(k, k->soco, f, 8 + f % 3, RUNS_2, all));
    for (int f = 1; f <= 28; f += 3)
        digest ^= gpa_word(f, check_problem(k, k->cec, f, f % 2 ? 2 : 5, RUNS_2, all));
    return digest;
}

/* A problem for the descent and the model: a chain of curved valleys in [-5, 5]^dim, whose bottom
   is at (1, 1, ...) unless a feature is in the way. */
enum {
    LIMITED = 1 << 0, /* x[0] + x[1] <= 1, and a shell about the origin */
    FITTED = 1 << 1,  /* the residuals follow the constraints' values */
    WALLED = 1 << 2,  /* it fails, in several ways, where x[0] > 0.5 */
    WHOLE = 1 << 3,   /* the last variable is an integer */
    ROUNDED = 1 << 4, /* its value has few digits */
    HELD = 1 << 5,    /* the bounds fix the middle variable */
    LEVEL = 1 << 6,   /* its value is constant */
};
enum { MOST_DIM = 24 };

typedef struct {
    int features;
    size_t dim, constraints, residuals, width;
    double lower[MOST_DIM], upper[MOST_DIM], units[MOST_DIM], integer[MOST_DIM];
    double low[2], high[2], start[MOST_DIM];
} valley;

static valley make_valley(size_t dim, int features) {
    REQUIRE(dim <= MOST_DIM && (dim > 2 || !(features & (LIMITED | HELD))));
    valley v = {.features = features, .dim = dim, .low = {-INFINITY, 2}, .high = {1, 40}};
    v.constraints = features & LIMITED ? 2 : 0;
    v.residuals = features & FITTED ? 2 * dim : 0;
    v.width = 1 + v.constraints + v.residuals;
    for (size_t j = 0; j < dim; j++)
        v.lower[j] = -5, v.upper[j] = 5, v.units[j] = 10, v.start[j] = j % 2 ? 2 : -1;
    if (features & WHOLE) v.integer[dim - 1] = 1;
    if (features & HELD) v.lower[dim / 2] = v.upper[dim / 2] = v.start[dim / 2] = 1;
    return v;
}

/* Writes the point's outputs and returns its score. The point must be one that may be evaluated. */
static double in_valley(const valley *v, const double *x, double *out) {
    static const double FAILURES[] = {NAN, INFINITY, 1e300};
    double sum = 0, squares = 0, violation = 0, *residuals = out + 1 + v->constraints;
    for (size_t j = 0; j < v->dim; j++) {
        REQUIRE(x[j] >= v->lower[j] && x[j] <= v->upper[j]);
        REQUIRE(!v->integer[j] || x[j] == rint(x[j]));
        const double along = x[j] - 1, across = j ? x[j] - x[j - 1] * x[j - 1] : 0;
        sum += along * along + across * across, squares += x[j] * x[j];
        if (v->residuals) residuals[2 * j] = along, residuals[2 * j + 1] = across;
    }
    out[0] = v->features & LEVEL ? 7 : v->features & ROUNDED ? rint(1e4 * sum) / 1e4 : sum;
    if (v->constraints) out[1] = x[0] + x[1], out[2] = squares;
    for (size_t i = 0; i < v->constraints; i++)
        violation += fmax(fmax(v->low[i] - out[1 + i], out[1 + i] - v->high[i]), 0);
    if (v->features & WALLED && x[0] > 0.5)
        for (size_t i = 0; i < v->width; i++) out[i] = FAILURES[(size_t)(4 * x[0]) % 3];
    return gpa_score(out[0], violation);
}

static double *give(double *place, const double *numbers, size_t count) {
    memcpy(place, numbers, 8 * count);
    return place + gpa_padded(count);
}

/* As gpa/engines/descent.py sets one up. The bits of `manner` choose whether it listens first,
   polishes, keeps a constraint, and knows of a linear equality. */
static uint64_t check_descent(const gpa_kernels *k, size_t dim, int features, int manner) {
    enum { BUDGET = 1500 };
    const valley v = make_valley(dim, features);
    const int listens = manner & 1, polishes = manner >> 1 & 1, keeps = manner >> 2 & 1;
    const size_t known = manner >> 3 & 1 && dim > 3;
    const size_t survey = features & WHOLE ? (dim + 1) * (dim + 2) : 0;
    const double settings[GPA_MAX_SETTINGS] = {v.width,     known,  BUDGET,  0.1,
                                               v.residuals, survey, listens, polishes};
    gpa_population *p =
        gpa_population_make(k->engines[GPA_DESCENT], settings, 1, dim, v.start, v.lower, v.upper);
    REQUIRE(p);
    /* Its findings come first, and fit into one padded row. */
    double scales[MOST_DIM], *place = p->state + p->own_offset + gpa_padded(1);
    for (size_t j = 0; j < dim; j++) scales[j] = v.upper[j] - v.lower[j];
    place = give(give(place, scales, dim), v.integer, dim);
    place = give(give(place, v.low, v.constraints), v.high, v.constraints);
    place = give(place, (double[]){keeps, 0}, v.constraints);
    give(place, (double[MOST_DIM]){1, 0, -1}, known * dim);

    const double rival[GPA_MAX_PARAMETERS] = {1e300};
    double first = INFINITY, best = INFINITY;
    uint64_t digest = 0;
    for (uint64_t g = 0; p->header->evaluations < BUDGET; g++) {
        gpa_trials t;
        if (g % 3 == 2) { /* as after a checkpoint, with nothing left in the working memory */
            gpa_population *copy = gpa_population_copy(p);
            gpa_population_free(p);
            REQUIRE((p = copy));
        }
        REQUIRE(!gpa_population_ask(p, rival, gpa_word(10, g), &t));
        if (!t.count) break;
        double *scores = malloc(8 * t.count), *outputs = malloc(8 * t.count * v.width);
        REQUIRE(scores && outputs);
        for (size_t i = 0; i < t.count; i++) {
            scores[i] = in_valley(&v, t.x + i * t.stride, outputs + i * v.width);
            digest = digested(digest, t.x + i * t.stride, dim);
            best = fmin(best, scores[i]);
        }
        if (!g) first = scores[0];
        gpa_population_tell(p, scores, outputs);
        free(scores);
        free(outputs);
    }
    REQUIRE(p->scores[0] == best && (features & LEVEL ? best <= first : best < first));
    if (!(features & ~(FITTED | HELD)) && !known) REQUIRE(best < 1e-8);
    digest = digested(digest, p->state, p->state_size);
    gpa_population_free(p);
    return digest;
}

/* A search by the model alone, in which the last `lag` points are still pending. The model gets
   arrays of exactly the size that it may read, so that a sanitizer sees any step beyond them. */
static uint64_t check_model(const gpa_kernels *k, size_t dim, int features, size_t batch,
                            size_t lag, int averages) {
    const valley v = make_valley(dim, features);
    const size_t row = gpa_padded(dim), words = gpa_model_words(dim), design = 4 + 3 * dim / 2;
    gpa_model *m = calloc(words, 8);
    double *points = calloc(row, 8), *scores = malloc(8), *outputs = malloc(8 * v.width);
    REQUIRE(m && points && scores && outputs);
    *m = (gpa_model){.seen = 1, .radius = 0.13, .design = (double)design, .averages = averages};
    memcpy(points, v.start, 8 * dim);
    scores[0] = in_valley(&v, points, outputs);
    size_t count = 1, all = 1;
    while (all < design + 16 + 3 * batch) {
        const gpa_evidence e = {dim,     v.constraints, v.residuals, count,   all - count,
                                points,  scores,        outputs,     v.lower, v.upper,
                                v.units, v.integer,     v.low,       v.high};
        double *out = calloc(batch * row, 8);
        REQUIRE(out && !k->propose(&e, m, batch, gpa_word(11, all), out));
        REQUIRE((points = realloc(points, 8 * (all + batch) * row)));
        memcpy(points + all * row, out, 8 * batch * row);
        free(out);
        if ((all += batch) <= count + lag) continue;
        REQUIRE((scores = realloc(scores, 8 * (all - lag))));
        REQUIRE((outputs = realloc(outputs, 8 * (all - lag) * v.width)));
        for (; count < all - lag; count++)
            scores[count] = in_valley(&v, points + count * row, outputs + count * v.width);
    }
    REQUIRE(features & LEVEL || scores[(size_t)m->centre] < scores[0]);
    const uint64_t digest = digested(digested(0, points, all * row), (double *)m, words);
    free(m);
    free(points);
    free(scores);
    free(outputs);
    return digest;
}

static uint64_t check_version_3(const gpa_kernels *k) {
    static const int FEATURES[] = {0,
                                   LIMITED,
                                   FITTED,
                                   WALLED,
                                   WHOLE,
                                   ROUNDED,
                                   HELD,
                                   LEVEL,
                                   LIMITED | WHOLE,
                                   LIMITED | FITTED | WALLED,
                                   FITTED | ROUNDED | WHOLE | HELD};
    static const size_t DIMS[] = {3, 8, 9, 17}, BATCHES[] = {1, 8, 3, 33};
    const size_t all = sizeof RUNS_3 / sizeof *RUNS_3;
    uint64_t digest = 0;
    for (int f = 1; f <= 19; f += 2)
        digest ^= gpa_word(f, check_problem(k, k->soco, f, 7 + 2 * (size_t)f, RUNS_3, all));
    for (size_t f = 0; f < sizeof FEATURES / sizeof *FEATURES; f++) {
        const int features = FEATURES[f];
        for (size_t d = 0; d < 4; d++) {
            const size_t turn = f + d;
            digest = gpa_word(digest, check_descent(k, DIMS[d], features, 0));
            digest = gpa_word(digest, check_descent(k, DIMS[d], features, (int)(5 * turn % 16)));
            /* The model is slow under a sanitizer, so each larger size gets a third of the cases,
               and the largest gets large batches. */
            if (d && d != 1 + f % 3) continue;
            const size_t batch = BATCHES[d == 3 ? 1 + turn % 2 * 2 : turn % 4];
            digest = gpa_word(
                digest, check_model(k, DIMS[d], features, batch, turn % 3 * 2, turn % 5 == 4));
        }
        if (features & (LIMITED | HELD)) continue;
        digest = gpa_word(digest, check_descent(k, 1, features, 0));
        digest = gpa_word(digest, check_model(k, 1, features, 1 + f % 2, f % 3, 0));
    }
    return digest;
}

/* Few digits make ties, and the exponents reach both ends of the range. */
static double awkward_number(uint64_t key) {
    static const double SPECIAL[] = {0,   -0.0, INFINITY, -INFINITY, NAN, 0x1.fffffffffffffp1023,
                                     1.0, -1.0, 0x1p-1074};
    static const int CENTRES[] = {0, 0, 0, 0, -1040, -520, 500, 990};
    if (key % 64 < sizeof SPECIAL / sizeof *SPECIAL) return SPECIAL[key % 64];
    const double digits = (double)(gpa_word(key, 0) >> (11 + (key >> 6 & 1) * (key >> 7) % 53));
    const double share = frexp(key >> 63 ? -digits : digits, &(int){0});
    return ldexp(share, CENTRES[key >> 20 & 7] + (int)(key >> 24 & 63) - 32);
}

/* Against the C library's. Half of the sums all but cancel. */
static void check_exact_fma(uint64_t count) {
    for (uint64_t i = 0; i < count; i++) {
        const double x = awkward_number(gpa_word(i, 1)), y = awkward_number(gpa_word(i, 2));
        const double other = awkward_number(gpa_word(i, 3));
        const double z = i % 2 ? other : -(x * y) * (i % 4 ? 1 : 1 + other * 0x1p-40);
        const double ours = gpa_exact_fma(x, y, z), theirs = fma(x, y, z);
        REQUIRE(gpa_bits(ours) == gpa_bits(theirs) || (isnan(ours) && isnan(theirs)));
    }
}

int main(void) {
    check_exact_fma(1000000);
    uint64_t (*const versions[])(const gpa_kernels *) = {check_version_1, check_version_2,
                                                         check_version_3};
    const gpa_kernels *paths[GPA_MAX_PATHS + 1];
    size_t count = gpa_available_kernels(paths);
    if (paths[0] != &gpa_kernels_wide) paths[count++] = &gpa_kernels_wide;
    for (size_t v = 0; v < sizeof versions / sizeof *versions; v++) {
        uint64_t digests[GPA_MAX_PATHS + 1] = {0};
        for (size_t i = 0; i < count; i++) {
            if (i && paths[i] == paths[i - 1]) continue; /* one stands in for the other */
            digests[i] = versions[v](paths[i]);
            fprintf(stderr, "  %zu %-7s %016llx\n", v + 1, paths[i]->name,
                    (unsigned long long)digests[i]);
            REQUIRE(digests[i] == digests[0]);
        }
        printf("%016llx\n", (unsigned long long)digests[0]);
    }
    return 0;
}
