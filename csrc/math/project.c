/* Moves points to the nearest ones in the box that meet linear equalities.

   The nearest point is x + Q'y clipped to the box, for some y. Newton's method finds y, and takes
   one step where nothing is clipped. Integers are rounded and held. Where that leaves no solution,
   they are set free and then rounded one at a time, which always succeeds for sums and flows.

   A variable that is measured by ratio may be tiny and still matter, so an equal share of the move
   would swamp it. If there are any, a first move gives each a share in proportion to its size.
   For a sum, that is the same as dividing the point by its total. */
#include "arena.h"
#include "math/pieces.h"
#include "paths/exports.h"

typedef struct {
    const gpa_flat *flat;
    size_t stride, width; /* of a point, and of a list with a number for each row */
    double *lower, *upper, *wanted, *free, *move, *masked, *spare;
    double *missing, *residual, *direction;
    double *tile;     /* TILE rows in full, of either length; zero between uses */
    uint64_t *inside; /* a mask of the variables that were not clipped when `normal` was made */
    double *normal;   /* each row with those of its group so far, from its place in the triangle */
    double *factor;   /* in the pieces of the triangle */
    double *weighted; /* in the pieces of the basis, if any variable is measured by ratio */
} projector;

static projector carve(const gpa_flat *flat, gpa_arena *arena) {
    projector p = {.flat = flat, .stride = gpa_padded(flat->dim), .width = gpa_padded(flat->rows)};
    double **points[] = {&p.lower, &p.upper, &p.wanted, &p.free, &p.move, &p.masked, &p.spare};
    double **lists[] = {&p.missing, &p.residual, &p.direction};
    for (size_t i = 0; i < 7; i++) *points[i] = gpa_take(arena, p.stride);
    for (size_t i = 0; i < 3; i++) *lists[i] = gpa_take(arena, p.width);
    p.tile = gpa_take(arena, TILE * (p.stride > p.width ? p.stride : p.width));
    p.inside = gpa_take(arena, p.stride);
    p.normal = gpa_take(arena, 8 * flat->triangle.starts[flat->rows]);
    p.factor = gpa_take(arena, 8 * flat->triangle.starts[flat->rows]);
    p.weighted = gpa_take(arena, flat->by_ratio ? 8 * flat->basis.starts[flat->rows] : 0);
    return p;
}

static gpa_sparse with_values(gpa_sparse a, const double *values) {
    return (gpa_sparse){a.starts, a.columns, values};
}

/* Where row r of the triangle, or of the factor, has its last number. */
static size_t diagonal(const gpa_flat *f, size_t r) {
    return 8 * (f->triangle.starts[r + 1] - 1) + f->numbers[r] % 8;
}

/* Solves l x = b into x, which is not b. */
static void substitute(const projector *p, gpa_sparse l, const double *b, double *x) {
    const gpa_flat *f = p->flat;
    memset(x, 0, 8 * p->width);
    for (size_t r = 0; r < f->rows; r++)
        x[f->numbers[r]] = (b[f->numbers[r]] - row_dot(l, r, x)) / l.values[diagonal(f, r)];
}

/* Solves l' x = b in place. */
static void substitute_back(const gpa_flat *f, gpa_sparse l, double *x) {
    for (size_t r = f->rows; r-- > 0;) {
        const double solved = x[f->numbers[r]] / l.values[diagonal(f, r)];
        add_row(x, -solved, l, r);
        x[f->numbers[r]] = solved;
    }
}

/* Fills `residual`, along the orthonormal rows. Returns the largest miss in units of rounding. */
static double miss(const projector *p, const double *x) {
    const gpa_flat *f = p->flat;
    const gpa_sparse a = f->matrix;
    double worst = 0;
    for (size_t r = 0; r < f->rows; r++) {
        EACH_PIECE(a, r, i)
            EACH_PART(k) {
                const size_t j = a.columns[i] + k;
                vstore(p->masked + j, vcopysign(vload(x + j), vload(a.values + 8 * i + k)));
            }
        const size_t number = f->numbers[r];
        p->missing[number] = f->values[number] - row_dot(a, r, x);
        const double size = fabs(f->values[number]) + row_dot(a, r, p->masked);
        worst = most(worst, fabs(p->missing[number]) / (0x1p-53 * size + 1e-300));
    }
    substitute(p, f->triangle, p->missing, p->residual);
    return worst;
}

static double *normal_row(const projector *p, size_t r) {
    return p->normal + 8 * p->flat->triangle.starts[r];
}

