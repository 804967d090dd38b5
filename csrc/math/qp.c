/* Goldfarb and Idnani's dual method for convex quadratic programs (Math. Programming 27, 1983).

   It departs in one way: a row's multiplier has a ceiling. A row whose multiplier reaches it is
   left violated, which minimises the sum of violations where the rows contradict each other. So
   every program has a solution. */
#include "math/cholesky.h"
#include "paths/exports.h"

typedef struct {
    const gpa_qp *qp;
    size_t stride, count; /* count: of active constraints */
    double *basis;        /* J' in the paper; its first `count` rows belong to the active ones */
    double *triangle;     /* R' */
    double *along, *dual, *primal;
    /* Of each constraint: the limit that it is held at, as 1 for low and -1 for high; or 0. */
    double *side;
    size_t *active;
} solver;

static solver carve(const gpa_qp *qp, gpa_arena *arena) {
    solver s = {.qp = qp, .stride = gpa_padded(qp->dim)};
    s.basis = gpa_take(arena, qp->dim * s.stride);
    s.triangle = gpa_take(arena, qp->dim * s.stride);
    s.along = gpa_take(arena, s.stride);
    s.dual = gpa_take(arena, s.stride);
    s.primal = gpa_take(arena, s.stride);
    s.side = gpa_take(arena, qp->rows + qp->dim);
    s.active = gpa_take(arena, qp->dim);
    return s;
}

size_t ISA(gpa_qp_words)(size_t dim, size_t rows) {
    gpa_arena arena = {NULL, 0};
    carve(&(gpa_qp){.dim = dim, .rows = rows}, &arena);
    return arena.used;
}

/* Constraint i's normal times v. The bounds come after the rows. */
static double value_of(const solver *s, size_t i, const double *v) {
    return i < s->qp->rows ? dot(s->qp->normals + i * s->stride, v, s->stride) : v[i - s->qp->rows];
}

static double limit_of(const solver *s, size_t i, double side) {
    return side > 0 ? s->qp->low[i] : s->qp->high[i];
}

/* The multiplier at which constraint i stops when it moves in this direction from this side. */
static double end_of(const solver *s, size_t i, double side, double direction) {
    return side * direction < 0 ? 0 : side * (i < s->qp->rows ? s->qp->ceiling[i] : INFINITY);
}

/* The constraint whose multiplier most needs to change, and its side; or SIZE_MAX. */
static size_t most_wrong(const solver *s, double *side) {
    const gpa_qp *qp = s->qp;
    size_t found = SIZE_MAX;
    double worst = 0x1p-50 * sqrt(dot(qp->step, qp->step, s->stride));
    for (size_t i = 0; i < qp->rows + qp->dim; i++) {
        if (s->side[i]) continue;
        const double value = value_of(s, i, qp->step), u = qp->multipliers[i];
        const double its_side = (u ? u > 0 : value < qp->low[i]) ? 1 : -1;
        const double gap = (u ? -its_side : its_side) * (limit_of(s, i, its_side) - value);
        if (!(gap > worst)) continue;
        worst = gap;
        found = i;
        *side = its_side;
    }
    return found;
}

/* A reflection leaves the new normal along one row of the basis. `primal` is used up. */
static void activate(solver *s, size_t i, double side, double length) {
    const size_t q = s->count++, row = s->stride;
    const double signed_length = copysign(length, s->along[q]);
    double *column = memset(s->triangle + q * row, 0, 8 * row);
    memcpy(column, s->along, 8 * q);
    column[q] = -signed_length;
    add_scaled(s->primal, signed_length, s->basis + q * row, row);
    s->along[q] += signed_length;
    const double factor = -1 / (signed_length * s->along[q]);
    for (size_t k = q; k < s->qp->dim; k++)
        add_scaled(s->basis + k * row, factor * s->along[k], s->primal, row);
    s->active[q] = i;
    s->side[i] = side;
}

static void deactivate(solver *s, size_t place) {
    const size_t row = s->stride, later = --s->count - place;
    s->side[s->active[place]] = 0;
    memmove(s->active + place, s->active + place + 1, later * sizeof *s->active);
    memmove(s->triangle + place * row, s->triangle + (place + 1) * row, 8 * later * row);
    for (size_t k = place; k < s->count; k++) {
        double *r = s->triangle + k * row + k, *b = s->basis + k * row;
        const double length = sqrt(r[0] * r[0] + r[1] * r[1]), c = r[0] / length, n = r[1] / length;
        for (size_t l = k; l < s->count; l++, r += row) {
            const double first = r[0];
            r[0] = c * first + n * r[1];
            r[1] = l == k ? 0 : c * r[1] - n * first;
        }
        for (size_t j = 0; j < row; j += LANES) {
            const vd first = vload(b + j), second = vload(b + row + j);
            vstore(b + j, c * first + n * second);
            vstore(b + row + j, c * second - n * first);
        }
    }
}

