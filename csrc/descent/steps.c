/* The quadratic programs of the descent. Each constraint is divided by the length of its
   slope, so its own scale never matters. */
#include "descent/descent.h"

#define CEILING 1e6 /* of a multiplier, over the forces of the objective's model */

static const double *slope(const descent *q, size_t i) { return q->slopes + (1 + i) * q->stride; }
static double length(const descent *q, size_t i) { return q->lengths[1 + i]; }
static int is_modelled(const descent *q, size_t i) {
    return length(q, i) > 0 && is_defined(q->at_x[1 + i]);
}

/* How far inside its limits a constraint is aimed, so that rounding cannot leave it violated. */
static double margin(const descent *q, size_t i) {
    double size = fabs(q->at_x[1 + i]);
    for (size_t j = 0; j < q->dim; j++)
        if (q->scale[j] > 0) size += fabs(slope(q, i)[j] * (q->x[j] / q->scale[j]));
    return 0x1p-52 * size + q->noise[1 + i] + q->caution[i];
}

/* Row i asks for value + slope * step to lie within its limits, less a margin. */
static void limit_row(const descent *q, size_t i, double value, double inside) {
    inside = least(inside, (q->high[i] - q->low[i]) / 2);
    q->qp_low[i] = is_modelled(q, i) ? (q->low[i] - value + inside) / length(q, i) : -INFINITY;
    q->qp_high[i] = is_modelled(q, i) ? (q->high[i] - value - inside) / length(q, i) : INFINITY;
}

static void limit_variable(const descent *q, size_t j, double radius, double leap) {
    double low = q->p->lower[j] - q->x[j], high = q->p->upper[j] - q->x[j];
    if (q->integer[j]) low = most(ceil(low), -leap), high = least(floor(high), leap);
    q->qp_low[q->rows + j] = q->scale[j] > 0 ? most(low / q->scale[j], -radius) : 0;
    q->qp_high[q->rows + j] = q->scale[j] > 0 ? least(high / q->scale[j], radius) : 0;
}

static void set_limits(const descent *q, double radius, double leap) {
    for (size_t i = 0; i < q->count; i++) limit_row(q, i, q->at_x[1 + i], margin(q, i));
    for (size_t i = q->count; i < q->rows; i++) q->qp_low[i] = q->qp_high[i] = 0;
    for (size_t j = 0; j < q->dim; j++) limit_variable(q, j, radius, leap);
}

static void set_rows(const descent *q, double force) {
    memset(q->normals, 0, 8 * q->rows * q->stride);
    for (size_t i = 0; i < q->rows; i++) {
        double *normal = q->normals + i * q->stride;
        for (size_t j = 0; j < q->dim; j++)
            normal[j] =
                i < q->count ? slope(q, i)[j] : q->known[(i - q->count) * q->dim + j] * q->scale[j];
        const double size = sqrt(dot(normal, normal, q->stride));
        scale_by(normal, size > 0 ? 1 / size : 0, q->stride);
        q->ceiling[i] = CEILING * force * (i >= q->count ? 1000 : q->kept[i] ? 30 : 1);
    }
}

/* The rows, the Hessian's factor and the gradient. */
static void set_model(const descent *q) {
    double stiffest = 0, farthest = 0;
    for (size_t j = 0; j < q->dim; j++) stiffest = most(q->hessian[j * q->stride + j], stiffest);
    for (double lift = 1e-14; !cholesky(q->hessian, q->factor, q->dim, q->stride); lift *= 100) {
        for (size_t j = 0; j < q->dim; j++) q->hessian[j * q->stride + j] += lift * stiffest;
        if (lift > 1) set_diagonal(q->hessian, stiffest = 1, q->dim, q->stride);
    }
    invert_lower(q->factor, q->inverse, q->dim, q->stride);
    for (size_t j = 0; j < q->stride; j++) q->gradient[j] = q->slopes[j] / q->s->unit;
    for (size_t i = 0; i < q->count; i++)
        if (is_modelled(q, i))
            farthest = most(excess(q, i, q->at_x[1 + i]) / length(q, i), farthest);
    set_rows(q, q->lengths[0] / q->s->unit + stiffest * clamp(farthest, 1e-8, 1));
}

/* With the model, or else for the shortest step. Returns the number of rows left violated. */
static size_t solve(const descent *q, int with_model) {
    const gpa_qp qp = {q->dim,
                       q->rows,
                       with_model ? q->inverse : NULL,
                       with_model ? q->gradient : NULL,
                       q->normals,
                       q->qp_low,
                       q->qp_high,
                       q->ceiling,
                       q->step,
                       q->qp_multipliers};
    return ISA(gpa_solve_qp)(&qp, q->qp_memory);
}

