/* The lowest point of a chart within a trust region, by sequential quadratic programming on its
   means. It keeps to the box, to the constraints' means less a margin, and inside the edges. */
#include "model/chart.h"

static const double CAUTION = 1; /* a constraint's margin, in deviations of its process */

typedef struct {
    const chart *c;
    const errand *errand;
    size_t rows; /* the coordinates, the constraints and the edges */
    double *covariances, *alpha, *residuals, *slopes, *gradient, *hessian, *shifted, *lifted;
    double *factor, *inverse, *normals, *low, *high, *ceiling, *multipliers, *lengths, *prices;
    double *goal, *trial, *qp_memory;
} walk;

static walk carve(const chart *c, gpa_arena *arena) {
    const size_t n = c->dim, stride = c->stride, count = c->e->constraints;
    walk w = {.c = c, .rows = n + count + MOST_EDGES};
    w.covariances = gpa_take(arena, c->capacity);
    w.alpha = gpa_take(arena, c->capacity);
    w.residuals = gpa_take(arena, c->objective.columns);
    w.slopes = gpa_take(arena, c->objective.columns * stride);
    w.normals = gpa_take(arena, w.rows * stride);
    double **vectors[] = {&w.gradient, &w.shifted, &w.goal, &w.trial};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = gpa_take(arena, stride);
    double **squares[] = {&w.hessian, &w.lifted, &w.factor, &w.inverse};
    for (size_t i = 0; i < sizeof squares / sizeof *squares; i++)
        *squares[i] = gpa_take(arena, n * stride);
    double **lists[] = {&w.low, &w.high, &w.ceiling, &w.multipliers, &w.lengths, &w.prices};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        *lists[i] = gpa_take(arena, w.rows + n);
    w.qp_memory = gpa_take(arena, ISA(gpa_qp_words)(n, w.rows));
    return w;
}

size_t ISA(valley_words)(const chart *c) {
    gpa_arena arena = {NULL, 0};
    carve(c, &arena);
    return arena.used;
}

static double constraint_at(const chart *c, size_t k, const double *covariances) {
    const process *p = &c->constraints;
    const size_t width = 1 + c->e->constraints + c->e->residuals;
    return c->e->outputs[c->centre * width + 1 + k] +
           dot(p->alpha + k * p->width, covariances, p->width);
}

double ISA(chart_mean)(const chart *c, const double *z, double *covariances, double *violation) {
    const gpa_evidence *e = c->e;
    const process *p = &c->objective;
    *violation = 0;
    if (e->constraints) ISA(process_covary)(&c->constraints, z, covariances);
    for (size_t k = 0; k < e->constraints; k++) {
        const double value = constraint_at(c, k, covariances);
        *violation += most(most(e->low[k] - value, value - e->high[k]), 0) /
                      sqrt(c->constraints.variances[k]);
    }
    ISA(process_covary)(p, z, covariances);
    if (!e->residuals) return dot(p->alpha, covariances, p->width);
    double sum = 0;
    for (size_t k = 0; k < p->columns; k++) {
        const double change = dot(p->alpha + k * p->width, covariances, p->width);
        sum += change * (2 * c->at_centre[k] + change);
    }
    return sum;
}

/* Row i asks for low <= normal * z <= high. */
static void set_row(const walk *w, size_t i, double low, double high) {
    double *normal = w->normals + i * w->c->stride;
    const double length = w->lengths[i] = sqrt(dot(normal, normal, w->c->stride));
    scale_by(normal, length > 0 ? 1 / length : 0, w->c->stride);
    w->low[i] = length > 0 ? low / length : -INFINITY;
    w->high[i] = length > 0 ? high / length : INFINITY;
}

