/* The distribution of CMA-ES with negative weights, after Hansen's tutorial (arXiv:1604.00772).
   Samples come from a Cholesky factor, not an eigendecomposition, which is cheaper and needs no
   LAPACK. Results of numerics 1 depend on every operation here. */
#ifndef GPA_CMA_CORE_H
#define GPA_CMA_CORE_H

#include "math/algebra.h"
#include "math/vrandom.h"
#include "paths/exports.h"

/* The first settings of both engines. RIVAL is a score that is worth beating. */
enum { CMA_OFFSPRING, CMA_SIGMA };
enum { CMA_RIVAL };

typedef struct {
    double sigma, generation, converged;
    double mu_eff, c_sigma, damping, c_c, c_1, c_mu, weight_sum, decay;
    double level, best_level, progressed_at; /* a smoothed median score, and its record */
} cma_numbers;

typedef struct {
    cma_numbers *s;
    double *mean, *sigma_path, *path, *weights, *covariance, *factor; /* C = factor' factor */
    double *z, *y, *weighted, *x, *update, *z_mean, *y_mean;
    uint32_t *order;
    size_t offspring;
} cma_view;

/* Follows a generation's median score, and says whether that has stopped falling. */
static inline int cma_stagnates(const gpa_population *p, const cma_view *c, double median,
                                double spread) {
    cma_numbers *s = c->s;
    s->level =
        s->generation == 1 ? median : least(0.9 * s->level + 0.1 * median, median + 10 * spread);
    if (s->level < s->best_level) {
        s->best_level = s->level;
        s->progressed_at = s->generation;
    }
    return s->generation - s->progressed_at >
           60 + 30 * (double)p->dim / (double)c->offspring + 0.1 * s->generation;
}

/* A generation's samples are taken from `samples`, which is one of the two arenas. */
static inline cma_view cma_carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch,
                                 gpa_arena *samples) {
    const size_t offspring = (size_t)p->settings[CMA_OFFSPRING], row = p->stride;
    cma_view c = {.offspring = offspring};
    c.s = gpa_take(state, sizeof *c.s / 8);
    c.mean = gpa_take(state, row);
    c.sigma_path = gpa_take(state, row);
    c.path = gpa_take(state, row);
    c.weights = gpa_take(state, offspring);
    c.covariance = gpa_take(state, p->dim * row);
    c.factor = gpa_take(state, p->dim * row);
    c.z = gpa_take(samples, offspring * row);
    c.y = gpa_take(samples, (offspring + 1) * row);
    c.weighted = gpa_take(scratch, (offspring + 1) * row);
    c.x = gpa_take(samples, offspring * row);
    c.update = gpa_take(scratch, p->dim * row);
    c.z_mean = gpa_take(scratch, row);
    c.y_mean = gpa_take(scratch, row);
    c.order = gpa_take(scratch, offspring);
    return c;
}

/* The weights and learning rates, which follow from the number of offspring. */
static inline void cma_weigh(const gpa_population *p, const cma_view c) {
    cma_numbers *s = c.s;
    const double n = (double)p->dim;
    double sum[2] = {0, 0}, squares[2] = {0, 0};
    for (size_t i = 0; i < c.offspring; i++) {
        double w = c.weights[i] = scalar_log(((double)c.offspring + 1) / (2 * (double)i + 2));
        sum[w < 0] += fabs(w);
        squares[w < 0] += w * w;
    }
    double mu = s->mu_eff = sum[0] * sum[0] / squares[0];
    s->c_sigma = (mu + 2) / (n + mu + 5);
    s->damping = 1 + 2 * most(0, sqrt((mu - 1) / (n + 1)) - 1) + s->c_sigma;
    s->c_c = (4 + mu / n) / (n + 4 + 2 * mu / n);
    s->c_1 = 2 / ((n + 1.3) * (n + 1.3) + mu);
    s->c_mu = least(1 - s->c_1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) * (n + 2) + mu));
    double negative = least(1 + s->c_1 / s->c_mu, 1 + 2 * sum[1] * sum[1] / squares[1] / (mu + 2));
    negative = least(negative, (1 - s->c_1 - s->c_mu) / (n * s->c_mu));
    for (size_t i = 0; i < c.offspring; i++)
        c.weights[i] *= c.weights[i] < 0 ? negative / sum[1] : 1 / sum[0];
    s->weight_sum = 1 - negative;
}

static inline void cma_start(const gpa_population *p, const cma_view c) {
    cma_numbers *s = c.s;
    cma_weigh(p, c);
    s->sigma = p->settings[CMA_SIGMA];
    s->decay = 1;
    s->best_level = INFINITY;
    memcpy(c.mean, p->x, 8 * p->stride);
    for (size_t j = 0; j < p->dim; j++)
        c.covariance[j * p->stride + j] = c.factor[j * p->stride + j] = 1;
}

/* The box tiles space with its mirror images. */
INLINE vd mirrored(vd x, vd lower, vd upper) {
    vu outside = MASK(x < lower) | MASK(x > upper);
    if (!vany(outside)) return vclamp(x, lower, upper);
    vd width = upper - lower, turns = (x - lower) / (2 * width);
    vd folded = lower + 2 * width * vabs(turns - vrint(turns));
    return vclamp(vselect(outside, folded, x), lower, upper);
}

