#include "model/process.h"

#include "math/vmath.h"

/* The numbers in this folder were fitted on `python -m bench.dear`, with other seeds. */

/* The weights that a process begins with, where the points' root mean square distance is 1, and the
   number of points that each of these priors is worth. */
static const double PRIOR_WEIGHTS[GPA_PARTS] = {0.5, 0.1, 1.8, 1, 4e-5, 1e-5};
static const double PRIOR_POINTS = 2, NOISE_PRIOR_POINTS = 0.13;
/* The precision of the prior on the logarithm of the bumps' sharpness, and its limits. */
static const double SHARP_PRIOR = 0.3, BLUNTEST = -4, SHARPEST = 7;
/* How a learnt number's step changes if the gradient keeps or turns its sign, and its limits. */
static const double FASTER = 1.3, SLOWER = 0.5, FIRST_STEP = 0.5, LEAST_STEP = 0.08, MOST_STEP = 1;
static const double JITTER = 1e-13;

/* The bumps' variogram at a squared distance, and its first two derivatives. */
typedef struct {
    vd value, slope, bend;
} variogram;

/* That of Matérn's covariance with smoothness 5/2. Near 0 a series avoids cancellation. */
INLINE variogram bumps_at(const process *p, vd square) {
    const double a = p->sharpness, size = (1 + a) / a;
    const vd r = vsqrt(5 * a * vmax(square, vset(0))), decay = vexp(-r);
    const vd series = r * r * (1. / 6 + r * r * (-1. / 24 + r * (1. / 45 - r * (1. / 144))));
    return (variogram){size * vselect(MASK(r < 0.01), series, 1 - (1 + r + r * r / 3) * decay),
                       size * 5 * a / 6 * (1 + r) * decay, -size * 25 * a * a / 12 * decay};
}

process ISA(process_carve)(size_t dim, size_t capacity, size_t columns, gpa_arena *arena) {
    const size_t width = gpa_padded(capacity), stride = gpa_padded(dim);
    process p = {.dim = dim, .stride = stride, .columns = columns};
    p.values = gpa_take(arena, columns * width);
    p.alpha = gpa_take(arena, columns * width);
    p.variances = gpa_take(arena, columns);
    double **lists[] = {&p.sizes, &p.from_centre, &p.along, &p.across, &p.spare};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) *lists[i] = gpa_take(arena, width);
    double **squares[] = {&p.inner, &p.bumps, &p.matrix, &p.factor, &p.inverse};
    for (size_t i = 0; i < sizeof squares / sizeof *squares; i++)
        *squares[i] = gpa_take(arena, (capacity + dim) * (width + stride));
    p.table = gpa_take(arena, 2 * width * stride);
    return p;
}

static void clear_padding(const process *p, double *row) {
    memset(row + p->count, 0, 8 * (p->width - p->count));
}

/* Each point's squared values, over the mean of those. */
static void measure_sizes(const process *p) {
    memset(p->sizes, 0, 8 * p->width);
    double total = 1e-300;
    for (size_t c = 0; c < p->columns; c++) {
        const double *y = p->values + c * p->width;
        const double sum = dot(y, y, p->width), weight = p->pooled ? 1 : 1 / (sum + 1e-300);
        for (size_t i = 0; i < p->count; i++) p->sizes[i] += weight * y[i] * y[i];
        total += weight * sum;
    }
    scale_by(p->sizes, (double)p->count / total, p->width);
}

static void fill_matrix(const process *p) {
    const double *w = p->character->weights;
    ISA(gpa_multiply)(&(gpa_product){p->z, p->transposed, p->inner, p->count, p->dim, p->width,
                                     p->stride, 1, p->width});
    for (size_t k = 0; k < p->width; k += LANES)
        vstore(p->from_centre + k, bumps_at(p, vload(p->squares + k)).value);
    for (size_t i = 0; i < p->count; i++) {
        double *row = p->matrix + i * p->width;
        for (size_t k = 0; k < gpa_padded(i + 1); k += LANES) {
            const vd t = vload(p->inner + i * p->width + k), q = vload(p->squares + k);
            const vd apart = bumps_at(p, vmax(p->squares[i] + q - 2 * t, vset(0))).value;
            const vd bumps = p->from_centre[i] + vload(p->from_centre + k) - apart;
            vstore(p->bumps + i * p->width + k, bumps);
            vstore(row + k, t * (w[GPA_SLOPE] + w[GPA_TWIST] * t) +
                                w[GPA_BOWL] * p->squares[i] * q + w[GPA_BUMPS] * bumps +
                                w[GPA_NOISE]);
        }
        row[i] += w[GPA_NOISE] + w[GPA_OUTLIERS] * p->sizes[i];
    }
}