static void set_box_and_edges(const walk *w) {
    const chart *c = w->c;
    const gpa_evidence *e = c->e;
    const double *centre = e->points + c->centre * c->stride, *held = w->errand->held;
    memset(w->normals, 0, 8 * w->rows * c->stride);
    for (size_t i = 0; i < w->rows + c->dim; i++)
        w->high[i] = -(w->low[i] = -INFINITY), w->prices[i] = w->lengths[i] = 0;
    for (size_t j = 0; j < c->dim; j++) {
        for (size_t k = j; k < c->dim; k++)
            w->normals[j * c->stride + k] = c->back[k * c->stride + j] * c->extent * e->units[j];
        const int is_held = held && held[j] == held[j];
        set_row(w, j, (is_held ? held[j] : e->lower[j]) - centre[j],
                (is_held ? held[j] : e->upper[j]) - centre[j]);
    }
    for (size_t k = 0, i = c->dim + e->constraints; w->errand->heeds_edges && k < c->edges;
         k++, i++) {
        memcpy(w->normals + i * c->stride, c->normals + k * c->stride, 8 * c->stride);
        set_row(w, i, -INFINITY, c->limits[k]);
    }
}

static void set_constraints(const walk *w, const double *z) {
    const chart *c = w->c;
    const process *p = &c->constraints;
    ISA(process_covary)(p, z, w->covariances);
    const double variance = ISA(process_variance)(p, z, w->covariances);
    ISA(process_slopes)(p, z, w->normals + c->dim * c->stride);
    memset(w->alpha, 0, 8 * p->width);
    for (size_t k = 0, i = c->dim; k < p->columns; k++, i++) {
        const double origin =
            constraint_at(c, k, w->covariances) - dot(w->normals + i * c->stride, z, c->stride);
        const double margin =
            least(CAUTION * sqrt(variance * p->variances[k]), (c->e->high[k] - c->e->low[k]) / 2);
        set_row(w, i, c->e->low[k] + margin - origin, c->e->high[k] - margin - origin);
        add_scaled(w->alpha, -w->prices[i], p->alpha + k * p->width, p->width);
    }
    ISA(process_add_hessian)(p, z, w->alpha, w->hessian);
}

/* The gradient and Hessian at z. Those of a sum of squares are Gauss and Newton's. */
static void set_objective(const walk *w, const double *z) {
    const chart *c = w->c;
    const process *p = &c->objective;
    const size_t n = c->dim, stride = c->stride;
    memset(w->hessian, 0, 8 * n * stride);
    if (c->e->residuals) {
        ISA(process_covary)(p, z, w->covariances);
        ISA(process_slopes)(p, z, w->slopes);
        memset(w->gradient, 0, 8 * stride);
        for (size_t k = 0; k < p->columns; k++)
            add_scaled(
                w->gradient,
                2 * (c->at_centre[k] + dot(p->alpha + k * p->width, w->covariances, p->width)),
                w->slopes + k * stride, stride);
        ISA(gpa_multiply)(&(gpa_product){w->slopes, w->slopes, w->hessian, n, p->columns, stride, 1,
                                         stride, stride});
        scale_by(w->hessian, 2, n * stride);
    } else {
        ISA(process_slopes)(p, z, w->gradient);
        ISA(process_add_hessian)(p, z, p->alpha, w->hessian);
    }
    if (w->errand->tilt) add_scaled(w->gradient, 1, w->errand->tilt, stride);
}

static double excess(const walk *w, size_t i, const double *z) {
    const double value = dot(w->normals + i * w->c->stride, z, w->c->stride);
    return most(most(w->low[i] - value, value - w->high[i]), 0);
}

