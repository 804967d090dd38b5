#include "model/chart.h"

#include "math/vmath.h"
#include "measures.h"
#include "score.h"

/* The metric's steps, in general and along the axes, as shares of Newton's; and their limits. */
static const double METRIC_RATE = 0.5, AXIS_RATE = 0.5, METRIC_CLIP = 0.18, AXIS_CLIP = 0.2;
/* The strength of the priors for equal units, and for a metric that follows the axes. */
static const double AXIS_PRIOR = 3, TURN_PRIOR = 4;
/* For the logarithm of the warp's depth, in typical values: the prior's mean and strength, and the
   limits. At the deepest the warp changes nothing. */
static const double WARP_MEAN = 0.6, WARP_PRIOR = 0.5, SHALLOWEST = -4, DEEPEST = 25;
/* The share of all values' range within which a top is flat, and within which all else lies. */
static const double CLIFF = 0.01;

static size_t width_of(const gpa_evidence *e) { return 1 + e->constraints + e->residuals; }

chart ISA(chart_carve)(const gpa_evidence *e, size_t capacity, gpa_arena *arena) {
    const size_t n = e->dim, stride = gpa_padded(n), columns = e->residuals ? e->residuals : 1;
    chart c = {.e = e, .dim = n, .stride = stride, .capacity = capacity};
    c.back = gpa_take(arena, n * stride);
    c.rows = gpa_take(arena, 2 * capacity);
    c.z = gpa_take(arena, 2 * capacity * stride);
    c.transposed = gpa_take(arena, n * gpa_padded(capacity));
    c.squares = gpa_take(arena, capacity);
    c.objective = ISA(process_carve)(n, capacity, columns, arena);
    c.objective.pooled = 1;
    if (e->constraints) c.constraints = ISA(process_carve)(n, capacity, e->constraints, arena);
    c.at_centre = gpa_take(arena, columns);
    c.normals = gpa_take(arena, MOST_EDGES * stride);
    c.limits = gpa_take(arena, MOST_EDGES);
    c.distances = gpa_take(arena, e->count);
    c.square = gpa_take(arena, n * stride);
    c.other_square = gpa_take(arena, n * stride);
    c.vector = gpa_take(arena, stride);
    c.order = gpa_take(arena, e->count);
    c.edge_memory = gpa_take(arena, ISA(edge_words)(n, 2 * capacity + 1));
    return c;
}

void ISA(chart_offset)(const chart *c, const double *x, const double *from, double *out) {
    memset(out, 0, 8 * c->stride);
    for (size_t j = 0; j < c->dim; j++)
        add_scaled(out, (x[j] - from[j]) / c->e->units[j], c->metric + j * c->stride,
                   gpa_padded(j + 1));
}

void ISA(chart_to_z)(const chart *c, const double *x, double *z) {
    ISA(chart_offset)(c, x, c->e->points + c->centre * c->stride, z);
    scale_by(z, 1 / c->extent, c->stride);
}

void ISA(chart_to_x)(const chart *c, const double *z, double *x) {
    const gpa_evidence *e = c->e;
    memset(x, 0, 8 * c->stride);
    for (size_t k = 0; k < c->dim; k++)
        add_scaled(x, z[k], c->back + k * c->stride, gpa_padded(k + 1));
    for (size_t j = 0; j < c->dim; j++)
        x[j] = clamp(e->points[c->centre * c->stride + j] + x[j] * c->extent * e->units[j],
                     e->lower[j], e->upper[j]);
}

/* The value from which on a point counts as failed. That is a flat top far above all else, which
   is how programs often report a failure. */
static double ceiling_of(const gpa_evidence *e) {
    double low = INFINITY, top = -INFINITY, tops = 0;
    const size_t width = width_of(e);
    for (size_t i = 0; i < e->count; i++) {
        const double value = e->outputs[i * width];
        if (fabs(value) < 1e150) low = least(low, value), top = most(top, value);
    }
    for (size_t i = 0; i < e->count; i++) {
        const double share = (e->outputs[i * width] - low) / (top - low);
        if (share > CLIFF && share < 1 - CLIFF) return 1e150;
        tops += share > CLIFF && share <= 1;
    }
    return tops > 1 ? low / 2 + top / 2 : 1e150;
}

static int is_usable(const gpa_evidence *e, size_t row, double ceiling) {
    const double *outputs = e->outputs + row * width_of(e);
    for (size_t k = 0; k <= e->constraints + (e->residuals > 0); k++)
        if (!(fabs(outputs[k]) < 1e150)) return 0;
    return outputs[0] < ceiling;
}

