/* The transformations of CEC-2013, and the basic functions composed from them. */
#include "suites/cec.h"
#include "suites/formulas.h"

/* Runs over a block: i is the coordinate, w the vector within it and m their joint index. */
#define EACH(k, coordinates)                                                                       \
    for (size_t i = 0, m = 0, last = (coordinates), width = (k)->width; i < last; i++)             \
        for (size_t w = 0; w < width; w++, m++)
#define EACH_VECTOR(k) for (size_t w = 0; w < (k)->width; w++)
#define EACH_CELL(k) for (size_t m = 0, last = (k)->dim * (k)->width; m < last; m++)

static void add_up(const cec_block *k, const vd *terms, size_t count, vd *out) {
    EACH_VECTOR(k) {
        vd total = vset(0);
        for (size_t i = 0; i < count; i++) total += terms[i * k->width + w];
        out[w] = total;
    }
}

static void rotate(const cec_block *k, const double *matrix, const vd *in, vd *out) {
    size_t n = k->dim, columns = k->width * LANES;
    gpa_product product = {matrix, (const double *)in, (double *)out, n, n, columns, n, 1, columns};
    if (matrix)
        ISA(gpa_multiply)(&product);
    else
        memcpy(out, in, 8 * n * columns);
}

static void scale(const cec_block *k, vd *z, double factor) {
    EACH_CELL(k) z[m] *= factor;
}

static void stretch(const cec_block *k, vd *z, const double *lambda) {
    EACH(k, k->dim) z[m] *= lambda[i];
}

/* T_osz. The program applies it to the first and last coordinate only. */
static void oscillate(const cec_block *k, vd *z) {
    for (int end = 0; end < 2; end++)
        EACH_VECTOR(k) {
            vd *cell = z + end * (k->dim - 1) * k->width + w;
            vu positive = MASK(*cell > 0), zero = MASK(*cell == 0);
            vd h = vlog(vselect(zero, vset(1), vabs(*cell)));
            vd waves = vsin(vselect(positive, vset(10), vset(5.5)) * h) +
                       vsin(vselect(positive, vset(7.9), vset(3.1)) * h);
            *cell = vwhere(~zero, vcopysign(vexp(h + 0.049 * waves), *cell));
        }
}

/* T_asy of v, into z. Where v is not positive z keeps its value, as the program's buffer does.
   A NaN passes through. */
static void skew(const cec_block *k, double beta, const vd *v, vd *z) {
    /* About half the numbers are positive; the logarithm and exponential run on those alone. */
    _Alignas(64) double base[CEC_MAX_DIM * CEC_WIDTH * LANES + LANES], rate[sizeof base / 8];
    uint16_t place[sizeof base / 8];
    size_t count = 0;
    EACH(k, k->dim) {
        vstore(rate + count, vset(beta * k->problem->t[i]));
        count += vpack(~MASK(v[m] <= 0), v[m], (uint16_t)(m * LANES), base + count, place + count);
    }
    vstore(base + count, vset(1));
    vstore(rate + count, vset(0));
    for (size_t c = 0; c < count; c += LANES) {
        vd x = vmax(vset(0x1p-1022), vload(base + c));
        vstore(base + c, vfma(vload(rate + c), vsqrt(x), vset(1)) * vlog_normal(x));
    }
    for (size_t c = 0; c < count; c += LANES) vstore(base + c, vexp(vload(base + c)));
    for (size_t c = 0; c < count; c++) ((double *)z)[place[c]] = base[c];
}

/* u = B lambda asy(A d, d) */
static void skew_between_rotations(const cec_block *k, const double *lambda) {
    rotate(k, k->a, k->d, k->u);
    skew(k, 0.5, k->u, k->d);
    if (lambda) stretch(k, k->d, lambda);
    rotate(k, k->b, k->d, k->u);
}

static void sum_squares(const cec_block *k, const vd *z, size_t count, vd *out) {
    EACH_VECTOR(k) {
        vd total = vset(0);
        for (size_t i = 0; i < count; i++) total += z[i * k->width + w] * z[i * k->width + w];
        out[w] = total;
    }
}

