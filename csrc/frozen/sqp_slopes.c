/* The slopes of the objective and of every constraint, by finite differences about the centre. */
#include "frozen/sqp.h"

double ISA(sqp_distance)(const sqp_view *q, size_t j) {
    static const double DISTANCES[SQP_LEVELS] = {0x1p-26, 0x1p-19, 0x1p-9};
    const double size = fabs(q->x[j]), usual = clamp(size, q->scale[j] / 16, q->scale[j]);
    double distance = DISTANCES[(size_t)q->s->level] * usual;
    /* A sharp bend calls for the distance at which it errs no more than rounding does. */
    if (q->s->rounding > 0 && q->s->level != SQP_COARSE) {
        const double balanced = q->scale[j] * sqrt(q->s->rounding / q->hessian[j * q->stride + j]);
        distance = least(distance, q->s->level == SQP_FORWARD ? balanced : 3 * balanced);
    }
    distance = most(distance, 0x1p-46 * most(size, 0x1p-40 * usual));
    return q->integer[j] ? 1 : least(distance, (q->p->upper[j] - q->p->lower[j]) / 4);
}

static int is_inside(const sqp_view *q, size_t j, double x) {
    return x >= q->p->lower[j] && x <= q->p->upper[j];
}

/* Where variable j is probed in this generation: on one side or both, or twice on the one side
   that the box allows. Returns the number of places. */
static size_t places(const sqp_view *q, size_t j, double at[2]) {
    const int again = q->s->stage == SQP_REPROBE;
    if (!is_moving(q, j) || (again && !q->retry[j])) return 0;
    const double x = q->centre[j], distance = ISA(sqp_distance)(q, j);
    const double h = is_inside(q, j, x + distance) ? distance : -distance;
    at[0] = again ? x - h : x + h;
    at[1] = is_inside(q, j, x - h) ? x - h : x + 2 * h;
    if (at[0] == x || !is_inside(q, j, at[0])) return 0;
    return 1 + (!again && (q->s->level != SQP_FORWARD || q->integer[j]) && is_inside(q, j, at[1]));
}

static int needs_centre(const sqp_view *q) { return q->s->shifted && q->s->stage == SQP_PROBE; }

size_t ISA(sqp_probes)(const sqp_view *q) {
    size_t count = (size_t)needs_centre(q);
    memcpy(q->probes, q->centre, 8 * q->stride);
    for (size_t j = 0; j < q->dim; j++) {
        double at[2];
        for (size_t k = 0, n = places(q, j, at); k < n; k++)
            ((double *)memcpy(q->probes + count++ * q->stride, q->centre, 8 * q->stride))[j] =
                at[k];
    }
    return count;
}

/* Of the parabola through the centre and two probes, or of the line through one. NaN if none. */
static double slope_of(double base, const double offset[2], const double value[2]) {
    const int first = is_defined(value[0]), second = is_defined(value[1]);
    const double a = (value[0] - base) / offset[0], b = (value[1] - base) / offset[1];
    if (first && second) return a + (a - b) * (offset[0] / (offset[1] - offset[0]));
    return first ? a : second ? b : NAN;
}

int ISA(sqp_take_probes)(const sqp_view *q, const double *outputs) {
    const size_t width = q->width;
    const int first_try = q->s->stage == SQP_PROBE;
    int complete = 1;
    if (first_try) {
        memcpy(q->at_centre, needs_centre(q) ? outputs : q->at_x, 8 * width);
        memset(q->slopes, 0, 8 * width * q->stride);
        outputs += needs_centre(q) ? width : 0;
    }
    for (size_t j = 0; j < q->dim; j++) {
        double at[2];
        const size_t n = places(q, j, at);
        q->retry[j] = 0;
        if (first_try && n) q->bends[j] = 0;
        for (size_t i = 0; n && i < width; i++) {
            if (!is_defined(q->at_centre[i])) continue;
            const double offset[2] = {(at[0] - q->centre[j]) / q->scale[j],
                                      (at[1] - q->centre[j]) / q->scale[j]};
            const double value[2] = {outputs[i], n > 1 ? outputs[width + i] : NAN};
            const double slope = slope_of(q->at_centre[i], offset, value);
            const double bend = 2 * ((value[0] - q->at_centre[i]) / offset[0] - slope) / offset[0];
            if (q->integer[j] && n > 1 && i <= q->count && is_defined(bend))
                q->bends[j] += i ? -fabs(q->s->unit) * q->multipliers[i - 1] * bend : bend;
            if (is_defined(slope))
                q->slopes[i * q->stride + j] = slope;
            else if (first_try && n == 1 && is_inside(q, j, 2 * q->centre[j] - at[0]))
                q->retry[j] = 1, complete = 0;
        }
        outputs += n * width;
    }
    for (size_t i = 0; i < width; i++) {
        const double *slope = q->slopes + i * q->stride;
        q->lengths[i] = sqrt(dot(slope, slope, q->stride));
    }
    return complete;
}
