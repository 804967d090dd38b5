/* Which series make up each SOCO function. */
#include "suites/formulas.h"
#include "suites/soco.h"

typedef enum { WHOLE, PART_A, PART_B } soco_part;

/* BY_PLACE: by the coordinate's place in its part, as the hybrids of f9 do. */
typedef enum { BY_COORDINATE, BY_PLACE, UNSHIFTED } soco_shift;

typedef struct {
    soco_term term;
    soco_operation operation;
    soco_part part;
    soco_shift shift;
    int ring;
} series_recipe;

typedef struct {
    soco_ending ending;
    size_t quarters; /* a hybrid's split m, in quarters */
    size_t count;
    series_recipe series[SOCO_MAX_SERIES];
} recipe;

// clang-format off
#define ALL(term, operation) {term, operation, WHOLE, BY_COORDINATE, 0}
#define F9_WITH(term) 2, {{SCHAFFER, SUM, PART_A, UNSHIFTED, 1}, {term, SUM, PART_B, BY_PLACE, 0}}
#define F10_WITH_F7 3, {{BOHACHEVSKY, SUM, PART_A, BY_COORDINATE, 0}, \
    {ABSOLUTE, SUM, PART_B, BY_COORDINATE, 0}, {ABSOLUTE, PRODUCT, PART_B, BY_COORDINATE, 0}}

static const recipe RECIPES[20] = {
    [1] = {ADD, 0, 1, {ALL(SQUARE, SUM)}},
    [2] = {ADD, 0, 1, {ALL(ABSOLUTE, MAXIMUM)}},
    [3] = {ADD, 0, 1, {ALL(ROSENBROCK, SUM)}},
    [4] = {ADD, 0, 1, {ALL(RASTRIGIN, SUM)}},
    [5] = {GRIEWANK, 0, 2, {ALL(SQUARE, SUM), ALL(GRIEWANK_FACTOR, PRODUCT)}},
    [6] = {ACKLEY, 0, 2, {ALL(SQUARE, SUM), ALL(ACKLEY_SINE, SUM)}},
    [7] = {ADD, 0, 2, {ALL(ABSOLUTE, SUM), ALL(ABSOLUTE, PRODUCT)}},
    [8] = {PREFIX_SQUARES, 0, 1, {ALL(SQUARE, SUM)}},
    [9] = {ADD, 0, 1, {{SCHAFFER, SUM, WHOLE, BY_COORDINATE, 1}}},
    [10] = {ADD, 0, 1, {ALL(BOHACHEVSKY, SUM)}},
    [11] = {ADD, 0, 1, {ALL(SCHAFFER, SUM)}},
    [12] = {ADD, 1, F9_WITH(SQUARE)},
    [13] = {ADD, 1, F9_WITH(ROSENBROCK)},
    [14] = {ADD, 1, F9_WITH(RASTRIGIN)},
    [15] = {ADD, 1, F10_WITH_F7},
    [16] = {ADD, 2, F9_WITH(SQUARE)},
    [17] = {ADD, 3, F9_WITH(ROSENBROCK)},
    [18] = {ADD, 3, F9_WITH(RASTRIGIN)},
    [19] = {ADD, 3, F10_WITH_F7},
};
// clang-format on

static soco_part part_of(size_t j, size_t dim, size_t quarters) {
    size_t pairs = dim * (quarters <= 2 ? quarters : 4 - quarters) / 4;
    if (j < 2 * pairs) return j % 2 ? PART_B : PART_A;
    return quarters <= 2 ? PART_B : PART_A;
}

static void fill_series(soco_series *s, const series_recipe *r, size_t quarters, size_t dim,
                        const double *shift) {
    uint32_t k = 0;
    for (size_t j = 0; j < dim; j++) {
        s->rank[j] = k;
        if (r->part != WHOLE && r->part != part_of(j, dim, quarters)) continue;
        s->coordinate[k] = (uint32_t)j;
        s->shift[k] = r->shift == UNSHIFTED ? 0 : shift[r->shift == BY_PLACE ? k : j];
        s->weight[k] = griewank_weight(k);
        k++;
    }
    for (size_t j = 0; j <= dim; j++) s->rank[dim + j] = k + s->rank[j];
    for (size_t extra = k; extra < k + 8; extra++) {
        s->coordinate[extra] = s->coordinate[0];
        s->shift[extra] = s->shift[0];
    }
    memset(s->live, 0xff, 8 * (k - (reads_pairs(r->term) && !r->ring)));
    s->term = r->term;
    s->operation = r->operation;
    s->length = k;
    s->blocks = (k + 3) / 4;
    s->direct = r->part == WHOLE ? s->blocks - 1 : 0;
}

gpa_problem *ISA(gpa_soco_make)(int function, size_t dim, double optimum, const double *shift,
                                const double *rotations) {
    (void)rotations;
    soco_problem *p = gpa_allocate_zeros((sizeof *p + 7) / 8);
    if (!p) return NULL;
    const recipe *r = &RECIPES[function];
    size_t size = 0;
    for (size_t c = 0; c < r->count; c++) {
        soco_series *s = &p->series[c];
        fill_series(s, &r->series[c], r->quarters, dim, shift);
        s->offset = size;
        size += gpa_padded(s->blocks);
    }
    p->base = (gpa_problem){&ISA(gpa_soco), dim, r->ending == PREFIX_SQUARES ? 0 : size, optimum};
    p->ending = r->ending;
    p->count = r->count;
    return &p->base;
}