static void sphere(const cec_block *k, vd *out) { sum_squares(k, k->d, k->dim, out); }

static void elliptic(const cec_block *k, vd *out) {
    vd *y = k->u;
    rotate(k, k->a, k->d, y);
    oscillate(k, y);
    EACH(k, k->dim) y[m] = k->problem->elliptic[i] * y[m] * y[m];
    add_up(k, y, k->dim, out);
}

static void bent_cigar(const cec_block *k, vd *out) {
    skew_between_rotations(k, NULL);
    sum_squares(k, k->u + k->width, k->dim - 1, out);
    EACH_VECTOR(k) out[w] = k->u[w] * k->u[w] + 1e6 * out[w];
}

static void discus(const cec_block *k, vd *out) {
    rotate(k, k->a, k->d, k->u);
    oscillate(k, k->u);
    sum_squares(k, k->u + k->width, k->dim - 1, out);
    EACH_VECTOR(k) out[w] += 1e6 * k->u[w] * k->u[w];
}

static void different_powers(const cec_block *k, vd *out) {
    vd *z = k->u;
    rotate(k, k->a, k->d, z);
    EACH(k, k->dim) {
        vd size = vabs(z[m]), power = size * size;
        /* The program divides integers: the exponent is 2 + floor(4 i / (n - 1)). */
        for (size_t step = k->dim - 1; step <= 4 * i; step += k->dim - 1) power *= size;
        z[m] = power;
    }
    add_up(k, z, k->dim, out);
    EACH_VECTOR(k) out[w] = vsqrt(out[w]);
}

static void rosenbrock(const cec_block *k, vd *out) {
    vd *z = k->u;
    scale(k, k->d, 0.02048);
    rotate(k, k->a, k->d, z);
    EACH(k, k->dim - 1) z[m] = rosenbrock_term(z[m], z[m + width]);
    add_up(k, z, k->dim - 1, out);
}

static void schaffer_f7(const cec_block *k, vd *out) {
    vd *y = k->u;
    skew_between_rotations(k, k->problem->lambda10);
    EACH(k, k->dim - 1) y[m] = 0.05 * vlog(vfma(y[m], y[m], y[m + width] * y[m + width]));
    EACH(k, k->dim - 1) y[m] = vexp(y[m]);
    EACH(k, k->dim - 1) {
        vd fifth = y[m] * y[m], root = fifth * fifth * y[m];
        y[m] = vfma(root, vsin_squared(50 * fifth), root);
    }
    add_up(k, y, k->dim - 1, out);
    EACH_VECTOR(k) {
        vd mean = out[w] / (double)(k->dim - 1);
        out[w] = mean * mean;
    }
}

static void ackley_function(const cec_block *k, vd *out) {
    vd *z = k->u, sines[CEC_WIDTH];
    skew_between_rotations(k, k->problem->lambda10);
    sum_squares(k, z, k->dim, out);
    /* Not vsinpi_squared: beyond 2^52 every z is whole, and only the rounding of pi z keeps
       the function as rough out there as the program's. */
    EACH_CELL(k) z[m] = vsin_squared(PI * z[m]);
    add_up(k, z, k->dim, sines);
    EACH_VECTOR(k) out[w] = ackley(out[w], sines[w], (double)k->dim);
}

/* Inner series run on groups of cells, to have independent chains in flight. A last group may
   overlap its predecessor; a block too small for one group repeats its cells. */
#define GROUP 6
#define EACH_MEMBER _Pragma("GCC unroll 6") for (int g = 0; g < GROUP; g++)

INLINE void by_groups(const cec_block *k, void (*series)(const vd *, vd *), vd *in, vd *out) {
    size_t cells = k->dim * k->width;
    for (; cells < GROUP; cells++) in[cells] = in[0];
    for (size_t m = 0; m < cells; m += GROUP) {
        size_t first = m + GROUP <= cells ? m : cells - GROUP;
        series(in + first, out + first);
    }
}

/* W(y) - W(0) = 2 sum 0.5^j q_j with q_j = sin^2(pi 3^j y), and q_(j+1) = q_j (3 - 4 q_j)^2.
   A weighted error grows by up to 4.5 a step, so the recurrence restarts at j = 9. */