/* Rounds the integers' moves, the clearest first. Returns whether the rows can still be met. */
static int round_integers(const descent *q) {
    double *low = q->qp_low + q->rows, *high = q->qp_high + q->rows;
    for (int rounds = 6; rounds > 0; rounds--) {
        size_t open = 0, last = 0;
        for (size_t j = 0; j < q->dim; j++) open += q->integer[j] && low[j] < high[j];
        if (!open) break;
        double other = 0;
        for (size_t n = (open + (size_t)rounds - 1) / (size_t)rounds; n > 0; n--) {
            double clearest = 1;
            for (size_t j = 0; j < q->dim; j++) {
                const double move = q->step[j] * q->scale[j], off = fabs(move - rint(move));
                if (q->integer[j] && low[j] < high[j] && off <= clearest) clearest = off, last = j;
            }
            const double move = q->step[last] * q->scale[last];
            other = clamp((rint(move) + copysign(1, move - rint(move))) / q->scale[last], low[last],
                          high[last]);
            low[last] = high[last] = rint(move) / q->scale[last];
        }
        if (!solve(q, 1)) continue;
        low[last] = high[last] = other;
        if (solve(q, 1)) return 0;
    }
    return 1;
}

/* Where the rows contradict each other, they are loosened to a little beyond what a short step can
   reach. That leaves the objective some say, and the multipliers a meaning. */
static void loosen(const descent *q) {
    for (size_t i = 0; i < q->count; i++) {
        const double reached = dot(q->normals + i * q->stride, q->step, q->stride);
        const double slack = 1e-7 * longest(q->step, q->dim);
        if (reached < q->qp_low[i]) q->qp_low[i] = reached - slack - 0.05 * most(reached, 0);
        if (reached > q->qp_high[i]) q->qp_high[i] = reached + slack - 0.05 * least(reached, 0);
    }
}

void ISA(descent_find_direction)(const descent *q) {
    descent_numbers *s = q->s;
    memset(q->caution, 0, 8 * q->count);
    set_model(q);
    set_limits(q, 1e6 * s->radius, s->leap);
    s->unmet = (double)solve(q, 1);
    if (s->leap && (s->unmet || !round_integers(q))) {
        /* Even a step that cannot meet the rows may bring the integers nearer. */
        memcpy(q->spare, q->step, 8 * q->stride);
        set_limits(q, 1e6 * s->radius, 0);
        for (size_t j = 0; s->unmet && j < q->dim; j++)
            if (q->integer[j] && q->scale[j] > 0)
                q->qp_low[q->rows + j] = q->qp_high[q->rows + j] =
                    rint(q->spare[j] * q->scale[j]) / q->scale[j];
        s->unmet = (double)solve(q, 1);
    }
    if (s->unmet) {
        for (size_t j = 0; j < q->dim; j++)
            if (!q->integer[j]) limit_variable(q, j, s->radius, 0);
        solve(q, 1);
        loosen(q);
        solve(q, 1);
    }
    memcpy(q->direction, q->step, 8 * q->stride);
    memcpy(q->multipliers, q->qp_multipliers, 8 * (q->rows + q->dim));
    for (size_t i = 0; i < q->count; i++)
        q->multipliers[i] = is_modelled(q, i) ? q->multipliers[i] / length(q, i) : 0;
}

/* The direction's program again, with another gradient and the integers held. */
void ISA(descent_solve_for)(const descent *q, const double *gradient) {
    set_model(q);
    set_limits(q, INFINITY, 0);
    memcpy(q->gradient, gradient, 8 * q->stride);
    solve(q, 1);
}

void ISA(descent_place)(const descent *q, double factor, const double *step, double *out) {
    for (size_t j = 0; j < q->dim; j++) {
        const double lower = q->p->lower[j], upper = q->p->upper[j], x = q->x[j];
        const double move = factor * step[j] * q->scale[j], bound = move < 0 ? lower : upper;
        out[j] = q->integer[j]                                           ? x + rint(move)
                 : fabs(move) >= (1 - 0x1p-50) * fabs(bound - x) && move ? bound
                                                                         : x + move;
        out[j] = clamp(out[j], lower, upper);
    }
}

/* The second-order correction: the program again, about the shortened step, with the constraints
   shifted by what their linear models missed at the trial. */