int ISA(process_fit)(process *p) {
    gpa_character *c = p->character;
    if (!c->weights[GPA_SLOPE]) memcpy(c->weights, PRIOR_WEIGHTS, sizeof PRIOR_WEIGHTS);
    p->sharpness = first_lane(vexp(vset(c->sharpness.value)));
    measure_sizes(p);
    fill_matrix(p);
    for (double jitter = JITTER;; jitter *= 100) {
        if (jitter > 1) return 0;
        for (size_t i = 0; i < p->count; i++) p->matrix[i * (p->width + 1)] *= 1 + jitter;
        if (cholesky(p->matrix, p->factor, p->count, p->width)) break;
    }
    invert_lower(p->factor, p->inverse, p->count, p->width);
    double pooled = 0;
    for (size_t k = 0; k < p->columns; k++) {
        double *alpha = p->alpha + k * p->width;
        solve_lower(p->factor, p->values + k * p->width, alpha, p->count, p->width);
        p->variances[k] = dot(alpha, alpha, p->width) / (double)p->count + 1e-300;
        pooled += p->variances[k] / (double)p->columns;
        solve_transposed(p->factor, alpha, p->count, p->width);
    }
    for (size_t k = 0; p->pooled && k < p->columns; k++) p->variances[k] = pooled;
    return pooled < INFINITY;
}

void ISA(process_follow)(gpa_learnt *x, double gradient, double low, double high) {
    const double size = fabs(x->step) * (gradient * x->step > 0 ? FASTER : SLOWER);
    x->step = copysign(x->step ? clamp(size, LEAST_STEP, MOST_STEP) : FIRST_STEP, gradient);
    x->value = clamp(x->value + x->step, low, high);
}

/* The lower triangles of the inverse covariance, into `factor`, and of the mean of alpha alpha'
   over the variance, into `matrix`. The likelihood's gradient by the covariance is half their
   difference. Diagonals are halved, so that a sum over a triangle is half that over the matrix. */
static void fill_gradients(const process *p) {
    const size_t count = p->count, width = p->width;
    for (size_t first = 0; first < count; first += 24) {
        const size_t rows = first + 24 < count ? 24 : count - first;
        const double *from = p->inverse + first * width;
        ISA(gpa_multiply)(&(gpa_product){from + first, from, p->factor + first * width, rows,
                                         count - first, gpa_padded(first + rows), 1, width, width});
    }
    for (size_t i = 0; i < count; i++) {
        double *found = memset(p->matrix + i * width, 0, 8 * width), *due = p->factor + i * width;
        for (size_t c = 0; c < p->columns; c++) {
            const double *alpha = p->alpha + c * width;
            add_scaled(found, alpha[i] / p->variances[c] / (double)p->columns, alpha,
                       gpa_padded(i + 1));
        }
        for (size_t k = i + 1; k < width; k++) found[k] = due[k] = 0;
        found[i] /= 2, due[i] /= 2;
    }
}

/* The trace of the product of each part with a matrix, which is given as above. */
static void traces(const process *p, const double *triangle, double out[GPA_PARTS]) {
    memset(out, 0, 8 * GPA_PARTS);
    for (size_t k = 0; k < p->width; k++) p->along[k] = 1;
    for (size_t i = 0; i < p->count; i++) {
        const size_t length = gpa_padded(i + 1);
        const double *row = triangle + i * p->width, *t = p->inner + i * p->width;
        for (size_t k = 0; k < length; k++) p->spare[k] = t[k] * t[k];
        out[GPA_SLOPE] += 2 * dot(row, t, length);
        out[GPA_TWIST] += 2 * dot(row, p->spare, length);
        out[GPA_BOWL] += 2 * p->squares[i] * dot(row, p->squares, length);
        out[GPA_BUMPS] += 2 * dot(row, p->bumps + i * p->width, length);
        out[GPA_NOISE] += 2 * (row[i] + dot(row, p->along, length));
        out[GPA_OUTLIERS] += 2 * row[i] * p->sizes[i];
    }
}