INLINE void weierstrass_series(const vd *y, vd *out) {
    vd q[GROUP], total[GROUP];
    double weight = 2;
    EACH_MEMBER total[g] = vset(0);
    for (int half = 0; half < 2; half++) {
        EACH_MEMBER q[g] = vsinpi_squared(y[g] * (half ? 19683. : 1.));
        for (int j = half ? 11 : 8; j > 0; j--, weight /= 2) EACH_MEMBER {
                total[g] = vfma(vset(weight), q[g], total[g]);
                vd factor = vfma(vset(-4), q[g], vset(3));
                q[g] *= factor * factor;
            }
        EACH_MEMBER total[g] = vfma(vset(weight), q[g], total[g]);
        weight /= 2;
    }
    EACH_MEMBER out[g] = total[g];
}

static void weierstrass(const cec_block *k, vd *out) {
    scale(k, k->d, 0.005);
    skew_between_rotations(k, k->problem->lambda10);
    by_groups(k, weierstrass_series, k->u, k->v);
    add_up(k, k->v, k->dim, out);
}

static void griewank_function(const cec_block *k, vd *out) {
    vd *z = k->u, factors[CEC_WIDTH];
    scale(k, k->d, 6);
    rotate(k, k->a, k->d, z);
    stretch(k, z, k->problem->lambda100);
    sum_squares(k, z, k->dim, out);
    EACH_VECTOR(k) factors[w] = vset(1);
    EACH(k, k->dim) factors[w] *= griewank_factor(z[m], vset(k->problem->griewank[i]));
    EACH_VECTOR(k) out[w] = griewank(out[w], factors[w]);
}

static void any_rastrigin(const cec_block *k, int stepped, vd *out) {
    vd *v = k->u, *z = k->d;
    scale(k, k->d, 0.0512);
    rotate(k, k->a, k->d, v);
    if (stepped)
        EACH_CELL(k) v[m] = vselect(MASK(vabs(v[m]) > 0.5), vfloor(2 * v[m] + 0.5) / 2, v[m]);
    EACH_CELL(k) z[m] = v[m];
    oscillate(k, z);
    skew(k, 0.2, z, v);
    rotate(k, k->b, v, z);
    stretch(k, z, k->problem->lambda10);
    rotate(k, k->a, z, v);
    EACH_CELL(k) v[m] = rastrigin_term(v[m]);
    add_up(k, v, k->dim, out);
}

static void rastrigin(const cec_block *k, vd *out) { any_rastrigin(k, 0, out); }
static void step_rastrigin(const cec_block *k, vd *out) { any_rastrigin(k, 1, out); }

static void schwefel(const cec_block *k, vd *out) {
    vd *y = k->u, *height = k->d, *root = k->v;
    const double penalty = 1e-4 / (double)k->dim;
    scale(k, k->d, 10);
    rotate(k, k->a, k->d, y);
    EACH(k, k->dim) {
        vd z = y[m] * k->problem->lambda10[i] + 420.9687462275036, size = vabs(z);
        vd left = vfma(vfloor(size * 0.002), vset(-500), size);
        left += vwhere(MASK(left < 0), vset(500));
        vu outside = MASK(size > 500);
        vd r = vselect(outside, 500 - left, size), excess = vwhere(outside, size - 500);
        y[m] = vfma(excess * penalty, excess, vset(418.9828872724338));
        height[m] = vcopysign(r, z);
        root[m] = vsqrt(r);
    }
    EACH_CELL(k) y[m] -= height[m] * vsin_phase(root[m], 0);
    add_up(k, y, k->dim, out);
}

/* Term j is the distance from y to the nearest multiple of 2^-j, which folds exactly from the
   term before it. */
INLINE void katsuura_series(const vd *y, vd *out) {
    vd distance[GROUP], total[GROUP];
    double spacing = 0.25;
    EACH_MEMBER total[g] = distance[g] = vabs(y[g] - 0.5 * vrint(2 * y[g]));
    for (int j = 2; j <= 32; j++, spacing /= 2) EACH_MEMBER {
            distance[g] = vmin(distance[g], spacing - distance[g]);
            total[g] += distance[g];
        }
    EACH_MEMBER out[g] = total[g];
}

