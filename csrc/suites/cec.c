/* The 28 functions of CEC-2013: which basic functions each uses, and how they are composed. */
#include "suites/cec.h"

#include "suites/formulas.h"

typedef struct {
    cec_basic basic;
    double sigma, lambda;
} component;

typedef struct {
    enum { UNROTATED, ROTATED } rotated;
    size_t count;
    component components[CEC_SHIFTS];
} recipe;

// clang-format off
#define ONE(basic) 1, {{basic, 0, 1}}

static const recipe RECIPES[29] = {
    [1] = {UNROTATED, ONE(SPHERE)},
    [2] = {ROTATED, ONE(ELLIPTIC)},
    [3] = {ROTATED, ONE(BENT_CIGAR)},
    [4] = {ROTATED, ONE(DISCUS)},
    [5] = {UNROTATED, ONE(DIFFERENT_POWERS)},
    [6] = {ROTATED, ONE(ROSENBROCK)},
    [7] = {ROTATED, ONE(SCHAFFER_F7)},
    [8] = {ROTATED, ONE(ACKLEY)},
    [9] = {ROTATED, ONE(WEIERSTRASS)},
    [10] = {ROTATED, ONE(GRIEWANK)},
    [11] = {UNROTATED, ONE(RASTRIGIN)},
    [12] = {ROTATED, ONE(RASTRIGIN)},
    [13] = {ROTATED, ONE(STEP_RASTRIGIN)},
    [14] = {UNROTATED, ONE(SCHWEFEL)},
    [15] = {ROTATED, ONE(SCHWEFEL)},
    [16] = {ROTATED, ONE(KATSUURA)},
    [17] = {UNROTATED, ONE(LUNACEK)},
    [18] = {ROTATED, ONE(LUNACEK)},
    [19] = {UNROTATED, ONE(GRIEWANK_ROSENBROCK)},
    [20] = {ROTATED, ONE(SCAFFER_F6)},
    [21] = {ROTATED, 5, {{ROSENBROCK, 10, 1}, {DIFFERENT_POWERS, 20, 1e-6}, {BENT_CIGAR, 30, 1e-26},
                         {DISCUS, 40, 1e-6}, {SPHERE, 50, 0.1}}},
    [22] = {UNROTATED, 3, {{SCHWEFEL, 20, 1}, {SCHWEFEL, 20, 1}, {SCHWEFEL, 20, 1}}},
    [23] = {ROTATED, 3, {{SCHWEFEL, 20, 1}, {SCHWEFEL, 20, 1}, {SCHWEFEL, 20, 1}}},
    [24] = {ROTATED, 3, {{SCHWEFEL, 20, 0.25}, {RASTRIGIN, 20, 1}, {WEIERSTRASS, 20, 2.5}}},
    [25] = {ROTATED, 3, {{SCHWEFEL, 10, 0.25}, {RASTRIGIN, 30, 1}, {WEIERSTRASS, 50, 2.5}}},
    [26] = {ROTATED, 5, {{SCHWEFEL, 10, 0.25}, {RASTRIGIN, 10, 1}, {ELLIPTIC, 10, 1e-7},
                         {WEIERSTRASS, 10, 2.5}, {GRIEWANK, 10, 10}}},
    [27] = {ROTATED, 5, {{GRIEWANK, 10, 100}, {RASTRIGIN, 10, 10}, {SCHWEFEL, 10, 2.5},
                         {WEIERSTRASS, 20, 25}, {SPHERE, 20, 0.1}}},
    [28] = {ROTATED, 5, {{GRIEWANK_ROSENBROCK, 10, 2.5}, {SCHAFFER_F7, 20, 0.0025},
                         {SCHWEFEL, 30, 2.5}, {SCAFFER_F6, 40, 0.0005}, {SPHERE, 50, 0.1}}},
};
// clang-format on

static double power(double x, double y) { return first_lane(vpow(vset(x), vset(y))); }