/* The goal, for a Hessian that is lifted by this much. Returns its length, or infinity. */
static double solve_lifted(const walk *w, double lift, double force) {
    const size_t n = w->c->dim, stride = w->c->stride;
    memcpy(w->lifted, w->hessian, 8 * n * stride);
    for (size_t j = 0; j < n; j++) w->lifted[j * stride + j] += lift;
    memset(w->goal, 0, 8 * stride);
    memset(w->multipliers, 0, 8 * w->rows);
    if (!cholesky(w->lifted, w->factor, n, stride)) return INFINITY;
    solve_lower(w->factor, w->shifted, w->goal, n, stride);
    solve_transposed(w->factor, w->goal, n, stride);
    scale_by(w->goal, -1, stride);
    size_t i = 0;
    while (i < w->rows && !excess(w, i, w->goal)) i++;
    if (i < w->rows) {
        for (i = 0; i < w->rows; i++) w->ceiling[i] = i < n ? 1e12 * (force + lift) : 1e3 * force;
        invert_lower(w->factor, w->inverse, n, stride);
        const gpa_qp qp = {n,      w->rows, w->inverse, w->shifted, w->normals,
                           w->low, w->high, w->ceiling, w->goal,    w->multipliers};
        ISA(gpa_solve_qp)(&qp, w->qp_memory);
    }
    return sqrt(dot(w->goal, w->goal, stride));
}

/* The least lift that keeps the goal within the radius, nearly. It starts from the last one. */
static double find_goal(const walk *w, const double *z, double lift) {
    const size_t n = w->c->dim, stride = w->c->stride;
    const double radius = w->errand->radius;
    memcpy(w->shifted, w->gradient, 8 * stride);
    for (size_t j = 0; j < n; j++) w->shifted[j] -= dot(w->hessian + j * stride, z, stride);
    const double stiffness = sqrt(dot(w->hessian, w->hessian, n * stride));
    const double force = sqrt(dot(w->shifted, w->shifted, stride)) + stiffness * radius + 1e-100;
    double high = (w->rows > n + MOST_EDGES ? 1e4 : 2) * force / radius,
           low = 1e-13 * force / radius;
    lift = clamp(lift, low, high);
    for (int tries = 0; tries < 10; tries++) {
        const double length = solve_lifted(w, lift, force);
        if (length <= 1.1 * radius && (length > 0.9 * radius || lift <= low)) return lift;
        *(length <= radius ? &high : &low) = lift;
        const double guess = lift * length / radius;
        lift = guess > low && guess < high && tries % 3 != 2 && lift > 1e-6 * force / radius
                   ? guess
                   : sqrt(most(low, 1e-4 * high)) * sqrt(high);
    }
    solve_lifted(w, high, force);
    return high;
}

static double height(const walk *w, const double *z) {
    double violation;
    const double mean = ISA(chart_mean)(w->c, z, w->covariances, &violation);
    return mean + (w->errand->tilt ? dot(w->errand->tilt, z, w->c->stride) : 0);
}

/* A step from outside the limits is taken whole, and any other is shortened until it descends. */
void ISA(follow_valley)(const chart *c, const errand *errand, double *z, double *memory) {
    walk w = carve(c, &(gpa_arena){memory, 0});
    w.errand = errand;
    set_box_and_edges(&w);
    double lift = 0, level = height(&w, z);
    for (int step = 0; step < errand->steps; step++) {
        set_objective(&w, z);
        if (c->e->constraints) set_constraints(&w, z);
        lift = find_goal(&w, z, lift);
        int is_outside = dot(z, z, c->stride) > 1.3 * errand->radius * errand->radius;
        for (size_t i = 0; i < w.rows; i++) {
            w.prices[i] =
                w.lengths[i] > 0 && w.multipliers[i] ? w.multipliers[i] / w.lengths[i] : 0;
            is_outside |= excess(&w, i, z) > 1e-6 * errand->radius;
        }
        add_scaled(w.goal, -1, z, c->stride);
        double found, share = 1;
        for (;; share *= 0.4) {
            if (share < 0.01) return;
            add_scaled(memcpy(w.trial, z, 8 * c->stride), share, w.goal, c->stride);
            if ((found = height(&w, w.trial)) < level || (is_outside && found == found)) break;
        }
        memcpy(z, w.trial, 8 * c->stride);
        level = found;
        if (dot(w.goal, w.goal, c->stride) <
            (c->e->constraints ? 1e-6 : 1e-3) * dot(z, z, c->stride))
            break;
    }
}
