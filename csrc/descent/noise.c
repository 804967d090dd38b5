/* How precise the values are, and whether they are smooth, from a few points along a line.

   As in Moré and Wild's ECnoise (2011), high differences of close points leave only the noise,
   whatever its source. Here the points are unevenly spaced, since on a slope evenly spaced values
   are often all rounded alike. */
#include "descent/descent.h"

static const double NODES[LISTENED + 1] = {0, 1, 2.31, 3.17, 4.73, 5.41, 6.57};
/* The spacings, as shares of each variable's size. The next is tried while values repeat. */
static const double SPACINGS[] = {0x1p-22, 0x1p-14, 0x1p-8, 0x1p-4};
/* Noise is in all third differences. If one has less than this share, the others cross a kink. */
static const double KINKED = 1e-7;
static const double ROUNDING = 0x1p-44; /* the most noise that exact values show, as a share */

/* The check steps by this share of each size at least, and then WIDER times as far. A parabola
   rises by the square of that, and a kink in proportion. */
static const double LEAST_CHECK = 0x1p-20, WIDER = 4, SMOOTH = 9;
static const double VISIBLE = 200; /* errors, by which each variable alone should make it rise */
/* A gain counts as none below so many errors, or below this share of the check's rise. */
static const double ERRORS = 10, SHARE_OF_RISE = 1e-4;

/* Between a half and one, with either sign. */
static void draw_direction(const descent *q, uint64_t key) {
    ISA(gpa_sample)(GPA_UNIFORM, key, q->step, q->dim);
    for (size_t j = 0; j < q->dim; j++) {
        const double u = q->step[j];
        q->step[j] = q->scale[j] > 0 && !q->integer[j] ? (u < 0.5 ? u - 1 : u) : 0;
    }
}

static void place(const descent *q, size_t row, double node) {
    double *probe = memcpy(q->probes + row * q->stride, q->x, 8 * q->stride);
    for (size_t j = 0; j < q->dim; j++)
        probe[j] = clamp(probe[j] + node * q->step[j], q->p->lower[j], q->p->upper[j]);
}

static int fits(const descent *q, size_t j, double move) {
    return q->x[j] + move >= q->p->lower[j] && q->x[j] + move <= q->p->upper[j];
}

void ISA(descent_listen)(const descent *q, uint64_t key) {
    draw_direction(q, key);
    for (size_t j = 0; j < q->dim; j++) {
        const double size = least(usual_size(q, j), q->p->upper[j] - q->p->lower[j]);
        q->step[j] *= SPACINGS[(size_t)q->s->spacing] * size *
                      (q->s->level == FORWARD ? least(q->stretch[j], 1) : 1);
        if (!fits(q, j, NODES[LISTENED] * q->step[j])) q->step[j] = -q->step[j];
    }
    for (size_t k = 0; k < LISTENED; k++) place(q, k, NODES[k + 1]);
}

/* Sums over some outputs. */
typedef struct {
    double variance, rise, changes, defined, varied; /* the last two count outputs */
} hearing;

static void hear(const descent *q, const double *outputs, size_t i, hearing *h) {
    double values[LISTENED + 1] = {0}, mean = 0, smallest = INFINITY;
    for (size_t k = 0; k < LISTENED; k++)
        if (!is_defined(values[k + 1] = outputs[k * q->width + i] - q->at_x[i])) return;
    const double before = h->changes;
    for (size_t k = 0; k < LISTENED; k++) h->changes += values[k + 1] != values[k];
    for (size_t first = 0; first + 3 <= LISTENED; first++) {
        double sum = 0, squares = 0;
        for (size_t a = first; a < first + 4; a++) {
            double weight = 1;
            for (size_t b = first; b < first + 4; b++) weight /= a == b ? 1 : NODES[a] - NODES[b];
            sum += weight * values[a], squares += weight * weight;
        }
        mean += sum * sum / squares / (LISTENED - 2);
        smallest = least(smallest, sum * sum / squares);
    }
    h->variance += smallest < KINKED * mean ? smallest : mean;
    h->rise += values[LISTENED] * values[LISTENED], h->defined++, h->varied += h->changes > before;
}

