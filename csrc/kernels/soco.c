/* Full and cached evaluation of the SOCO functions; soco.h describes the scheme. */
#include "soco.h"

#include "../score.h"
#include "formulas.h"

#define BATCH 64 /* points whose endings are computed together */

/* Three passes: a single one is a dependency chain too long for the CPU to overlap. */
static void schaffer_terms(const double *a, const double *b, double *out, size_t count) {
    for (size_t i = 0; i < count; i += LANES) {
        vd x = vload(a + i), y = vload(b + i);
        vstore(out + i, 0.05 * vlog(vfma(x, x, y * y)));
    }
    for (size_t i = 0; i < count; i += LANES) vstore(out + i, vexp(vload(out + i)));
    for (size_t i = 0; i < count; i += LANES) {
        vd root = vload(out + i), tenth = root * root, quarter = tenth * tenth * root;
        vstore(out + i, vfma(quarter, vsinpi_squared(tenth * (50 / PI)), quarter));
    }
}

INLINE vd bohachevsky_term(vd a, vd b) {
    vd waves = vfma(vset(0.6), vsinpi_squared(1.5 * a), 0.8 * vsinpi_squared(2 * b));
    return vfma(a, a, vfma(2 * b, b, waves));
}

/* b is each term's second coordinate, or its weight. Works in whole vectors. */
static void compute_terms(soco_term term, const double *a, const double *b, double *out,
                          size_t count) {
#define MAP(expression)                                                                            \
    for (size_t i = 0; i < count; i += LANES) vstore(out + i, expression);                         \
    break
    switch (term) {
    case SQUARE: MAP(vload(a + i) * vload(a + i));
    case ABSOLUTE: MAP(vabs(vload(a + i)));
    case RASTRIGIN: MAP(rastrigin_term(vload(a + i)));
    case GRIEWANK_FACTOR: MAP(griewank_factor(vload(a + i), vload(b + i)));
    case ACKLEY_SINE: MAP(vsinpi_squared(vload(a + i)));
    case ROSENBROCK: MAP(rosenbrock_term(vload(a + i), vload(b + i)));
    case BOHACHEVSKY: MAP(bohachevsky_term(vload(a + i), vload(b + i)));
    case SCHAFFER: schaffer_terms(a, b, out, count);
    }
}

/* The maximum is taken of absolute values, whose bits order like integers with NaN on top. */
INLINE double combine(soco_operation operation, double a, double b) {
    if (operation == MAXIMUM)
        return gpa_from_bits(gpa_bits(a) > gpa_bits(b) ? gpa_bits(a) : gpa_bits(b));
    return operation == SUM ? a + b : a * b;
}

INLINE vd vcombine(soco_operation operation, vd a, vd b) {
    if (operation == MAXIMUM) return vselect(MASK(vbits(a) > vbits(b)), a, b);
    return operation == SUM ? a + b : a * b;
}

INLINE double combine_eight(soco_operation op, const double *t) {
    return combine(op, combine(op, combine(op, t[0], t[4]), combine(op, t[2], t[6])),
                   combine(op, combine(op, t[1], t[5]), combine(op, t[3], t[7])));
}

INLINE double combine_blocks(soco_operation operation, const double *blocks, size_t count) {
    if (count <= 8) return combine_eight(operation, blocks);
    double columns[8];
    for (int c = 0; c < 8; c += LANES) {
        vd total = vload(blocks + c);
        for (size_t b = 8; b < count; b += 8)
            total = vcombine(operation, total, vload(blocks + b + c));
        vstore(columns + c, total);
    }
    return combine_eight(operation, columns);
}

/* Calls an inline function with the operation as a constant, to keep it out of inner loops. */
#define WITH_OPERATION(series, function, ...)                                                      \
    ((series)->operation == SUM       ? function(SUM, series, __VA_ARGS__)                         \
     : (series)->operation == PRODUCT ? function(PRODUCT, series, __VA_ARGS__)                     \
                                      : function(MAXIMUM, series, __VA_ARGS__))

INLINE double build_tree(soco_operation operation, const soco_series *s, double *cache) {
    double *terms = cache + s->offset, *blocks = cache + s->blocks;
    size_t count = gpa_padded(s->length) / 8;
    for (size_t k = s->terms; k < 8 * count; k++) terms[k] = operation == PRODUCT;
    for (size_t b = 0; b < count; b++) blocks[b] = combine_eight(operation, terms + 8 * b);
    for (size_t b = count; b % 8; b++) blocks[b] = operation == PRODUCT;
    return combine_blocks(operation, blocks, count);
}