static void katsuura(const cec_block *k, vd *out) {
    scale(k, k->d, 0.05);
    rotate(k, k->a, k->d, k->u);
    stretch(k, k->u, k->problem->lambda100);
    rotate(k, k->b, k->u, k->d);
    by_groups(k, katsuura_series, k->d, k->v);
    EACH_VECTOR(k) out[w] = vset(1);
    EACH(k, k->dim) out[w] *= 1 + (double)(i + 1) * k->v[m];
    double factor = 10 / (double)(k->dim * k->dim);
    EACH_VECTOR(k) out[w] = factor * (vpow(out[w], vset(k->problem->katsuura_power)) - 1);
}

static void lunacek(const cec_block *k, vd *out) {
    const double n = (double)k->dim, s = 1 - 1 / (2 * sqrt(n + 20) - 8.2), mu = -sqrt(5.25 / s);
    vd near[CEC_WIDTH], far[CEC_WIDTH];
    EACH(k, k->dim) {
        k->d[m] *= k->problem->shift[i] < 0 ? -0.2 : 0.2;
        k->v[m] = k->d[m] + (2.5 - mu);
    }
    sum_squares(k, k->d, k->dim, near);
    sum_squares(k, k->v, k->dim, far);
    rotate(k, k->a, k->d, k->u);
    stretch(k, k->u, k->problem->lambda100);
    rotate(k, k->b, k->u, k->d);
    EACH_CELL(k) k->d[m] = vsinpi_squared(k->d[m]);
    add_up(k, k->d, k->dim, out);
    EACH_VECTOR(k) out[w] = vmin(near[w], n + s * far[w]) + 20 * out[w];
}

INLINE size_t next_in_ring(const cec_block *k, size_t i, size_t w) {
    return (i + 1 < k->dim ? i + 1 : 0) * k->width + w;
}

static void griewank_rosenbrock(const cec_block *k, vd *out) {
    vd *q = k->u;
    scale(k, k->d, 0.05);
    EACH(k, k->dim) q[m] = rosenbrock_term(k->d[m], k->d[next_in_ring(k, i, w)]);
    EACH_CELL(k) q[m] = vfma(q[m] * (1. / 4000), q[m], 2 * vsin_squared(0.5 * q[m]));
    add_up(k, q, k->dim, out);
}

static void scaffer_f6(const cec_block *k, vd *out) {
    vd *z = k->u, *p = k->v;
    skew_between_rotations(k, NULL);
    /* From 1e22 on a term rounds to exactly 0.5; capping p spares the slow reduction. */
    EACH(k, k->dim) {
        vd next = z[next_in_ring(k, i, w)];
        p[m] = vmin(vset(1e22), vfma(z[m], z[m], next * next));
    }
    EACH_CELL(k) {
        vd damping = vfma(p[m], vset(0.001), vset(1));
        p[m] = 0.5 + (vsin_squared(vsqrt(p[m])) - 0.5) / (damping * damping);
    }
    add_up(k, p, k->dim, out);
}

void (*const ISA(gpa_cec_basics)[CEC_BASICS])(const cec_block *, vd *out) = {
    [SPHERE] = sphere,
    [ELLIPTIC] = elliptic,
    [BENT_CIGAR] = bent_cigar,
    [DISCUS] = discus,
    [DIFFERENT_POWERS] = different_powers,
    [ROSENBROCK] = rosenbrock,
    [SCHAFFER_F7] = schaffer_f7,
    [ACKLEY] = ackley_function,
    [WEIERSTRASS] = weierstrass,
    [GRIEWANK] = griewank_function,
    [RASTRIGIN] = rastrigin,
    [STEP_RASTRIGIN] = step_rastrigin,
    [SCHWEFEL] = schwefel,
    [KATSUURA] = katsuura,
    [LUNACEK] = lunacek,
    [GRIEWANK_ROSENBROCK] = griewank_rosenbrock,
    [SCAFFER_F6] = scaffer_f6,
};