/* The products of a group's orthonormal rows, over the variables that are inside. */
static void fill_normal(const projector *p, size_t first, size_t end) {
    const gpa_sparse q = p->flat->basis;
    for (size_t top = first; top < end; top += TILE) {
        const size_t count = end - top < TILE ? end - top : TILE;
        for (size_t t = 0; t < count; t++)
            EACH_PIECE(q, top + t, i)
                EACH_PART(k) {
                    const size_t j = q.columns[i] + k;
                    vstore(p->tile + t * p->stride + j,
                           vwhere(vload_words(p->inside + j), vload(q.values + 8 * i + k)));
                }
        for (size_t r = first; r < top + count; r++) {
            double sums[TILE];
            tile_dots(q, r, p->tile, p->stride, sums, count);
            for (size_t t = r > top ? r - top : 0; t < count; t++)
                normal_row(p, top + t)[r - first] = sums[t];
        }
        for (size_t t = 0; t < count; t++) clear_under(p->tile + t * p->stride, q, top + t);
    }
}

/* Cholesky's factor of a group's damped products. Returns 0 unless they are clearly positive
   definite. A tile of rows is built up together, and each is stored on reaching its diagonal. */
static int factorise(const projector *p, size_t first, size_t end, double damping) {
    const gpa_flat *f = p->flat;
    const gpa_sparse l = with_values(f->triangle, p->factor);
    for (size_t top = first; top < end; top += TILE) {
        const size_t count = end - top < TILE ? end - top : TILE;
        for (size_t r = first; r < top + count; r++) {
            if (r >= top) {
                double *row = p->tile + (r - top) * p->width;
                store_row(p->factor, l, r, row);
                const double whole = normal_row(p, r)[r - first] + damping;
                const double pivot = whole - row_dot(l, r, row);
                clear_under(row, l, r);
                if (!(pivot > 4e-16 * whole && pivot < INFINITY)) {
                    memset(p->tile, 0, 8 * TILE * p->width);
                    return 0;
                }
                p->factor[diagonal(f, r)] = sqrt(pivot);
            }
            if (r + 1 == top + count) break;
            double sums[TILE];
            tile_dots(l, r, p->tile, p->width, sums, count);
            for (size_t t = r < top ? 0 : r + 1 - top; t < count; t++)
                p->tile[t * p->width + f->numbers[r]] =
                    (normal_row(p, top + t)[r - first] - sums[t]) / p->factor[diagonal(f, r)];
        }
    }
    return 1;
}

/* Brings `normal` up to date. Returns 0 if nothing is clipped, which makes it the identity. */
static int update_normal(const projector *p) {
    const gpa_flat *f = p->flat;
    size_t clipped = 0;
    for (size_t j = 0; j < f->dim; j++)
        clipped += p->free[j] <= p->lower[j] || p->free[j] >= p->upper[j];
    if (!clipped) return 0;
    vu changed = vset_words(0);
    for (size_t j = 0; j < p->stride; j += LANES) {
        const vd x = vload(p->free + j);
        const vu inside = MASK(x > vload(p->lower + j)) & MASK(x < vload(p->upper + j));
        changed |= inside ^ vload_words(p->inside + j);
        vstore_words(p->inside + j, inside);
    }
    for (size_t g = 0; vany(changed) && g < f->groups; g++)
        fill_normal(p, f->group_starts[g], f->group_starts[g + 1]);
    return 1;
}

static void newton_direction(const projector *p, double damping) {
    const gpa_flat *f = p->flat;
    memcpy(p->direction, p->residual, 8 * p->width);
    int factorised = update_normal(p);
    for (size_t g = 0; factorised && g < f->groups; g++)
        factorised = factorise(p, f->group_starts[g], f->group_starts[g + 1], damping);
    if (factorised) {
        const gpa_sparse l = with_values(f->triangle, p->factor);
        substitute(p, l, p->residual, p->direction);
        substitute_back(f, l, p->direction);
    }
    memset(p->move, 0, 8 * p->stride);
    for (size_t r = 0; r < f->rows; r++) add_row(p->move, p->direction[f->numbers[r]], f->basis, r);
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
    const gpa_flat *f = p->flat;
    const gpa_sparse a = f->matrix, w = with_values(f->basis, p->weighted);
    double *v = p->tile;
    memset(p->move, 0, 8 * p->stride);
    for (size_t g = 0; g < f->groups; g++) {
        for (size_t r = f->group_starts[g]; r < f->group_starts[g + 1]; r++) {
            EACH_PIECE(a, r, i)
                EACH_PART(k) {
                    const size_t j = a.columns[i] + k;
                    vstore(v + j, vload(a.values + 8 * i + k) * vload(lengths + j));
                }
            store_row(p->weighted, w, r, v);
            const double whole = row_dot(w, r, v);
            const double needed = p->missing[f->numbers[r]] - row_dot(w, r, p->move);
            for (size_t k = f->group_starts[g]; k < r; k++) add_row(v, -row_dot(w, k, v), w, k);
            store_row(p->weighted, w, r, v);
            const double left = row_dot(w, r, v);
            const double inverse = left > 1e-24 * whole ? 1 / sqrt(left) : 0;
            clear_under(v, w, r);
            EACH_PIECE(w, r, i) scale_by(p->weighted + 8 * i, inverse, 8);
            add_row(p->move, needed * inverse, w, r);
        }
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
