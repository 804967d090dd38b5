/* The slopes of the objective and of every constraint, by finite differences about the centre.

   A probe's distance balances the error from noise against that from curvature. Both are only
   guessed at first, so each variable's distance is then stretched by what its probes have shown. A
   variable whose distance proves far off is probed again at once. */
#include "descent/descent.h"

#include "math/vmath.h"

/* The shares of a variable's size that suit exact values. */
static const double DISTANCES[LEVELS] = {0x1p-26, 0x1p-19, 0x1p-9};
/* In units of the error: the second difference that central probes aim for, and the least change
   that a forward probe must show. */
static const double CLEAR_BEND = 64, CLEAR_CHANGE = 256;
/* A probe that changes the residuals by this share of their length has gone too far. */
static const double LARGE_CHANGE = 1e-3;
static const double FAR_OFF = 8, MOST_STRETCH = 1024, MOST_REPROBES = 4;
static const double FARTHEST = 0.25; /* of the box's width */

enum { AS_IT_WAS, OTHER_SIDE, OTHER_DISTANCE };

static double cube_root(double x) { return first_lane(vpow(vset(x), vset(1. / 3))); }

/* The share of its scale that the noise asks of a probe along variable j. */
static double for_noise(const descent *q, size_t j) {
    const int forward = q->s->level == FORWARD, knows_curvature = q->s->unit > 0 && !q->residuals;
    double blur = q->residuals ? q->blur[1 + q->count] : knows_curvature ? 0 : q->blur[0];
    for (size_t i = 0; i < q->count; i++)
        if (q->s->unit <= 0 || q->multipliers[i] || excess(q, i, q->at_x[1 + i]))
            blur = most(blur, q->blur[1 + i]);
    const double share = forward ? sqrt(blur) : cube_root(blur) / 2;
    if (!knows_curvature) return share;
    const double balanced = sqrt(q->noise[0] / (q->s->unit * q->hessian[j * q->stride + j]));
    return most(share, (forward ? 2 : 8) * balanced);
}

double ISA(descent_distance)(const descent *q, size_t j) {
    if (q->integer[j]) return 1;
    const size_t level = (size_t)q->s->level;
    const double usual = usual_size(q, j);
    double distance = DISTANCES[level] * usual;
    /* A sharp bend calls for the distance at which it errs no more than rounding does. */
    if (q->s->rounding > 0 && level != COARSE) {
        const double balanced = q->scale[j] * sqrt(q->s->rounding / q->hessian[j * q->stride + j]);
        distance = least(distance, level == FORWARD ? balanced : 3 * balanced);
    }
    if (q->report->noisy)
        distance = most(distance, (level == COARSE ? 4 : 1) * q->scale[j] * for_noise(q, j));
    distance = most(distance * q->stretch[j], 0x1p-46 * most(fabs(q->x[j]), 0x1p-40 * usual));
    return least(distance, FARTHEST * (q->p->upper[j] - q->p->lower[j]));
}

static int is_inside(const descent *q, size_t j, double x) {
    return x >= q->p->lower[j] && x <= q->p->upper[j];
}

/* Where variable j is probed in this generation: on one side or both, or twice on the one side
   that the box allows. Returns the number of places. */
static size_t places(const descent *q, size_t j, double at[2]) {
    const int again = q->s->stage == REPROBE, turns = again && q->retry[j] == OTHER_SIDE;
    if (!is_moving(q, j) || (again && !q->retry[j])) return 0;
    const double x = q->centre[j], distance = ISA(descent_distance)(q, j);
    const double h = is_inside(q, j, x + distance) ? distance : -distance;
    at[0] = turns ? x - h : x + h;
    at[1] = is_inside(q, j, x - h) ? x - h : x + 2 * h;
    if (at[0] == x || !is_inside(q, j, at[0])) return 0;
    return 1 + (!turns && (q->s->level != FORWARD || q->integer[j]) && is_inside(q, j, at[1]));
}

static int needs_centre(const descent *q) { return q->s->shifted && q->s->stage == PROBE; }

