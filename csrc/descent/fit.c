/* The descent on a sum of squares, where it is Levenberg and Marquardt's method (Moré, 1978).
   The residuals' slopes give the gradient and the Hessian, so nothing has to be learnt. The Hessian
   is damped until the step stays within a radius, which follows how well the model has predicted.
 */
#include "descent/descent.h"

static const double *residual_slope(const descent *q, size_t i) {
    return q->slopes + (1 + q->count + i) * q->stride;
}

void ISA(descent_fit_model)(const descent *q) {
    const size_t row = q->stride;
    const double *slopes = residual_slope(q, 0), *residuals = q->at_x + 1 + q->count;
    ISA(gpa_multiply)(
        &(gpa_product){slopes, slopes, q->measured, q->dim, q->residuals, row, 1, row, row});
    if (is_defined(q->at_x[0])) {
        memset(q->slopes, 0, 8 * row);
        for (size_t i = 0; i < q->residuals; i++)
            add_scaled(q->slopes, 2 * residuals[i], residual_slope(q, i), row);
        q->lengths[0] = sqrt(dot(q->slopes, q->slopes, row));
    }
    const double unit = q->lengths[0] > 0 && q->lengths[0] < INFINITY ? q->lengths[0] : 1;
    scale_by(q->measured, 2 / unit, q->dim * row);
    for (size_t i = 0; i < q->count; i++) q->weights[i] *= fabs(q->s->unit) / unit;
    q->s->unit = unit;
    q->s->updates++;
}

void ISA(descent_fit_direction)(const descent *q) {
    descent_numbers *s = q->s;
    s->damping = s->damping ? most(s->damping / 64, 1e-16) : 1e-6 / s->radius;
    for (;;) {
        memcpy(q->hessian, q->measured, 8 * q->dim * q->stride);
        for (size_t j = 0; j < q->dim; j++) q->hessian[j * q->stride + j] += s->damping;
        ISA(descent_find_direction)(q);
        const double over = longest(q->direction, q->dim) / s->radius;
        /* Beyond this damping, it is the constraints that call for so long a step. */
        if (!(over > 1 && s->damping * s->radius < 10)) return;
        s->damping *= clamp(over, 3, 1000);
    }
}

/* A second step from x, for residuals shifted by what their linear models missed at the trial. It
   follows a curved valley for one evaluation, as Transtrum and Sethna's geodesic step does. */
int ISA(descent_bend)(const descent *q, const double *at_trial) {
    double *taken = memset(q->last_step, 0, 8 * q->stride);
    double *gradient = memset(q->spare, 0, 8 * q->stride);
    for (size_t j = 0; j < q->dim; j++)
        if (q->scale[j] > 0) taken[j] = (q->trial[j] - q->x[j]) / q->scale[j];
    for (size_t i = 0; i < q->residuals; i++) {
        const double *slope = residual_slope(q, i);
        const double shifted = at_trial[1 + q->count + i] - dot(slope, taken, q->stride);
        add_scaled(gradient, 2 * shifted / q->s->unit, slope, q->stride);
    }
    ISA(descent_solve_for)(q, gradient);
    add_scaled(taken, -1, q->step, q->stride);
    const double change = longest(taken, q->dim);
    if (!(change > 0 && change < 0.5 * longest(q->direction, q->dim))) return 0;
    ISA(descent_place)(q, 1, q->step, q->trial);
    return 1;
}

double ISA(descent_fit_agreement)(const descent *q) {
    const descent_numbers *s = q->s;
    double curvature = 0;
    for (size_t j = 0; j < q->dim; j++)
        curvature += q->direction[j] * dot(q->measured + j * q->stride, q->direction, q->stride);
    const double hoped = s->alpha * most(s->predicted - s->alpha * curvature / 2, s->predicted / 2);
    return (s->merit - s->best_merit) / hoped;
}
