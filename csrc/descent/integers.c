/* The curvature that the descent measures for integers. BFGS learns only along the steps that
   are taken. A model that is too stiff rounds an integer's step to nothing, and so is never mended.

   A bend is the second derivative along one integer, which its two probes give for free. A survey
   measures the whole Hessian, from the slopes at one neighbour of x for each variable. It finds the
   moves that pay only if several variables make them together. */
#include "descent/descent.h"

static int is_bent(const descent *q, size_t j) { return q->bends[j] > 1e-9 * q->s->unit; }

int ISA(descent_any_bend)(const descent *q) {
    for (size_t j = 0; j < q->dim; j++)
        if (q->integer[j] && is_bent(q, j)) return 1;
    return 0;
}

/* Scaling a row and its column alike keeps the model positive definite. */
void ISA(descent_match_bends)(const descent *q) {
    for (size_t j = 0; j < q->dim; j++) {
        if (!is_moving(q, j) || !(q->integer[j] || is_bent(q, j))) continue;
        double *row = q->hessian + j * q->stride;
        const double factor = sqrt(is_bent(q, j) ? q->bends[j] / q->s->unit / row[j] : 0.3);
        if (!is_defined(factor) || (!q->integer[j] && factor > 0.3 && factor < 3)) continue;
        scale_by(row, factor, q->stride);
        for (size_t k = 0; k < q->dim; k++) q->hessian[k * q->stride + j] *= factor;
    }
}

static double neighbour(const descent *q, size_t j) {
    const double x = q->x[j], width = q->p->upper[j] - q->p->lower[j];
    const double step = q->integer[j] ? 1 : least(q->scale[j], width) / 1024;
    return x + step <= q->p->upper[j] ? x + step : x - step;
}

/* The next probes are about the neighbour for variable j or a later one, and at last about x. */
void ISA(descent_survey_from)(const descent *q, size_t j) {
    while (j < q->dim && !is_moving(q, j)) j++;
    q->s->column = (double)j + 1;
    q->s->stage = PROBE;
    q->s->rounding = 0;
    ISA(descent_find_centre)(q);
    if (j < q->dim) q->centre[j] = neighbour(q, j), q->s->shifted = 1;
}

/* From the neighbours' gradients and that at x. The model stays as it is if any is missing. */
static void conclude(const descent *q) {
    const size_t row = q->stride;
    lagrangian_gradient(q, q->gradient);
    for (size_t j = 0; j < q->dim; j++) {
        if (!is_moving(q, j)) continue;
        double *column = q->measured + j * row;
        add_scaled(column, -1, q->gradient, row);
        scale_by(column, q->scale[j] / (neighbour(q, j) - q->x[j]), row);
        if (!is_defined(dot(column, column, row))) return;
    }
    for (size_t j = 0; j < q->dim; j++)
        for (size_t k = 0; k < q->dim; k++)
            if (is_moving(q, j) && is_moving(q, k))
                q->hessian[j * row + k] = (q->measured[j * row + k] + q->measured[k * row + j]) / 2;
            else if (j != k)
                q->hessian[j * row + k] = 0;
}

int ISA(descent_take_survey)(const descent *q) {
    const size_t j = (size_t)q->s->column - 1;
    if (j == q->dim) {
        q->s->column = 0;
        conclude(q);
        return 1;
    }
    int failed = 0;
    for (size_t i = 0; i < q->width; i++)
        failed |= is_defined(q->at_x[i]) && !is_defined(q->at_centre[i]);
    lagrangian_gradient(q, q->measured + j * q->stride);
    if (failed) q->measured[j * q->stride] = 1e200; /* which counts as undefined */
    ISA(descent_survey_from)(q, failed ? q->dim : j + 1);
    return 0;
}