static double evaluate_series(const soco_series *s, size_t dim, const double *x, double *cache) {
    _Alignas(64) double z[SOCO_MAX_DIM + 16];
    if (s->length == dim)
        for (size_t k = 0; k < dim; k++) z[k] = x[k] - s->shift[k];
    else
        for (size_t k = 0; k < s->length; k++) z[k] = x[s->coordinate[k]] - s->shift[k];
    for (size_t k = 0; k <= 8; k++) z[s->length + k] = z[0];
    compute_terms(s->term, z, reads_pairs(s->term) ? z + 1 : s->weight, cache + s->offset,
                  s->length);
    return WITH_OPERATION(s, build_tree, cache);
}

typedef struct {
    _Alignas(64) double of[SOCO_MAX_SERIES][BATCH];
} totals;

static void finish(const soco_problem *p, totals *t, double *values, size_t count) {
    for (size_t i = count; i % LANES; i++)
        for (size_t c = 0; c < p->count; c++) t->of[c][i] = 0;
    for (size_t i = 0; i < count; i += LANES) {
        vd value = vload(t->of[0] + i);
        if (p->ending == GRIEWANK) value = griewank(value, vload(t->of[1] + i));
        if (p->ending == ACKLEY) value = ackley(value, vload(t->of[1] + i), (double)p->base.dim);
        for (size_t c = 1; p->ending == ADD && c < p->count; c++) {
            vd part = vload(t->of[c] + i);
            /* inf * 0 is 0 here. A NaN coordinate still shows, in the sum beside the product. */
            value += p->series[c].operation == PRODUCT ? vwhere(MASK(part >= 0), part) : part;
        }
        vstore(t->of[0] + i, value + p->base.optimum);
    }
    memcpy(values, t->of[0], 8 * count);
}

/* f8, with one point to a lane, since the running sum is sequential along a point. */
static void prefix_squares(const soco_problem *p, const gpa_trials *trials, double *values) {
    for (size_t first = 0; first < trials->count; first += 2 * LANES) {
        const double *rows[2 * LANES];
        size_t count = trials->count - first < 2 * LANES ? trials->count - first : 2 * LANES;
        for (size_t i = 0; i < 2 * LANES; i++)
            rows[i] = trials->x + (first + (i < count ? i : 0)) * trials->stride;
        vd prefix[2] = {vset(0), vset(0)}, total[2] = {vset(0), vset(0)};
        for (size_t j = 0; j < p->base.dim; j++)
            for (int v = 0; v < 2; v++) {
                prefix[v] += vcolumn(rows + v * LANES, j) - p->series[0].shift[j];
                total[v] += prefix[v] * prefix[v];
            }
        double out[2 * LANES];
        for (int v = 0; v < 2; v++) vstore(out + v * LANES, total[v] + p->base.optimum);
        memcpy(values + first, out, 8 * count);
    }
}

static void evaluate(const gpa_problem *base, const gpa_trials *trials, double *cache,
                     double *values) {
    const soco_problem *p = (const soco_problem *)base;
    if (p->ending == PREFIX_SQUARES) {
        prefix_squares(p, trials, values);
        return;
    }
    _Alignas(64) double spare[SOCO_MAX_SERIES * (SOCO_MAX_DIM + SOCO_MAX_DIM / 8 + 16)];
    totals t;
    for (size_t first = 0; first < trials->count; first += BATCH) {
        size_t count = trials->count - first < BATCH ? trials->count - first : BATCH;
        for (size_t i = 0; i < count; i++)
            for (size_t c = 0; c < p->count; c++)
                t.of[c][i] =
                    evaluate_series(&p->series[c], base->dim,
                                    trials->x + (first + i) * trials->stride,
                                    cache ? cache + (first + i) * base->cache_size : spare);
        finish(p, &t, values + first, count);
    }
}

/* The terms that one generation touched in one series, as flat lists. */
typedef struct {
    uint64_t *count;
    uint32_t *owner, *term;
    double *old_term, *old_block;
} changes;

typedef struct {
    changes of[SOCO_MAX_SERIES];
    uint32_t *origin;
    double *a, *b, *fresh;
} journal;

static size_t lay_out(const soco_problem *p, size_t count, double *memory, journal *j) {
    gpa_arena arena = {memory, 0};
    size_t most = gpa_sparse_limit(count, p->base.dim) + count + 8;
    for (size_t c = 0; c < p->count; c++) {
        j->of[c].count = gpa_take(&arena, 1);
        j->of[c].owner = gpa_take(&arena, most / 2 + 1);
        j->of[c].term = gpa_take(&arena, most / 2 + 1);
        j->of[c].old_term = gpa_take(&arena, most);
        j->of[c].old_block = gpa_take(&arena, most);
    }
    j->origin = gpa_take(&arena, count);
    j->a = gpa_take(&arena, most);
    j->b = gpa_take(&arena, most);
    j->fresh = gpa_take(&arena, most);
    return arena.used;
}