static int is_crowded(const chart *c, const double *z, double spacing) {
    if (!(dot(z, z, c->stride) > spacing * spacing)) return 1;
    for (size_t i = 0; spacing && i < c->count; i++) {
        for (size_t j = 0; j < c->stride; j += LANES)
            vstore(c->vector + j, vload(z + j) - vload(c->z + i * c->stride + j));
        if (dot(c->vector, c->vector, c->stride) < spacing * spacing) return 1;
    }
    return 0;
}

/* A wide chart takes the best points, and another the nearest. */
static void choose_rows(chart *c, double spacing) {
    const gpa_evidence *e = c->e;
    const double *centre = e->points + c->centre * c->stride, ceiling = ceiling_of(e);
    c->count = c->failures = 0;
    if (!is_usable(e, c->centre, ceiling)) return;
    for (size_t i = 0; !c->is_wide && i < e->count; i++) {
        ISA(chart_offset)(c, e->points + i * c->stride, centre, c->vector);
        c->distances[i] = dot(c->vector, c->vector, c->stride);
    }
    const uint32_t *order = gpa_rank(c->is_wide ? e->scores : c->distances, e->count, c->order);
    size_t *failed = c->rows + c->capacity;
    for (size_t k = 0; k < e->count && c->count < c->capacity; k++) {
        double *z = c->z + c->count * c->stride;
        ISA(chart_offset)(c, e->points + order[k] * c->stride, centre, z);
        if (is_usable(e, order[k], ceiling)) {
            if (!is_crowded(c, z, spacing)) c->rows[c->count++] = order[k];
        } else if (c->failures < c->capacity && dot(z, z, c->stride) > spacing * spacing) {
            failed[c->failures++] = order[k];
        }
    }
    memmove(c->rows + c->count, failed, c->failures * sizeof *failed);
}

static void place_points(chart *c) {
    const size_t width = gpa_padded(c->count), stride = c->stride;
    double sum = 0;
    c->extent = 1;
    for (size_t i = 0; i < c->count + c->failures; i++) {
        ISA(chart_to_z)(c, c->e->points + c->rows[i] * stride, c->z + i * stride);
        if (i < c->count) sum += dot(c->z + i * stride, c->z + i * stride, stride);
    }
    c->extent = sqrt(sum / (double)c->count);
    scale_by(c->z, 1 / c->extent, (c->count + c->failures) * stride);
    memset(c->transposed, 0, 8 * c->dim * width);
    memset(c->squares, 0, 8 * width);
    for (size_t i = 0; i < c->count; i++) {
        c->squares[i] = dot(c->z + i * stride, c->z + i * stride, stride);
        for (size_t j = 0; j < c->dim; j++) c->transposed[j * width + i] = c->z[i * stride + j];
    }
    process *both[] = {&c->objective, &c->constraints};
    for (int k = 0; k < 2; k++) {
        both[k]->count = c->count, both[k]->width = width;
        both[k]->z = c->z, both[k]->transposed = c->transposed, both[k]->squares = c->squares;
    }
}

/* The differences from the centre, of the outputs from `first` on. */
static void gather(const chart *c, const process *p, size_t first) {
    const size_t width = width_of(c->e);
    const double *outputs = c->e->outputs + first;
    memset(p->values, 0, 8 * p->columns * p->width);
    for (size_t i = 0; i < c->count; i++)
        for (size_t k = 0; k < p->columns; k++)
            p->values[k * p->width + i] =
                outputs[c->rows[i] * width + k] - outputs[c->centre * width + k];
}

static double log_one_plus(double x) {
    return fabs(x) < 1e-4 ? x * (1 - x * (0.5 - x / 3)) : first_lane(vlog(vset(1 + x)));
}

/* Values become logarithms of their distance from a floor, whose depth below the lowest is learnt.
   `distances` gets how far each has been shrunk. Returns 0 if they are all the same. */
static int warp_values(chart *c) {
    const process *p = &c->objective;
    const uint32_t *order = gpa_rank(p->values, c->count, c->order);
    const double lowest = least(p->values[order[0]], 0);
    double typical = 0;
    for (size_t k = c->count / 2; k < c->count && !(typical > 0); k++)
        typical = p->values[order[k]] - lowest;
    if (!(typical = typical > 0 ? typical : -lowest)) return 0;
    c->unit = typical * first_lane(vexp(vset(p->character->warp.value + WARP_MEAN))) - lowest;
    c->at_centre[0] = 1 + lowest / c->unit;
    for (size_t i = 0; i < c->count; i++) {
        c->distances[i] = 1 / (1 + p->values[i] / c->unit);
        p->values[i] = log_one_plus(p->values[i] / c->unit);
    }
    return 1;
}