int ISA(descent_correct)(const descent *q, const double *at_trial) {
    const double alpha = q->s->alpha, turn = q->s->corrections + 1;
    set_model(q);
    set_limits(q, INFINITY, 0);
    for (size_t j = 0; j < q->stride; j++)
        q->spare[j] = j < q->dim && q->scale[j] > 0 ? (q->trial[j] - q->x[j]) / q->scale[j] : 0;
    for (size_t j = 0; j < q->dim; j++) {
        const size_t i = q->rows + j;
        q->gradient[j] += (1 - alpha) * dot(q->hessian + j * q->stride, q->direction, q->stride);
        if (q->multipliers[i] > 0 || q->integer[j]) q->qp_low[i] = alpha * q->direction[j];
        if (q->multipliers[i] < 0 || q->integer[j]) q->qp_high[i] = alpha * q->direction[j];
    }
    for (size_t i = 0; i < q->count; i++) {
        if (!is_modelled(q, i)) continue;
        const double aim = q->at_x[1 + i] + alpha * dot(slope(q, i), q->direction, q->stride);
        const double got = is_defined(at_trial[1 + i]) ? at_trial[1 + i] : aim;
        const double origin = got - dot(slope(q, i), q->spare, q->stride);
        /* The next miss will be a part of this one, and should fall on the feasible side. */
        const double missed = most(excess(q, i, got) - excess(q, i, aim), 0);
        q->caution[i] = most(q->caution[i], (q->kept[i] ? 0.3 : 0.03) * turn * turn * missed);
        limit_row(q, i, origin, margin(q, i));
        const double aimed = (aim - origin) / length(q, i), u = q->multipliers[i];
        if (aim < q->low[i] || (u > 0 && aimed > q->qp_low[i]))
            q->qp_low[i] = least(aimed, q->qp_high[i]);
        if (aim > q->high[i] || (u < 0 && aimed < q->qp_high[i]))
            q->qp_high[i] = most(aimed, q->qp_low[i]);
    }
    solve(q, 1);
    add_scaled(q->spare, -1, q->step, q->stride);
    const double change = longest(q->spare, q->dim);
    if (!(change > 0 && change <= alpha * longest(q->direction, q->dim) + 1e-12)) return 0;
    ISA(descent_place)(q, 1, q->step, q->trial);
    return 1;
}

/* The shortest step to feasibility, aimed further inside with each try. */
int ISA(descent_restore)(const descent *q) {
    const double turn = q->s->tries + 1;
    for (size_t i = 0; i < q->count; i++)
        if (is_modelled(q, i))
            q->caution[i] = most(q->caution[i], 0.1 * turn * turn * excess(q, i, q->at_x[1 + i]));
    set_rows(q, 1);
    set_limits(q, q->s->radius + 1, 0);
    solve(q, 0);
    ISA(descent_place)(q, 1, q->step, q->trial);
    return memcmp(q->trial, q->x, 8 * q->dim) != 0;
}

/* Probes must not cross a kept constraint, nor be pushed against a bound by the linear equalities.
   So they are taken about a point that is a few of their distances further inside. */
void ISA(descent_find_centre)(const descent *q) {
    int needed = q->rows > q->count;
    double reach = 0;
    for (size_t i = 0; i < q->count; i++) needed |= q->kept[i] && is_defined(q->at_x[0]);
    memcpy(q->centre, q->x, 8 * q->stride);
    q->s->shifted = 0;
    if (!needed) return;
    for (size_t j = 0; j < q->dim; j++)
        if (q->scale[j] > 0 && !q->integer[j])
            reach = most(2 * ISA(descent_distance)(q, j) / q->scale[j], reach);
    set_rows(q, 1);
    set_limits(q, INFINITY, 0);
    for (size_t i = 0; i < q->count; i++) {
        limit_row(q, i, q->at_x[1 + i], reach * length(q, i));
        if (!q->kept[i]) q->qp_high[i] = -(q->qp_low[i] = -INFINITY);
    }
    for (size_t i = q->rows; q->rows > q->count && i < q->rows + q->dim; i++) {
        const double inside = least(reach, (q->qp_high[i] - q->qp_low[i]) / 2);
        q->qp_low[i] += inside;
        q->qp_high[i] -= inside;
    }
    solve(q, 0);
    if (!(longest(q->step, q->dim) < 1e3 * reach)) return;
    ISA(descent_place)(q, 1, q->step, q->centre);
    q->s->shifted = memcmp(q->centre, q->x, 8 * q->dim) != 0;
}
