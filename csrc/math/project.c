/* Moves points to the nearest ones in the box that meet linear equalities.

   The nearest point is x + Q'y clipped to the box, for some y. Newton's method finds y, and takes
   one step where nothing is clipped. Integers are rounded and held. Where that leaves no solution,
   they are set free and then rounded one at a time, which always succeeds for sums and flows.

   A variable that is measured by ratio may be tiny and still matter, so an equal share of the move
   would swamp it. If there are any, a first move gives each a share in proportion to its size.
   For a sum, that is the same as dividing the point by its total. */
#include "math/cholesky.h"
#include "paths/exports.h"

typedef struct {
    const gpa_flat *flat;
    size_t stride, width; /* of a point, and of a list with a number for each row */
    double *lower, *upper, *wanted, *free, *move, *masked, *spare;
    double *normal, *factor, *missing, *residual, *direction;
    double *weighted; /* the rows, if any variable is measured by ratio */
} projector;

static projector carve(const gpa_flat *flat, gpa_arena *arena) {
    projector p = {.flat = flat, .stride = gpa_padded(flat->dim), .width = gpa_padded(flat->rows)};
    double **points[] = {&p.lower, &p.upper, &p.wanted, &p.free, &p.move, &p.masked, &p.spare};
    double **lists[] = {&p.missing, &p.residual, &p.direction};
    for (size_t i = 0; i < 7; i++) *points[i] = gpa_take(arena, p.stride);
    for (size_t i = 0; i < 3; i++) *lists[i] = gpa_take(arena, p.width);
    p.normal = gpa_take(arena, flat->rows * p.width);
    p.factor = gpa_take(arena, flat->rows * p.width);
    p.weighted = gpa_take(arena, flat->by_ratio ? flat->rows * p.stride : 0);
    return p;
}

/* Fills `residual`, along the orthonormal rows. Returns the largest miss in units of rounding. */
static double miss(const projector *p, const double *x) {
    const gpa_flat *f = p->flat;
    double worst = 0;
    for (size_t i = 0; i < f->rows; i++) {
        const double *a = f->matrix + i * p->stride;
        for (size_t j = 0; j < p->stride; j += LANES)
            vstore(p->masked + j, vcopysign(vload(x + j), vload(a + j)));
        p->missing[i] = f->values[i] - dot(a, x, p->stride);
        const double size = fabs(f->values[i]) + dot(a, p->masked, p->stride);
        worst = most(worst, fabs(p->missing[i]) / (0x1p-53 * size + 1e-300));
    }
    solve_lower(f->triangle, p->missing, p->residual, f->rows, p->width);
    return worst;
}

static void newton_direction(const projector *p, double damping) {
    const gpa_flat *f = p->flat;
    size_t clipped = 0;
    for (size_t j = 0; j < f->dim; j++)
        clipped += p->free[j] <= p->lower[j] || p->free[j] >= p->upper[j];
    memcpy(p->direction, p->residual, 8 * p->width);
    for (size_t i = 0; clipped && i < f->rows; i++) {
        for (size_t j = 0; j < p->stride; j += LANES) {
            const vd x = vload(p->free + j);
            const vu inside = MASK(x > vload(p->lower + j)) & MASK(x < vload(p->upper + j));
            vstore(p->masked + j, vwhere(inside, vload(f->basis + i * p->stride + j)));
        }
        for (size_t k = 0; k <= i; k++)
            p->normal[i * p->width + k] = dot(p->masked, f->basis + k * p->stride, p->stride);
        p->normal[i * p->width + i] += damping;
    }
    if (clipped && cholesky(p->normal, p->factor, f->rows, p->width)) {
        solve_lower(p->factor, p->residual, p->direction, f->rows, p->width);
        solve_transposed(p->factor, p->direction, f->rows, p->width);
    }
    memset(p->move, 0, 8 * p->stride);
    for (size_t i = 0; i < f->rows; i++)
        add_scaled(p->move, p->direction[i], f->basis + i * p->stride, p->stride);
}

/* How far to go along `move`, until the dual stops rising. Returns 0 if it never does. */
static double step_length(const projector *p, const double *x) {
    const double first = dot(p->direction, p->residual, p->width);
    double low = 0, high = INFINITY, t = 1;
    for (int tries = 0; tries < 60; tries++) {
        double slope = first, bend = 0, room = 0;
        for (size_t j = 0; j < p->flat->dim; j++) {
            const double v = p->move[j], free = p->free[j] + t * v;
            const double at = clamp(free, p->lower[j], p->upper[j]);
            slope -= v * (at - x[j]);
            bend += at == free && p->lower[j] < p->upper[j] ? v * v : 0;
            room += v * ((v > 0 ? p->upper[j] : p->lower[j]) - at);
        }
        if (fabs(slope) <= 0.01 * first) return t;
        if (slope - room > 0.01 * first) return 0;
        *(slope > 0 ? &low : &high) = t;
        t = bend > 0 ? t + slope / bend : high;
        if (!(t > low && t < high)) t = high < INFINITY ? 0.5 * (low + high) : 8 * low;
        if (high - low < 1e-6 * low) break;
    }
    return low ? low : t;
}