static gpa_problem *make(int function, size_t dim, double optimum, const double *shift,
                         const double *rotations) {
    size_t entries = CEC_ROTATIONS * dim * dim;
    cec_problem *p = gpa_allocate_zeros((sizeof *p + 7) / 8 + entries);
    if (!p) return NULL;
    p->base = (gpa_problem){&ISA(gpa_cec), dim, 0, optimum};
    p->function = function;
    memcpy(p->shift, shift, 8 * CEC_SHIFTS * dim);
    memcpy(p->rotations, rotations, 8 * entries);
    for (size_t i = 0; i < dim; i++) {
        double t = p->t[i] = (double)i / (double)(dim - 1);
        p->lambda10[i] = power(10, t / 2);
        p->lambda100[i] = power(100, t / 2);
        p->elliptic[i] = power(10, 6 * t);
        p->griewank[i] = griewank_weight(i);
    }
    p->katsuura_power = 10 / power((double)dim, 1.2);
    return &p->base;
}

static vd weight(vd distance, double dim, double sigma) {
    vd w = vexp(-distance / (2 * dim * sigma * sigma)) / vsqrt(distance);
    return vselect(MASK(distance == 0), vset(1e99), w);
}

static void evaluate_block(const cec_problem *p, const vd *x, size_t width, vd *out) {
    const recipe *r = &RECIPES[p->function];
    const size_t n = p->base.dim;
    cec_buffer d, u, v;
    vd values[CEC_SHIFTS][CEC_WIDTH], weights[CEC_SHIFTS][CEC_WIDTH];
    for (size_t c = 0; c < r->count; c++) {
        const component *part = &r->components[c];
        for (size_t w = 0; w < width; w++) {
            vd distance = vset(0);
            for (size_t i = 0, m = w; i < n; i++, m += width) {
                d[m] = x[m] - p->shift[c * n + i];
                distance += d[m] * d[m];
            }
            if (r->count > 1) weights[c][w] = weight(distance, (double)n, part->sigma);
        }
        const double *a = r->rotated ? p->rotations + c * n * n : NULL;
        cec_block block = {p, n, width, a, a ? a + n * n : NULL, d, u, v};
        ISA(gpa_cec_basics)[part->basic](&block, r->count > 1 ? values[c] : out);
    }
    for (size_t w = 0; r->count > 1 && w < width; w++) {
        vd total = vset(0);
        for (size_t c = 0; c < r->count; c++) total += weights[c][w];
        out[w] = vset(0);
        for (size_t c = 0; c < r->count; c++) {
            vd share = vselect(MASK(total == 0), vset(1 / (double)r->count), weights[c][w] / total);
            out[w] += share * (r->components[c].lambda * values[c][w] + 100 * (double)c);
        }
    }
}

static void evaluate(const gpa_problem *base, const gpa_trials *trials, double *cache,
                     double *values) {
    (void)cache;
    for (size_t first = 0, count; first < trials->count; first += count) {
        const size_t left = trials->count - first, vectors = (left + LANES - 1) / LANES;
        /* A block of one vector rotates slowly, so the last two blocks are evened out. */
        const size_t width =
            vectors <= CEC_WIDTH ? vectors : CEC_WIDTH - (vectors == CEC_WIDTH + 1);
        count = left < width * LANES ? left : width * LANES;
        cec_buffer x;
        for (size_t w = 0; w < width; w++) {
            const double *rows[LANES];
            for (size_t i = 0, row = w * LANES; i < LANES; i++, row++)
                rows[i] = trials->x + (first + (row < count ? row : 0)) * trials->stride;
            for (size_t j = 0; j < base->dim; j++) x[j * width + w] = vcolumn(rows, j);
        }
        vd out[CEC_WIDTH];
        evaluate_block((const cec_problem *)base, x, width, out);
        for (size_t w = 0; w < width; w++) out[w] += base->optimum;
        memcpy(values + first, out, 8 * count);
    }
}

const gpa_suite ISA(gpa_cec) = {.make = make, .evaluate = evaluate};
