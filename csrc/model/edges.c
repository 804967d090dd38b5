/* Planes that part the failed points from the others by the widest margin, as a linear support
   vector machine does. A failed point that one plane cannot cut off is left to the next. */
#include "model/chart.h"

/* The ceilings on the multipliers of the failed points and of the others, which set how narrow a
   margin may be; and the unit of a plane's offset, in distances to the nearest failed point. */
static const double FAILED_CEILING = 1e3, SOUND_CEILING = 1e5, OFFSET_UNIT = 3;

typedef struct {
    double *normals, *low, *high, *ceiling, *plane, *multipliers, *memory, *state;
} parting;

static parting carve(size_t dim, size_t points, gpa_arena *arena) {
    parting p;
    p.normals = gpa_take(arena, points * gpa_padded(dim + 1));
    double **lists[] = {&p.low, &p.high, &p.ceiling, &p.plane, &p.multipliers, &p.state};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        *lists[i] = gpa_take(arena, points + dim + 1);
    p.memory = gpa_take(arena, ISA(gpa_qp_words)(dim + 1, points));
    return p;
}

size_t ISA(edge_words)(size_t dim, size_t points) {
    gpa_arena arena = {NULL, 0};
    carve(dim, points, &arena);
    return arena.used;
}

enum { OPEN, POSTPONED, CUT_OFF };

void ISA(find_edges)(chart *c) {
    const size_t n = c->dim, stride = gpa_padded(n + 1), first = c->count + 1,
                 rows = first + c->failures;
    c->edges = 0;
    if (!c->failures) return;
    const parting p = carve(n, 2 * c->capacity + 1, &(gpa_arena){c->edge_memory, 0});
    memset(p.normals, 0, 8 * rows * stride);
    const double *nearest = c->z + c->count * c->stride;
    const double unit = OFFSET_UNIT * sqrt(dot(nearest, nearest, c->stride)) + 1e-12;
    for (size_t i = 0; i < rows; i++) {
        double *row = p.normals + i * stride;
        if (i) memcpy(row, c->z + (i - 1) * c->stride, 8 * n);
        row[n] = -unit;
        scale_by(row, (i < first ? -1 : 1) / sqrt(dot(row, row, stride)), stride);
        p.state[i] = OPEN;
    }
    for (size_t j = 0; j < rows + n + 1; j++) p.high[j] = -(p.low[j] = -INFINITY);
    const gpa_qp qp = {n + 1, rows,   NULL,      NULL,    p.normals,
                       p.low, p.high, p.ceiling, p.plane, p.multipliers};
    for (int tries = 0; tries < 2 * MOST_EDGES && c->edges < MOST_EDGES; tries++) {
        size_t open = 0, missed = 0;
        for (size_t i = 0; i < rows; i++) {
            p.low[i] = p.state[i] == OPEN ? 1 : -INFINITY;
            p.ceiling[i] = i < first ? SOUND_CEILING : FAILED_CEILING;
            open += i >= first && p.state[i] == OPEN;
        }
        if (!open) return;
        ISA(gpa_solve_qp)(&qp, p.memory);
        for (size_t i = first; i < rows; i++)
            if (p.state[i] == OPEN && !(dot(p.normals + i * stride, p.plane, stride) > 0))
                p.state[i] = POSTPONED, missed++;
        if (missed == open) return;
        if (missed && tries % 2 == 0) continue; /* again, without their pull */
        tries |= 1;
        double *normal =
            memcpy(memset(c->normals + c->edges * c->stride, 0, 8 * c->stride), p.plane, 8 * n);
        const double length = sqrt(dot(normal, normal, c->stride));
        scale_by(normal, 1 / length, c->stride);
        c->limits[c->edges++] = most(unit * p.plane[n] / length, 0);
        for (size_t i = first; i < rows; i++) p.state[i] = p.state[i] == POSTPONED ? OPEN : CUT_OFF;
    }
}