/* From `start`, into x. Returns whether x meets the equalities. */
static int project(const projector *p, const double *start, double *x) {
    double first = 0, previous = INFINITY;
    memcpy(p->free, start, 8 * p->stride);
    for (int turn = 0;; turn++) {
        for (size_t j = 0; j < p->stride; j += LANES)
            vstore(x + j, vclamp(vload(p->free + j), vload(p->lower + j), vload(p->upper + j)));
        const double missed = miss(p, x), size = sqrt(dot(p->residual, p->residual, p->width));
        const int met = missed < 1e4 || size < 1e-15 * first;
        if (missed <= 2 || (met && size > 0.5 * previous) || turn == 80) return met;
        if (!turn) first = size;
        previous = size;
        newton_direction(p, 1e-13 + 1e-3 * least(1, size / first));
        const double t = step_length(p, x);
        if (!(t > 0)) return met;
        add_scaled(p->free, t, p->move, p->stride);
    }
}

/* The shortest move that makes up for `missing`, in units of `lengths`, by Gram-Schmidt. */
static void weighted_move(const projector *p, const double *lengths) {
    const size_t row = p->stride;
    memset(p->move, 0, 8 * row);
    for (size_t i = 0; i < p->flat->rows; i++) {
        double *v = p->weighted + i * row;
        for (size_t j = 0; j < row; j++) v[j] = p->flat->matrix[i * row + j] * lengths[j];
        const double whole = dot(v, v, row), needed = p->missing[i] - dot(v, p->move, row);
        for (size_t k = 0; k < i; k++)
            add_scaled(v, -dot(v, p->weighted + k * row, row), p->weighted + k * row, row);
        const double left = dot(v, v, row), inverse = left > 1e-24 * whole ? 1 / sqrt(left) : 0;
        scale_by(v, inverse, row);
        add_scaled(p->move, needed * inverse, v, row);
    }
}

/* Brings x near the equalities. A variable that reaches a bound stays there. */
static void move_by_size(const projector *p, double *x) {
    const gpa_flat *f = p->flat;
    double *lengths = memset(p->free, 0, 8 * p->stride);
    for (size_t j = 0; j < f->dim; j++) {
        x[j] = clamp(x[j], p->lower[j], p->upper[j]);
        if (p->lower[j] < p->upper[j])
            lengths[j] = f->by_ratio[j] ? clamp(sqrt(fabs(x[j])), 0x1p-100, 1) : 1;
    }
    for (int turn = 0, clipped = 1; clipped && turn < 4 && miss(p, x) > 2; turn++) {
        weighted_move(p, lengths);
        if (!(dot(p->move, p->move, p->stride) < INFINITY)) return;
        clipped = 0;
        for (size_t j = 0; j < f->dim; j++) {
            const double aim = x[j] + p->move[j] * lengths[j];
            x[j] = clamp(aim, p->lower[j], p->upper[j]);
            if (x[j] != aim) lengths[j] = 0, clipped = 1;
        }
    }
}

static void hold(const projector *p, size_t j, double near) {
    const gpa_flat *f = p->flat;
    p->lower[j] = p->upper[j] =
        clamp(rint(near / f->grain[j]) * f->grain[j], f->lower[j], f->upper[j]);
}

static void release(const projector *p) {
    memcpy(p->lower, p->flat->lower, 8 * p->stride);
    memcpy(p->upper, p->flat->upper, 8 * p->stride);
}

static void round_in_turn(const projector *p, double *x) {
    const gpa_flat *f = p->flat;
    release(p);
    for (int met = project(p, p->wanted, x); met;) {
        size_t next = SIZE_MAX;
        double nearest = 1;
        for (size_t j = 0; j < f->dim; j++) {
            if (!f->grain[j] || p->lower[j] == p->upper[j]) continue;
            const double off = fabs(x[j] / f->grain[j] - rint(x[j] / f->grain[j]));
            if (off < 1e-9) hold(p, j, x[j]);
            if (off >= 1e-9 && off < nearest) nearest = off, next = j;
        }
        if (next == SIZE_MAX) break;
        memcpy(p->spare, x, 8 * p->stride);
        hold(p, next, x[next]);
        if ((met = project(p, p->spare, x))) continue;
        hold(p, next, p->lower[next] + copysign(f->grain[next], p->spare[next] - p->lower[next]));
        met = project(p, p->spare, x);
    }
    memcpy(p->spare, x, 8 * p->stride);
    for (size_t j = 0; j < f->dim; j++)
        if (f->grain[j]) hold(p, j, x[j]);
    project(p, p->spare, x);
}

int ISA(gpa_project)(const gpa_flat *flat, double *points, size_t count) {
    gpa_arena arena = {NULL, 0};
    carve(flat, &arena);
    if (!(arena.base = gpa_allocate_zeros(arena.used))) return -1;
    arena.used = 0;
    const projector p = carve(flat, &arena);
    for (double *x = points; count-- > 0; x += p.stride) {
        size_t integers = 0;
        memcpy(p.wanted, x, 8 * p.stride);
        release(&p);
        for (size_t j = 0; j < flat->dim; j++)
            if (flat->grain[j]) hold(&p, j, x[j]), integers++;
        if (flat->by_ratio) move_by_size(&p, x);
        if (!project(&p, x, x) && integers) round_in_turn(&p, x);
    }
    gpa_free(arena.base);
    return 0;
}
