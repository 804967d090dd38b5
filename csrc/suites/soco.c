/* Full and cached evaluation of the SOCO functions; soco.h describes the scheme. */
#include "suites/soco.h"

#include "score.h"
#include "suites/formulas.h"

#define BATCH 64 /* points, or blocks, that are worked on together */

static size_t batch_from(size_t first, size_t total) {
    return total - first < BATCH ? total - first : BATCH;
}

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
INLINE vd combine(soco_operation operation, vd a, vd b) {
    if (operation == MAXIMUM) return vselect(MASK(vbits(a) > vbits(b)), a, b);
    return operation == SUM ? a + b : a * b;
}

/* out[i] combines in[4 i] to in[4 i + 3]. Works in whole vectors, and in place. */
INLINE void combine_fours(soco_operation op, const double *in, double *out, size_t count) {
    for (size_t i = 0; i < count; i += LANES) {
        vd t[4];
        vdeal(in + 4 * i, t);
        vstore(out + i, combine(op, combine(op, t[0], t[1]), combine(op, t[2], t[3])));
    }
}

/* Combines a point's block results into 8 columns, and folds those to 4. */
INLINE void fold_blocks(soco_operation op, const double *blocks, size_t count, double *four) {
    vd column[8 / LANES];
    for (int c = 0; c < 8 / LANES; c++) column[c] = vload(blocks + c * LANES);
    for (size_t b = 8; b < count; b += 8)
        for (int c = 0; c < 8 / LANES; c++)
            column[c] = combine(op, column[c], vload(blocks + b + c * LANES));
#if LANES == 8
    vd upper = column[0];
    for (int i = 0; i < 4; i++) upper[i] = column[0][i + 4];
    column[0] = combine(op, column[0], upper);
    memcpy(four, column, 32);
#else
    for (int c = 0; c < 4 / LANES; c++)
        vstore(four + c * LANES, combine(op, column[c], column[c + 4 / LANES]));
#endif
}

/* Calls an inline function with the operation as a constant, to keep it out of inner loops. */
#define WITH_OPERATION(series, function, ...)                                                      \
    ((series)->operation == SUM       ? function(SUM, series, __VA_ARGS__)                         \
     : (series)->operation == PRODUCT ? function(PRODUCT, series, __VA_ARGS__)                     \
                                      : function(MAXIMUM, series, __VA_ARGS__))

static void shift_series(const soco_series *s, const double *restrict x, double *restrict z) {
    for (size_t k = 0; k < 4 * s->direct; k++) z[k] = x[k] - s->shift[k];
    for (size_t k = 4 * s->direct; k < s->length; k++) z[k] = x[s->coordinate[k]] - s->shift[k];
    for (size_t k = 0; k <= 8; k++) z[s->length + k] = z[0];
}

INLINE void evaluate_series(soco_operation operation, const soco_series *s, const double *x,
                            double *blocks, double *four) {
    _Alignas(64) double z[SOCO_MAX_DIM + 16], terms[SOCO_MAX_DIM + 32];
    shift_series(s, x, z);
    compute_terms(s->term, z, reads_pairs(s->term) ? z + 1 : s->weight, terms, s->length);
    for (size_t k = s->length - !s->live[s->length - 1]; k < 4 * gpa_padded(s->blocks); k++)
        terms[k] = operation == PRODUCT;
    combine_fours(operation, terms, blocks, gpa_padded(s->blocks));
    fold_blocks(operation, blocks, s->blocks, four);
}

INLINE void total_up(soco_operation operation, const soco_series *s, double *fours, size_t count) {
    (void)s;
    for (size_t i = 4 * count; i % (4 * LANES); i++) fours[i] = 0;
    combine_fours(operation, fours, fours, count);
}

/* For each series, four numbers a point, which total_up makes one. */
typedef struct {
    _Alignas(64) double of[SOCO_MAX_SERIES][4 * BATCH];
} totals;

static void finish(const soco_problem *p, totals *t, double *values, size_t count) {
    for (size_t c = 0; c < p->count; c++) WITH_OPERATION(&p->series[c], total_up, t->of[c], count);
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
    _Alignas(64) double spare[SOCO_MAX_SERIES * (SOCO_MAX_DIM / 4 + 8)];
    totals t;
    for (size_t first = 0; first < trials->count; first += BATCH) {
        size_t count = batch_from(first, trials->count);
        for (size_t i = 0; i < count; i++) {
            const double *x = trials->x + (first + i) * trials->stride;
            double *row = cache ? cache + (first + i) * base->cache_size : spare;
            for (size_t c = 0; c < p->count; c++)
                WITH_OPERATION(&p->series[c], evaluate_series, x, row + p->series[c].offset,
                               t.of[c] + 4 * i);
        }
        finish(p, &t, values + first, count);
    }
}

/* The blocks that one generation touched in one series, as flat lists. */
typedef struct {
    uint64_t *count;
    uint32_t *owner, *block;
    double *old;
} changes;

typedef struct {
    changes of[SOCO_MAX_SERIES];
    uint32_t *origin;
} journal;

static size_t lay_out(const soco_problem *p, size_t count, double *memory, journal *j) {
    gpa_arena arena = {memory, 0};
    for (size_t c = 0; c < p->count; c++) {
        size_t most = count * p->series[c].blocks + 8;
        j->of[c].count = gpa_take(&arena, 1);
        j->of[c].owner = gpa_take(&arena, most / 2 + 1);
        j->of[c].block = gpa_take(&arena, most / 2 + 1);
        j->of[c].old = gpa_take(&arena, most);
    }
    j->origin = gpa_take(&arena, count);
    return arena.used;
}

static size_t journal_size(const gpa_problem *base, size_t count) {
    journal j;
    return lay_out((const soco_problem *)base, count, NULL, &j);
}