/* The likelihood's gradient by the inner products, into `matrix`, and by the bumps' sharpness. */
static double by_geometry(const process *p) {
    const double *w = p->character->weights;
    const size_t count = p->count, width = p->width;
    double *b = p->matrix, *slopes = p->across, sharper = 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < i; k++)
            b[k * width + i] = b[i * width + k] -= p->factor[i * width + k];
        b[i * width + i] = 2 * (b[i * width + i] - p->factor[i * width + i]);
    }
    for (size_t i = 0; i < count; i++) {
        double *row = b + i * width;
        for (size_t k = 0; k < width; k += LANES) {
            const vd s =
                vmax(p->squares[i] + vload(p->squares + k) - 2 * vload(p->inner + i * width + k),
                     vset(0));
            const variogram g = bumps_at(p, s);
            vstore(slopes + k, g.slope);
            vstore(p->spare + k, s * g.slope);
        }
        const double sum = dot(row, p->along, width);
        const double own = first_lane(bumps_at(p, vset(p->squares[i])).slope);
        sharper += w[GPA_BUMPS] * (2 * sum * own * p->squares[i] - dot(row, p->spare, width));
        const double diagonal = 2 * w[GPA_BOWL] * dot(row, p->squares, width) +
                                2 * w[GPA_BUMPS] * (sum * own - dot(row, slopes, width));
        for (size_t k = 0; k < width; k++)
            row[k] *= w[GPA_SLOPE] + 2 * w[GPA_TWIST] * p->inner[i * width + k] +
                      2 * w[GPA_BUMPS] * slopes[k];
        row[i] += diagonal;
    }
    return sharper;
}

void ISA(process_learn)(process *p, double *gradient) {
    gpa_character *c = p->character;
    double found[GPA_PARTS], due[GPA_PARTS], *w = c->weights;
    fill_gradients(p);
    traces(p, p->matrix, found);
    traces(p, p->factor, due);
    const double held = 1 / (1 + p->sharpness); /* by the factor in front of the variogram */
    const double sharper =
        by_geometry(p) - held * w[GPA_BUMPS] * (found[GPA_BUMPS] - due[GPA_BUMPS]);
    if (gradient) {
        ISA(gpa_multiply)(&(gpa_product){p->matrix, p->z, p->table, p->count, p->count, p->stride,
                                         p->width, 1, p->stride});
        ISA(gpa_multiply)(&(gpa_product){p->z, p->table, gradient, p->dim, p->count, p->stride, 1,
                                         p->stride, p->stride});
    }
    ISA(process_follow)(&c->sharpness, sharper / 2 - SHARP_PRIOR * c->sharpness.value, BLUNTEST,
                        SHARPEST);
    /* MacKay's rule: a weight is right when its part explains as much as it is expected to. */
    double largest = 0;
    for (int part = 0; part < GPA_PARTS; part++) {
        const double prior = part < GPA_NOISE ? PRIOR_POINTS : NOISE_PRIOR_POINTS,
                     ratio = w[part] / PRIOR_WEIGHTS[part];
        const double pull = prior / (1 + ratio);
        const double factor =
            (most(w[part] * found[part], 0) + pull) / (most(w[part] * due[part], 0) + pull * ratio);
        w[part] *= clamp(factor, 0.1, 10);
        if (part < GPA_NOISE) largest = most(largest, w[part] / PRIOR_WEIGHTS[part]);
    }
    for (int part = 0; part < GPA_PARTS; part++) w[part] = clamp(w[part] / largest, 1e-18, 1e3);
}

/* The inner products of z with the points. */
static void project(const process *p, const double *z, double *out) {
    ISA(gpa_multiply)(
        &(gpa_product){z, p->transposed, out, 1, p->dim, p->width, p->stride, 1, p->width});
}

void ISA(process_covary)(const process *p, const double *z, double *out) {
    const double *w = p->character->weights, own = dot(z, z, p->stride);
    const vd from_centre = bumps_at(p, vset(own)).value;
    project(p, z, out);
    for (size_t k = 0; k < p->width; k += LANES) {
        const vd t = vload(out + k), q = vload(p->squares + k);
        const vd apart = bumps_at(p, vmax(own + q - 2 * t, vset(0))).value;
        vstore(out + k, t * (w[GPA_SLOPE] + w[GPA_TWIST] * t) + w[GPA_BOWL] * own * q +
                            w[GPA_BUMPS] * (from_centre + vload(p->from_centre + k) - apart));
    }
    clear_padding(p, out);
}