static size_t journal_size(const gpa_problem *base, size_t count) {
    journal j;
    return lay_out((const soco_problem *)base, count, NULL, &j);
}

/* Lists the touched terms and gathers their coordinates. */
static size_t gather(const soco_series *s, const gpa_trials *trials, const journal *j,
                     const changes *c) {
    const uint32_t length = (uint32_t)s->length, pairs = reads_pairs(s->term);
    uint32_t total = 0;
    for (size_t i = 0; i < trials->count; i++) {
        uint32_t first = s->rank[trials->start[i]];
        uint32_t touched = s->rank[trials->start[i] + trials->length[i]] - first;
        touched += pairs & (touched > 0) & (touched < length);
        first += length - pairs;
        j->origin[i] = (first >= length ? first - length : first) - total;
        gpa_repeat(c->owner + total, (uint32_t)i, touched);
        total += touched;
    }
    for (uint32_t m = 0; m < total; m++) {
        const double *x = trials->x + c->owner[m] * trials->stride;
        uint32_t k = j->origin[c->owner[m]] + m;
        c->term[m] = k = k >= length ? k - length : k;
        j->a[m] = x[s->coordinate[k]] - s->shift[k];
        j->b[m] = pairs ? x[s->coordinate[k + 1]] - s->shift[k + 1] : s->weight[k];
    }
    for (uint32_t m = total; m % LANES; m++) j->a[m] = j->b[m] = 1;
    return total;
}

INLINE void scatter(soco_operation operation, const soco_series *s, const changes *c,
                    const double *fresh, double *cache, size_t size) {
    const size_t total = *c->count, offset = s->offset, blocks = s->blocks, terms = s->terms;
    for (size_t m = 0; m < total; m++) {
        double *row = cache + c->owner[m] * size;
        size_t k = c->term[m];
        c->old_term[m] = row[offset + k];
        c->old_block[m] = row[blocks + k / 8];
        row[offset + k] = k < terms ? fresh[m] : operation == PRODUCT;
    }
    for (size_t m = 0; m < total; m++) {
        double *row = cache + c->owner[m] * size;
        size_t block = c->term[m] / 8;
        row[blocks + block] = combine_eight(operation, row + offset + 8 * block);
    }
}

INLINE void total_up(soco_operation operation, const soco_series *s, const double *cache,
                     size_t size, double *out, size_t count) {
    for (size_t i = 0; i < count; i++)
        out[i] = combine_blocks(operation, cache + i * size + s->blocks, gpa_padded(s->length) / 8);
}

static void update(const gpa_problem *base, const gpa_trials *trials, double *cache, double *memory,
                   double *values) {
    const soco_problem *p = (const soco_problem *)base;
    const size_t size = base->cache_size;
    journal j;
    lay_out(p, trials->count, memory, &j);
    for (size_t c = 0; c < p->count; c++) {
        const soco_series *s = &p->series[c];
        *j.of[c].count = gather(s, trials, &j, &j.of[c]);
        compute_terms(s->term, j.a, j.b, j.fresh, *j.of[c].count);
        WITH_OPERATION(s, scatter, &j.of[c], j.fresh, cache, size);
    }
    totals t;
    for (size_t first = 0; first < trials->count; first += BATCH) {
        size_t count = trials->count - first < BATCH ? trials->count - first : BATCH;
        for (size_t c = 0; c < p->count; c++)
            WITH_OPERATION(&p->series[c], total_up, cache + first * size, size, t.of[c], count);
        finish(p, &t, values + first, count);
    }
}

static void revert(const gpa_problem *base, size_t count, const uint64_t *kept, double *cache,
                   double *memory) {
    const soco_problem *p = (const soco_problem *)base;
    journal j;
    lay_out(p, count, memory, &j);
    for (size_t s = 0; s < p->count; s++) {
        const changes *c = &j.of[s];
        const size_t total = *c->count, offset = p->series[s].offset, blocks = p->series[s].blocks;
        for (size_t m = 0; m < total; m++) {
            double *row = cache + c->owner[m] * base->cache_size;
            gpa_restore(row + offset + c->term[m], c->old_term[m], kept[c->owner[m]]);
            gpa_restore(row + blocks + c->term[m] / 8, c->old_block[m], kept[c->owner[m]]);
        }
    }
}

const gpa_suite ISA(gpa_soco) = {ISA(gpa_soco_make), evaluate, journal_size, update, revert};