static void learn_warp(const chart *c) {
    const process *p = &c->objective;
    double gradient = 0;
    for (size_t i = 0; i < c->count; i++)
        gradient += p->alpha[i] * (1 - c->distances[i]) / p->variances[0] - c->distances[i];
    gpa_learnt *warp = &p->character->warp;
    ISA(process_follow)(warp, gradient * c->at_centre[0] - WARP_PRIOR * clamp(warp->value, -2, 2),
                        SHALLOWEST, DEEPEST);
}

/* One step up the posterior. The prior favours a metric that follows the axes, with equal units. */
static void learn_metric(const chart *c, double *gradient) {
    const size_t n = c->dim, stride = c->stride;
    double *logs = c->vector, mean = 0, trace = 0, *turned = c->other_square;
    for (size_t j = 0; j < n; j++) {
        const double *axis = c->metric + j * stride;
        mean += (logs[j] = 0.5 * first_lane(vlog(vset(dot(axis, axis, stride))))) / (double)n;
    }
    for (size_t j = 0; j < n; j++) {
        const double *axis = c->metric + j * stride;
        const double pull =
            (TURN_PRIOR + AXIS_PRIOR * clamp(logs[j] - mean, -2, 2)) / dot(axis, axis, stride);
        for (size_t k = 0; k <= j; k++)
            add_scaled(gradient + k * stride, -pull * axis[k], axis, stride);
    }
    for (size_t j = 0; j < n; j++) trace += gradient[j * stride + j] / (double)n;
    for (size_t j = 0; j < n; j++) gradient[j * stride + j] -= trace;
    const double information = (double)c->count / (double)n;
    const double size = sqrt(dot(gradient, gradient, n * stride));
    const double rate =
        least(METRIC_RATE / (information + TURN_PRIOR), METRIC_CLIP / (size + 1e-300));
    ISA(gpa_multiply)(&(gpa_product){c->metric, gradient, turned, n, n, stride, stride, 1, stride});
    invert_lower(c->metric, c->back, n, stride);
    for (size_t j = 0; j < n; j++) {
        double *row = turned + j * stride, along = 0;
        for (size_t k = j; k < n; k++) along += row[k] * c->back[k * stride + j];
        scale_by(row, rate, stride);
        add_scaled(row, 1, c->metric + j * stride, stride);
        scale_by(row,
                 1 + clamp(AXIS_RATE * along / (information + AXIS_PRIOR), -AXIS_CLIP, AXIS_CLIP),
                 stride);
    }
    for (size_t j = 0; j < n; j++)
        for (size_t k = 0; k <= j; k++)
            gradient[j * stride + k] = dot(turned + j * stride, turned + k * stride, stride);
    for (size_t j = 0; j < n; j++) gradient[j * stride + j] *= 1 + 1e-13;
    if (!cholesky(gradient, turned, n, stride)) return;
    mean = 0;
    for (size_t j = 0; j < n; j++)
        mean += first_lane(vlog(vset(turned[j * stride + j]))) / (double)n;
    scale_by(memcpy(c->metric, turned, 8 * n * stride), first_lane(vexp(vset(-mean))), n * stride);
}

static int fit(chart *c) {
    const gpa_evidence *e = c->e;
    place_points(c);
    gather(c, &c->objective, e->residuals ? 1 + e->constraints : 0);
    if (e->residuals) {
        const double *outputs = e->outputs + c->centre * width_of(e);
        c->unit = outputs[0] + 1e-300;
        scale_by(memcpy(memset(c->at_centre, 0, 8 * gpa_padded(e->residuals)),
                        outputs + 1 + e->constraints, 8 * e->residuals),
                 1 / sqrt(c->unit), gpa_padded(e->residuals));
        scale_by(c->objective.values, 1 / sqrt(c->unit), e->residuals * c->objective.width);
    } else if (!warp_values(c)) {
        if (!e->constraints) return 0;
        c->unit = 0;
    }
    if (e->constraints) gather(c, &c->constraints, 1);
    return ISA(process_fit)(&c->objective) &&
           (!e->constraints || ISA(process_fit)(&c->constraints));
}

int ISA(chart_draw)(chart *c, double spacing, int lessons) {
    choose_rows(c, spacing);
    if (c->count < 2) return 0;
    for (;; lessons--) {
        if (!fit(c)) return 0;
        if (lessons <= 0) break;
        if (!c->e->residuals && c->unit) learn_warp(c);
        ISA(process_learn)(&c->objective, c->square);
        learn_metric(c, c->square);
        if (c->e->constraints) ISA(process_learn)(&c->constraints, NULL);
    }
    invert_lower(c->metric, c->back, c->dim, c->stride);
    ISA(find_edges)(c);
    return 1;
}
