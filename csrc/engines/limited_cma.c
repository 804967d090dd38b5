/* CMA-ES whose time and memory for a point grow only with the number of variables.

   It learns a scale for each variable, as Ros and Hansen's sep-CMA-ES does (2008), and a few long
   directions, as Loshchilov, Glasmachers and Beyer's LM-MA-ES does (2019). Each direction is the
   mean's path over another length of time. The one member is the best point so far. */
#include "engines/cma_run.h"
#include "measures.h"

/* The paper has about 25, but the others would take far longer to learn than any run lasts. */
#define DIRECTIONS 8
/* The scales learn at this many times mu / n. Slower is worse on a stretched bowl, and faster on a
   rotated one. */
#define SCALING 0.3
#define FASTEST 0.2

typedef struct {
    double *units; /* given: a length for each coordinate */
    cma_view c;
    double *scales, *directions, *squares;
} limited_view;

static limited_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    const size_t offspring = (size_t)p->settings[CMA_OFFSPRING], row = p->stride;
    limited_view v = {.c = {.offspring = offspring}};
    v.units = gpa_take(state, row);
    v.c.s = gpa_take(state, sizeof *v.c.s / 8);
    v.c.mean = gpa_take(state, row);
    v.c.sigma_path = gpa_take(state, row);
    v.c.weights = gpa_take(state, offspring);
    v.scales = gpa_take(state, row);
    v.directions = gpa_take(state, DIRECTIONS * row);
    v.c.z = gpa_take(scratch, offspring * row);
    v.c.x = gpa_take(scratch, offspring * row);
    v.c.y = gpa_take(scratch, row);
    v.c.z_mean = gpa_take(scratch, row);
    v.squares = gpa_take(scratch, row);
    v.c.order = gpa_take(scratch, offspring);
    return v;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    return carve(p, state, scratch).c.offspring;
}

static limited_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    const limited_view v = view(p);
    cma_weigh(p, v.c);
    v.c.s->sigma = p->settings[CMA_SIGMA];
    v.c.s->best_level = INFINITY;
    for (size_t j = 0; j < p->dim; j++)
        v.c.mean[j] = unfolded(p, v.units, j, p->x[j]), v.scales[j] = 1;
}

/* Fills y from z: stretched along each direction in turn, and then scaled. */
static void shape(const gpa_population *p, const limited_view *v, const double *z) {
    const size_t row = p->stride;
    double *y = memcpy(v->c.y, z, 8 * row), rate = 1 / (double)p->dim, kept = 1;
    for (size_t k = 0; k < DIRECTIONS; k++, rate /= 1.5) {
        const double *direction = v->directions + k * row;
        add_scaled(y, rate / (1 - rate) * dot(direction, y, row), direction, row);
        kept *= 1 - rate;
    }
    for (size_t j = 0; j < row; j += LANES)
        vstore(y + j, kept * vload(y + j) * vload(v->scales + j));
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters;
    const limited_view v = view(p);
    const size_t row = p->stride, count = v.c.s->converged ? 0 : v.c.offspring;
    for (size_t i = 0; i < count; i++) {
        double *z = v.c.z + i * row;
        ISA(gpa_sample)(GPA_NORMAL, gpa_word(key, i), z, (p->dim + LANES - 1) / LANES * LANES);
        for (size_t j = p->dim; j < row; j++) z[j] = 0;
        shape(p, &v, z);
        cma_place(p, &v.c, v.units, v.c.y, v.c.x + i * row);
    }
    return (gpa_trials){v.c.x, count, row, NULL, NULL};
}

static void extend(double *path, double rate, const cma_view *c, size_t row) {
    scale_by(path, 1 - rate, row);
    add_scaled(path, sqrt(rate * (2 - rate) * c->s->mu_eff), c->z_mean, row);
}

/* Learns from the samples in this order. Returns 0 once the distribution has collapsed. */
static int update(const gpa_population *p, const limited_view *v, const uint32_t *order) {
    const cma_view *c = &v->c;
    const size_t row = p->stride;
    const double n = (double)p->dim, mu = c->s->mu_eff;
    memset(c->z_mean, 0, 8 * row);
    memset(v->squares, 0, 8 * row);
    for (size_t rank = 0; c->weights[rank] > 0; rank++) {
        const double *z = c->z + order[rank] * row;
        for (size_t j = 0; j < row; j += LANES) {
            const vd part = c->weights[rank] * vload(z + j);
            vstore(c->z_mean + j, vload(c->z_mean + j) + part);
            vstore(v->squares + j, vfma(part, vload(z + j), vload(v->squares + j)));
        }
    }
    shape(p, v, c->z_mean);
    const double learning = least(SCALING * mu / n, FASTEST);
    double widest = 0;
    for (size_t j = 0; j < p->dim; j++) {
        c->mean[j] += c->s->sigma * c->y[j] * v->units[j];
        v->scales[j] *= sqrt(1 + learning * (v->squares[j] - 1));
        widest = most(widest, v->scales[j]);
    }
    const double first_rate = least((double)c->offspring / n, 0.25);
    double rate = first_rate;
    for (size_t k = 0; k < DIRECTIONS; k++, rate /= 4)
        extend(v->directions + k * row, rate, c, row);
    extend(c->sigma_path, 2 * first_rate, c, row);
    const double excess = dot(c->sigma_path, c->sigma_path, row) / n - 1;
    c->s->sigma *= scalar_exp(least(first_rate * excess, 1));
    c->s->sigma = least(c->s->sigma, cma_room(p, v->units) / widest);
    c->s->generation++;
    return c->s->sigma * widest > 1e-17 && widest > 1e-100;
}

static void tell(gpa_population *p, const double *scores) {
    const limited_view v = view(p);
    const size_t count = v.c.offspring;
    const uint32_t *order = gpa_rank(scores, count, v.c.order);
    const double best = scores[order[0]], spread = scores[order[3 * count / 4]] - best;
    gpa_population_offer(p, v.c.x + order[0] * p->stride, best);
    v.c.s->converged =
        !update(p, &v, order) || has_converged(p, &v.c, best, scores[order[count / 2]], spread);
}

static void follow(gpa_population *p, const double *x, double rise, int disturbed) {
    const limited_view v = view(p);
    cma_follow(p, &v.c, v.units, x, rise, disturbed);
    if (disturbed) v.c.s->converged = 0;
}

const gpa_engine ISA(gpa_limited_cma) = {lay_out, start, ask, tell, NULL, NULL, follow};