size_t ISA(descent_probes)(const descent *q) {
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

/* What a variable's probes showed of the objective, or of a fit's residuals. */
typedef struct {
    double change, bend; /* the first and the second difference */
    int failed, constrains;
} showing;

static showing take_variable(const descent *q, size_t j, size_t n, const double at[2],
                             const double *outputs) {
    const double offset[2] = {(at[0] - q->centre[j]) / q->scale[j],
                              (at[1] - q->centre[j]) / q->scale[j]};
    showing shown = {0};
    q->bends[j] = 0;
    for (size_t i = 0; i < q->width; i++) {
        if (!is_defined(q->at_centre[i])) continue;
        const double value[2] = {outputs[i], n > 1 ? outputs[q->width + i] : NAN};
        const double slope = slope_of(q->at_centre[i], offset, value);
        const double bend = 2 * ((value[0] - q->at_centre[i]) / offset[0] - slope) / offset[0];
        shown.failed |= !is_defined(value[0]) || (n > 1 && !is_defined(value[1]));
        if (!is_defined(slope)) continue;
        q->slopes[i * q->stride + j] = slope;
        const int is_bent = n > 1 && is_defined(bend);
        if (is_bent && i <= q->count)
            q->bends[j] += i ? -fabs(q->s->unit) * q->multipliers[i - 1] * bend : bend;
        if (q->residuals ? i > q->count : !i)
            shown.change += slope * slope, shown.bend += is_bent ? bend * bend : 0;
        else if (i)
            shown.constrains |= slope != 0 && (q->s->unit <= 0 || q->multipliers[i - 1]);
    }
    shown.change = sqrt(shown.change) * fabs(offset[0]);
    shown.bend = sqrt(shown.bend) * offset[0] * offset[0];
    if (!q->integer[j] &&
        !(q->bends[j] * offset[0] * offset[0] > CLEAR_BEND / 4 * ISA(descent_priced_error)(q)))
        q->bends[j] = 0;
    return shown;
}

/* The factor by which the distance of these probes should have been longer. */
static double wanted_stretch(const descent *q, size_t n, showing shown) {
    const double length = sqrt(fabs(q->at_centre[0]));
    const double error =
        q->residuals ? most(q->noise[1 + q->count], 0x1p-52 * length) : ISA(descent_error)(q);
    if (shown.failed || q->s->level == COARSE || !is_defined(q->at_centre[0])) return 1;
    const double seen = shown.change + shown.bend;
    if (q->residuals && seen > most(LARGE_CHANGE * length, 1e7 * error) &&
        (n > 1 ? shown.bend > 1e-3 * shown.change : 1))
        return most(LARGE_CHANGE * length, 1e7 * error) / seen / 4;
    if (shown.constrains && !seen) return 1;
    if (n == 1)
        return (q->residuals || !q->s->unit) && seen < CLEAR_CHANGE * error
                   ? 4 * CLEAR_CHANGE * error / seen
                   : 1;
    if (shown.change > CLEAR_BEND * CLEAR_BEND * error) return 1;
    const double factor = sqrt(CLEAR_BEND * error / (q->residuals ? seen / 64 : shown.bend));
    return q->report->noisy || factor > 2
               ? least(factor, 4 * CLEAR_BEND * CLEAR_BEND * error / shown.change)
               : 1;
}

int ISA(descent_take_probes)(const descent *q, const double *outputs) {
    const size_t width = q->width;
    int complete = 1;
    if (q->s->stage == PROBE) {
        memcpy(q->at_centre, needs_centre(q) ? outputs : q->at_x, 8 * width);
        memset(q->slopes, 0, 8 * width * q->stride);
        outputs += needs_centre(q) ? width : 0;
        q->s->blind = 0;
    }
    for (size_t j = 0; j < q->dim; j++) {
        double at[2];
        const size_t n = places(q, j, at);
        const int has_turned = q->s->stage == REPROBE && q->retry[j] == OTHER_SIDE;
        q->retry[j] = AS_IT_WAS;
        if (!n) continue;
        const showing shown = take_variable(q, j, n, at, outputs);
        outputs += n * width;
        if (shown.failed && n == 1 && !has_turned && is_inside(q, j, 2 * q->centre[j] - at[0])) {
            q->retry[j] = OTHER_SIDE;
        } else if (!q->integer[j] && !has_turned && !q->s->column) {
            const double before = ISA(descent_distance)(q, j), stretch = q->stretch[j];
            const double most_now = q->report->noisy ? 16 : MOST_STRETCH,
                         wanted = wanted_stretch(q, n, shown);
            q->stretch[j] *=
                wanted == wanted ? clamp(wanted, 1 / MOST_STRETCH, most_now) : most_now;
            const double factor = ISA(descent_distance)(q, j) / before;
            if (factor == 1) q->stretch[j] = stretch;
            if ((factor > FAR_OFF || factor < 1 / FAR_OFF) && q->s->reprobes < MOST_REPROBES &&
                !q->s->shifted)
                q->retry[j] = OTHER_DISTANCE;
        }
        if (q->retry[j])
            complete = 0;
        else if (!q->integer[j] &&
                 (shown.failed || !(shown.change + shown.bend || shown.constrains)))
            q->s->blind = 1;
    }
    q->s->reprobes++;
    for (size_t i = 0; i <= q->count; i++) {
        const double *slope = q->slopes + i * q->stride;
        q->lengths[i] = sqrt(dot(slope, slope, q->stride));
    }
    return complete;
}