double ISA(process_variance)(const process *p, const double *z, const double *covariances) {
    const double *w = p->character->weights, own = dot(z, z, p->stride);
    double left = own * (w[GPA_SLOPE] + (w[GPA_TWIST] + w[GPA_BOWL]) * own) +
                  2 * w[GPA_BUMPS] * first_lane(bumps_at(p, vset(own)).value);
    for (size_t i = 0; i < p->count; i++) {
        const double explained = dot(p->inverse + i * p->width, covariances, gpa_padded(i + 1));
        left -= explained * explained;
    }
    return most(left, 0);
}

/* The gradient of the covariance with point i is along[i] z_i + across[i] z. `spare` gets the
   second derivatives of the variogram between the two. */
static void differentiate(const process *p, const double *z) {
    const double *w = p->character->weights, own = dot(z, z, p->stride);
    const vd from_centre = bumps_at(p, vset(own)).slope;
    project(p, z, p->along);
    for (size_t k = 0; k < p->width; k += LANES) {
        const vd t = vload(p->along + k), q = vload(p->squares + k);
        const variogram g = bumps_at(p, vmax(own + q - 2 * t, vset(0)));
        vstore(p->along + k, w[GPA_SLOPE] + 2 * (w[GPA_TWIST] * t + w[GPA_BUMPS] * g.slope));
        vstore(p->across + k, 2 * (w[GPA_BOWL] * q + w[GPA_BUMPS] * (from_centre - g.slope)));
        vstore(p->spare + k, g.bend);
    }
}

/* Those gradients, as the rows of `table`. */
static void tabulate(const process *p, const double *z) {
    differentiate(p, z);
    for (size_t i = 0; i < p->count; i++)
        for (size_t j = 0; j < p->stride; j += LANES)
            vstore(p->table + i * p->stride + j,
                   p->along[i] * vload(p->z + i * p->stride + j) + p->across[i] * vload(z + j));
}

void ISA(process_slopes)(const process *p, const double *z, double *out) {
    tabulate(p, z);
    ISA(gpa_multiply)(&(gpa_product){p->alpha, p->table, out, p->columns, p->count, p->stride,
                                     p->width, 1, p->stride});
}

void ISA(process_add_hessian)(const process *p, const double *z, const double *alpha, double *out) {
    const double *w = p->character->weights;
    const size_t stride = p->stride;
    differentiate(p, z);
    double *mixed = memset(p->matrix, 0, 8 * stride), *square = p->matrix + stride, radial = 0;
    const double own = first_lane(bumps_at(p, vset(dot(z, z, stride))).bend);
    for (size_t i = 0; i < p->count; i++) {
        const double bend = 4 * w[GPA_BUMPS] * p->spare[i] * alpha[i];
        for (size_t j = 0; j < stride; j += LANES)
            vstore(p->table + i * stride + j,
                   (2 * w[GPA_TWIST] * alpha[i] - bend) * vload(p->z + i * stride + j));
        add_scaled(mixed, bend, p->z + i * stride, stride);
        radial += 4 * w[GPA_BUMPS] * own * alpha[i] - bend;
    }
    ISA(gpa_multiply)(
        &(gpa_product){p->z, p->table, square, p->dim, p->count, stride, 1, stride, stride});
    const double round = dot(alpha, p->across, p->width);
    for (size_t j = 0; j < p->dim; j++) {
        double *row = out + j * stride;
        add_scaled(row, 1, square + j * stride, stride);
        add_scaled(row, z[j], mixed, stride);
        add_scaled(row, mixed[j] + radial * z[j], z, stride);
        row[j] += round;
    }
}

void ISA(process_doubt)(const process *p, const double *z, double *out) {
    const double *w = p->character->weights;
    const size_t stride = p->stride;
    double *known = p->table + p->count * stride;
    tabulate(p, z);
    ISA(gpa_multiply)(&(gpa_product){p->inverse, p->table, known, p->count, p->count, stride,
                                     p->width, 1, stride});
    ISA(gpa_multiply)(
        &(gpa_product){known, known, out, p->dim, p->count, stride, 1, stride, stride});
    const double round = w[GPA_SLOPE] + 2 * w[GPA_TWIST] * dot(z, z, stride) +
                         2 * w[GPA_BUMPS] * first_lane(bumps_at(p, vset(0)).slope);
    for (size_t j = 0; j < p->dim; j++) {
        scale_by(out + j * stride, -1, stride);
        add_scaled(out + j * stride, (2 * w[GPA_TWIST] + 4 * w[GPA_BOWL]) * z[j], z, stride);
        out[j * stride + j] += round * (1 + 1e-14);
    }
}