int ISA(descent_take_noise)(const descent *q, const double *outputs) {
    const size_t round = (size_t)q->s->spacing, last = sizeof SPACINGS / sizeof *SPACINGS - 1;
    const double length = NODES[LISTENED] * SPACINGS[round] / 4;
    int complete = 1;
    for (size_t i = 0; i <= q->count + (q->residuals > 0); i++) {
        if (round && q->blur[i] >= 0) continue;
        hearing h = {0};
        for (size_t k = i; k < (i > q->count ? q->width : i + 1); k++) hear(q, outputs, k, &h);
        const double slope =
            i <= q->count && q->lengths[i] > 0 ? q->lengths[i] : sqrt(h.rise) / length;
        q->noise[i] = sqrt(h.variance);
        q->blur[i] = q->noise[i] > 0 ? least(q->noise[i] / slope, 1e-2) : 0;
        const double size = i > q->count ? sqrt(q->at_x[0]) : fabs(q->at_x[i]);
        const double steepest = most(slope, i <= q->count && q->s->unit > 0 ? q->s->unit * !i : 0);
        if (q->noise[i] > ROUNDING * (size + steepest)) q->report->noisy = 1;
        /* Noise that drowns the rise leaves the slope unknown. */
        const int is_unclear =
            2 * h.changes < LISTENED * h.varied + 1 || (!q->s->unit && h.rise < 100 * h.variance);
        if (h.defined && is_unclear && round < last) q->blur[i] = -1, complete = 0;
    }
    q->s->spacing++;
    if (!complete) return 0;
    q->s->heard++, q->s->heard_at = q->at_x[0];
    return 1;
}

double ISA(descent_error)(const descent *q) {
    return most(q->noise[0],
                most(0x1p-53 * fabs(q->at_x[0]), q->s->rounding * fabs(q->s->unit) / 8));
}

double ISA(descent_priced_error)(const descent *q) {
    double error = ISA(descent_error)(q);
    for (size_t i = 0; i < q->count; i++)
        if (q->multipliers[i])
            error += fabs(q->s->unit * q->multipliers[i]) *
                     most(q->noise[1 + i], 0x1p-50 * (fabs(q->at_x[1 + i]) + q->lengths[1 + i]));
    return error;
}

/* In a random direction, which might run along a ridge, and along the variable that bends most. */
void ISA(descent_check)(const descent *q, uint64_t key) {
    draw_direction(q, key);
    for (size_t j = 0; j < q->dim; j++) {
        const double bend =
            q->bends[j] > 0 ? q->bends[j] : q->s->unit * q->hessian[j * q->stride + j];
        const double visible = q->scale[j] * sqrt(VISIBLE * ISA(descent_priced_error)(q) / bend);
        const double shortest = LEAST_CHECK * usual_size(q, j) * least(q->stretch[j], 1);
        q->step[j] *= most(visible, most(ISA(descent_distance)(q, j), shortest));
        const double room = least(q->x[j] - q->p->lower[j], q->p->upper[j] - q->x[j]) / WIDER;
        q->step[j] = clamp(q->step[j], -room, room);
    }
    size_t sharpest = 0;
    for (size_t j = 0; j < q->dim; j++)
        if (q->step[j] && (!q->step[sharpest] || q->bends[j] > q->bends[sharpest])) sharpest = j;
    for (size_t k = 0; k < CHECKED; k++) {
        for (size_t j = 0; k == CHECKED / 2 && j < q->dim; j++) q->step[j] *= j == sharpest;
        place(q, k, (k % 2 ? -1 : 1) * (k % 4 < 2 ? 1 : WIDER));
    }
}

void ISA(descent_take_check)(const descent *q, const double *outputs) {
    double rises[CHECKED / 2] = {0}; /* of the Lagrangian: near and far, along each direction */
    for (size_t k = 0; k < CHECKED; k++, outputs += q->width) {
        rises[k / 2] += outputs[0] - q->at_x[0];
        for (size_t i = 0; i < q->count; i++)
            if (q->multipliers[i])
                rises[k / 2] -= q->s->unit * q->multipliers[i] * (outputs[1 + i] - q->at_x[1 + i]);
    }
    const double error = ISA(descent_priced_error)(q);
    const double allowed = most(ERRORS * error, SHARE_OF_RISE * rises[0]);
    int settled = fabs(q->s->predicted) * q->s->unit <= allowed;
    for (const double *rise = rises; rise < rises + CHECKED / 2; rise += 2) {
        const int is_smooth = fabs(rise[1]) >= SMOOTH * (fabs(rise[0]) - 3 * error);
        /* Unless a limit holds x, the values must show the parabola, and not only allow it. */
        const int is_bottom =
            longest(q->multipliers, q->rows + q->dim) || rise[1] >= SMOOTH * (rise[0] + error);
        settled &= is_smooth && is_bottom && is_defined(rise[1]);
    }
    q->report->settled = settled;
    q->report->slack = most(3 * allowed, rises[0] * !q->report->noisy);
}