/* How the step and the active multipliers answer a unit rise of constraint i's multiplier.
   Returns how its own value does, which is 0 if it depends on the active ones. */
static double response(const solver *s, size_t i) {
    const size_t row = s->stride;
    double free = 0, all = 0;
    memset(s->primal, 0, 8 * row);
    memset(s->dual, 0, 8 * row);
    for (size_t k = 0; k < s->qp->dim; k++) {
        const double a = s->along[k] = value_of(s, i, s->basis + k * row);
        all += a * a;
        if (k < s->count) {
            s->dual[k] = -a;
        } else {
            free += a * a;
            add_scaled(s->primal, a, s->basis + k * row, row);
        }
    }
    solve_transposed(s->triangle, s->dual, s->count, row);
    return free > 1e-26 * all ? free : 0;
}

/* Moves constraint i's multiplier until it meets its limit or can move no further. */
static int enforce(solver *s, size_t i, double side) {
    const gpa_qp *qp = s->qp;
    double *u = qp->multipliers;
    const double direction = u[i] ? -side : side, end = end_of(s, i, side, direction);
    for (;;) {
        const double rate = response(s, i);
        const double gap = direction * (limit_of(s, i, side) - value_of(s, i, qp->step));
        const double full = rate ? most(gap, 0) / rate : INFINITY, own = fabs(end - u[i]);
        double t = least(full, own), stop = 0;
        size_t blocking = SIZE_MAX;
        for (size_t k = 0; k < s->count; k++) {
            const size_t other = s->active[k];
            const double change = direction * s->dual[k];
            const double its_end = end_of(s, other, s->side[other], change);
            const double room = change ? most((its_end - u[other]) / change, 0) : INFINITY;
            if (!(room < t)) continue;
            t = room;
            stop = its_end;
            blocking = k;
        }
        if (!(t < INFINITY)) return 0;
        if (rate) add_scaled(qp->step, direction * t, s->primal, s->stride);
        for (size_t k = 0; k < s->count; k++) u[s->active[k]] += direction * t * s->dual[k];
        u[i] += direction * t;
        if (blocking == SIZE_MAX) {
            if (full <= own)
                activate(s, i, side, sqrt(rate));
            else
                u[i] = end;
            return 1;
        }
        u[s->active[blocking]] = stop;
        deactivate(s, blocking);
    }
}

/* The way down from a distant free minimum leaves rounding errors in the active constraints. */
static void refine(const solver *s) {
    for (size_t k = 0; k < s->count; k++) {
        const size_t i = s->active[k];
        s->along[k] = limit_of(s, i, s->side[i]) - value_of(s, i, s->qp->step);
    }
    solve_lower(s->triangle, s->along, s->dual, s->count, s->stride);
    for (size_t k = 0; k < s->count; k++)
        add_scaled(s->qp->step, s->dual[k], s->basis + k * s->stride, s->stride);
}

size_t ISA(gpa_solve_qp)(const gpa_qp *qp, double *memory) {
    solver s = carve(qp, &(gpa_arena){memory, 0});
    const size_t row = s.stride, all = qp->rows + qp->dim;
    if (qp->inverse_factor)
        memcpy(s.basis, qp->inverse_factor, 8 * qp->dim * row);
    else
        set_diagonal(s.basis, 1, qp->dim, row);
    memset(s.side, 0, 8 * all);
    memset(qp->multipliers, 0, 8 * all);
    memset(qp->step, 0, 8 * row);
    for (size_t k = 0; qp->gradient && k < qp->dim; k++)
        add_scaled(qp->step, -dot(s.basis + k * row, qp->gradient, row), s.basis + k * row, row);

    size_t turns = 50 + 6 * qp->dim + 3 * qp->rows;
    for (int pass = 0; pass < 3; pass++) {
        double side = 0;
        for (size_t i; turns && (i = most_wrong(&s, &side)) != SIZE_MAX;)
            turns = enforce(&s, i, side) ? turns - 1 : 0;
        refine(&s);
    }
    size_t given_up = 0;
    for (size_t i = 0; i < qp->rows; i++) given_up += qp->multipliers[i] && !s.side[i];
    for (size_t j = 0, i = qp->rows; j < qp->dim; j++, i++)
        qp->step[j] = s.side[i]               ? limit_of(&s, i, s.side[i])
                      : isfinite(qp->step[j]) ? clamp(qp->step[j], qp->low[i], qp->high[i])
                                              : clamp(0, qp->low[i], qp->high[i]);
    return given_up;
}