static void list_blocks(const soco_series *s, const gpa_trials *trials, uint32_t *origin,
                        const changes *c) {
    const uint32_t length = (uint32_t)s->length, blocks = (uint32_t)s->blocks;
    const uint32_t pairs = reads_pairs(s->term);
    uint32_t total = 0, *owner = c->owner, *block = c->block;
    for (size_t i = 0; i < trials->count; i++) {
        uint32_t first = s->rank[trials->start[i]];
        uint32_t touched = s->rank[trials->start[i] + trials->length[i]] - first;
        first += length - pairs;
        first -= length & -(uint32_t)(first >= length);
        uint32_t last = first + touched + pairs - 1;
        last += (4 * blocks - length) & -(uint32_t)(last >= length); /* over the padding */
        uint32_t count = (last / 4 - first / 4 + 1) & -(uint32_t)(touched > 0);
        count = count < blocks ? count : blocks;
        origin[i] = first / 4 - total;
        gpa_repeat(owner + total, (uint32_t)i, count);
        total += count;
    }
    for (uint32_t m = 0; m < total; m++) {
        uint32_t b = origin[owner[m]] + m;
        block[m] = b >= blocks ? b - blocks : b;
    }
    *c->count = total;
}

/* The four shifted coordinates of a series from place k. */
INLINE void gather(const soco_series *s, int direct, const double *x, size_t k,
                   double *restrict z) {
#if LANES == 4
    const uint32_t *j = s->coordinate + k;
    vd four = direct ? vload(x + k) : (vd){x[j[0]], x[j[1]], x[j[2]], x[j[3]]};
    vstore(z, four - vload(s->shift + k));
#else
    for (size_t i = 0; i < 4; i++)
        z[i] = x[direct ? k + i : s->coordinate[k + i]] - s->shift[k + i];
#endif
}

/* Recomputes `count` listed blocks from `first`: few enough to stay in the first-level cache. */
INLINE void renew(soco_operation operation, const soco_series *s, const gpa_trials *trials,
                  const changes *c, size_t first, size_t count, double *cache, size_t size) {
    _Alignas(64) double a[4 * BATCH], b[4 * BATCH], terms[4 * BATCH];
    _Alignas(64) uint64_t live[4 * BATCH];
    const uint32_t *owner = c->owner + first, *block = c->block + first;
    const int pairs = reads_pairs(s->term);
    for (size_t m = 0; m < count; m++) {
        const double *x = trials->x + owner[m] * trials->stride;
        const size_t k = 4 * block[m];
        const int direct = block[m] < s->direct;
        gather(s, direct, x, k, a + 4 * m);
        if (pairs) gather(s, direct, x, k + 1, b + 4 * m);
        if (!pairs) memcpy(b + 4 * m, s->weight + k, 32);
        memcpy(live + 4 * m, s->live + k, 32);
    }
    size_t end = 4 * count;
    for (; end % (4 * LANES); end++) {
        a[end] = b[end] = terms[end] = 1;
        live[end] = 0;
    }
    compute_terms(s->term, a, b, terms, 4 * count);
    for (size_t k = 0; k < end; k += LANES)
        vstore(terms + k,
               vselect(vload_words(live + k), vload(terms + k), vset(operation == PRODUCT)));
    combine_fours(operation, terms, terms, count);
    for (size_t m = 0; m < count; m++) {
        double *cell = cache + owner[m] * size + block[m];
        c->old[first + m] = *cell;
        *cell = terms[m];
    }
}

INLINE void fold_rows(soco_operation operation, const soco_series *s, const double *cache,
                      size_t size, double *fours, size_t count) {
    for (size_t i = 0; i < count; i++)
        fold_blocks(operation, cache + i * size + s->offset, s->blocks, fours + 4 * i);
}

static void update(const gpa_problem *base, const gpa_trials *trials, double *cache, double *memory,
                   double *values) {
    const soco_problem *p = (const soco_problem *)base;
    const size_t size = base->cache_size;
    journal j;
    lay_out(p, trials->count, memory, &j);
    for (size_t c = 0; c < p->count; c++) {
        const soco_series *s = &p->series[c];
        list_blocks(s, trials, j.origin, &j.of[c]);
        for (size_t first = 0, total = *j.of[c].count; first < total; first += BATCH)
            WITH_OPERATION(s, renew, trials, &j.of[c], first, batch_from(first, total),
                           cache + s->offset, size);
    }
    totals t;
    for (size_t first = 0; first < trials->count; first += BATCH) {
        size_t count = batch_from(first, trials->count);
        for (size_t c = 0; c < p->count; c++)
            WITH_OPERATION(&p->series[c], fold_rows, cache + first * size, size, t.of[c], count);
        finish(p, &t, values + first, count);
    }
}

static void revert(const gpa_problem *base, size_t count, const uint64_t *kept, double *cache,
                   double *memory) {
    const soco_problem *p = (const soco_problem *)base;
    const size_t size = base->cache_size;
    journal j;
    lay_out(p, count, memory, &j);
    for (size_t s = 0; s < p->count; s++) {
        const changes c = j.of[s];
        double *blocks = cache + p->series[s].offset;
        for (size_t m = 0, total = *c.count; m < total; m++) {
            /* Without a branch: selection is close to a coin toss. */
            double *cell = blocks + c.owner[m] * size + c.block[m];
            uint64_t keep = kept[c.owner[m]];
            *cell = gpa_from_bits((gpa_bits(*cell) & keep) | (gpa_bits(c.old[m]) & ~keep));
        }
    }
}

const gpa_suite ISA(gpa_soco) = {ISA(gpa_soco_make), evaluate, journal_size, update, revert};