/* Fills z and y. */
static inline void cma_sample(const gpa_population *p, const cma_view c, uint64_t key) {
    const size_t row = p->stride;
    for (size_t i = 0; i < c.offspring; i++) {
        ISA(gpa_sample)
        (GPA_NORMAL, gpa_word(key, i), c.z + i * row, (p->dim + LANES - 1) / LANES * LANES);
        for (size_t j = p->dim; j < row; j++) c.z[i * row + j] = 0;
    }
    /* The factor is triangular, so a strip of columns needs only the rows above its end. */
    for (size_t first = 0; first < row; first += 24) {
        size_t end = first + 24 < row ? first + 24 : row;
        ISA(gpa_multiply)
        (&(gpa_product){c.z, c.factor + first, c.y + first, c.offspring,
                        end < p->dim ? end : p->dim, end - first, row, 1, row});
    }
}

/* Returns 0 if the matrix has lost its rank. Only the upper triangle of C is kept. */
static inline int factorise(const gpa_population *p, const cma_view *c) {
    const size_t row = p->stride;
    for (size_t i = 0; i < p->dim; i++) {
        const size_t first = i / 8 * 8;
        double *u = c->factor + i * row;
        ISA(gpa_multiply)
        (&(gpa_product){c->factor + i, c->factor + first, c->update + first, 1, i, row - first, 0,
                        row, row});
        double pivot = c->covariance[i * row + i] - c->update[i];
        if (!(pivot > 1e-15 * c->covariance[i * row + i])) return 0;
        double inverse = 1 / sqrt(pivot);
        for (size_t j = first; j < row; j += LANES)
            vstore(u + j, inverse * (vload(c->covariance + i * row + j) - vload(c->update + j)));
        for (size_t j = first; j < i; j++) u[j] = 0;
    }
    return 1;
}

static inline void adapt_covariance(const gpa_population *p, const cma_view *c,
                                    const uint32_t *order, double stalled) {
    const cma_numbers *s = c->s;
    const size_t row = p->stride, count = c->offspring;
    /* The rank-one update rides along as one more row of the rank-mu product. */
    memcpy(c->y + count * row, c->path, 8 * row);
    memcpy(c->weighted, c->y, 8 * (count + 1) * row);
    scale_by(c->weighted + count * row, s->c_1, row);
    for (size_t rank = 0; rank < count; rank++) {
        const double *z = c->z + order[rank] * row;
        double w = c->weights[rank];
        if (w < 0) w *= (double)p->dim / dot(z, z, row);
        scale_by(c->weighted + order[rank] * row, s->c_mu * w, row);
    }
    for (size_t first = 0; first < row; first += 24) {
        size_t end = first + 24 < row ? first + 24 : row;
        ISA(gpa_multiply)
        (&(gpa_product){c->weighted, c->y + first, c->update + first, end < p->dim ? end : p->dim,
                        count + 1, end - first, 1, row, row});
    }
    vd kept = vset(1 - s->c_1 * (1 - stalled * s->c_c * (2 - s->c_c)) - s->c_mu * s->weight_sum);
    for (size_t i = 0; i < p->dim; i++)
        for (size_t j = i * row + i / 8 * 8; j < (i + 1) * row; j += LANES)
            vstore(c->covariance + j, vfma(kept, vload(c->covariance + j), vload(c->update + j)));
}

/* Learns from the samples in this order. Steps are in `units`, or else in the box's widths, and
   no deviation exceeds `limit` of them. Returns 0 once the distribution has collapsed. */
static inline int cma_update(const gpa_population *p, const cma_view c, const uint32_t *order,
                             const double *units, double limit) {
    cma_numbers *s = c.s;
    const size_t row = p->stride;
    const double n = (double)p->dim;
    memset(c.z_mean, 0, 8 * row);
    memset(c.y_mean, 0, 8 * row);
    for (size_t rank = 0; c.weights[rank] > 0; rank++) {
        add_scaled(c.z_mean, c.weights[rank], c.z + order[rank] * row, row);
        add_scaled(c.y_mean, c.weights[rank], c.y + order[rank] * row, row);
    }
    for (size_t j = 0; j < p->dim; j++)
        c.mean[j] += s->sigma * c.y_mean[j] * (units ? units[j] : p->upper[j] - p->lower[j]);
    scale_by(c.sigma_path, 1 - s->c_sigma, row);
    add_scaled(c.sigma_path, sqrt(s->c_sigma * (2 - s->c_sigma) * s->mu_eff), c.z_mean, row);
    s->decay = s->decay < 1e-20 ? 0 : s->decay * (1 - s->c_sigma) * (1 - s->c_sigma);
    double expected = sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));
    double length = sqrt(dot(c.sigma_path, c.sigma_path, row)) / expected;
    int stalled = length / sqrt(1 - s->decay) >= 1.4 + 2 / (n + 1);
    scale_by(c.path, 1 - s->c_c, row);
    if (!stalled) add_scaled(c.path, sqrt(s->c_c * (2 - s->c_c) * s->mu_eff), c.y_mean, row);
    adapt_covariance(p, &c, order, stalled);

    double widest = 0;
    for (size_t j = 0; j < p->dim; j++) widest = most(widest, c.covariance[j * row + j]);
    s->sigma *= scalar_exp(least(1, s->c_sigma / s->damping * (length - 1)));
    s->sigma = least(s->sigma, limit / sqrt(widest));
    s->generation++;
    size_t period = 1 + (size_t)(0.5 / (n * (s->c_1 + s->c_mu)));
    return ((size_t)s->generation % period || factorise(p, &c)) &&
           s->sigma * sqrt(widest) > 1e-17 && widest > 1e-200;
}

#endif
