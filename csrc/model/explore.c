/* Points anywhere in the box. As in Regis and Shoemaker's DYCORS (2013), candidates are drawn about
   good points, often with only a few coordinates moved. Those are taken that the wide chart says
   may be lowest, and some of them are first led downhill on it. */
#include "model/proposal.h"

/* The share of candidates that move few coordinates of the centre, and that of the others which
   move from the centre too. */
static const double SPARSE = 0.55, FROM_CENTRE = 0.3;
static const double LONGEST_MOVE = 0.3, SHORTEST_MOVE = 0.075; /* deviations, in units */
static const double MOST_HOPE = 4; /* deviations of the process, of which a share is drawn */
/* The share of points that are led downhill, how much farther from the centre that may take them,
   and how near another point, as a share of the spacing. */
static const double LED = 0.6, LED_REACH = 0.2, LED_GAP = 0.7;
static const double UNWANTED = 1e3; /* added to the mean of a point that would break a limit */
enum { LED_STEPS = 3 };

static int is_beyond_edges(const chart *c, const double *z) {
    for (size_t k = 0; k < c->edges; k++)
        if (dot(c->normals + k * c->stride, z, c->stride) > c->limits[k]) return 1;
    return 0;
}

static void draw_candidate(proposal *p, double *x) {
    const gpa_evidence *e = p->e;
    const chart *c = &p->wide;
    const int sparse = uniform(p) < SPARSE, central = sparse || uniform(p) < FROM_CENTRE;
    const double step =
        (1 + sparse) * LONGEST_MOVE * power(SHORTEST_MOVE / LONGEST_MOVE, uniform(p));
    const double rank = uniform(p);
    const double *from =
        point(p, central ? c->centre : c->rows[(size_t)(rank * rank * (double)c->count)]);
    const size_t one = (size_t)(uniform(p) * (double)e->dim);
    draw(p, GPA_NORMAL, x);
    draw(p, GPA_UNIFORM, p->x);
    for (size_t j = 0; j < e->dim; j++) {
        const int moves = !sparse || j == one || p->x[j] * (double)e->dim < 0.5;
        const double to = from[j] + moves * x[j] * step * e->units[j];
        x[j] = to < e->lower[j]   ? 2 * e->lower[j] - to
               : to > e->upper[j] ? 2 * e->upper[j] - to
                                  : to;
    }
    snap(e, x);
}

/* From the chart's points, which stand for those near them, and from those with no value yet. */
static double rough_gap(const proposal *p, const double *x) {
    const chart *c = &p->wide;
    double gap = squared_distance(p, x, point(p, c->centre));
    for (size_t i = 0; i < c->count + c->failures; i++)
        gap = least(gap, squared_distance(p, x, point(p, c->rows[i])));
    for (size_t i = p->e->count; i < all_points(p); i++)
        gap = least(gap, squared_distance(p, x, point(p, i)));
    return sqrt(gap);
}

static void judge_candidate(const proposal *p, size_t k) {
    const chart *c = &p->wide;
    const double *x = p->candidates + k * p->stride;
    double violation;
    ISA(chart_to_z)(c, x, p->z);
    p->means[k] = ISA(chart_mean)(c, p->z, p->covariances, &violation);
    p->means[k] += UNWANTED * (violation + is_beyond_edges(c, p->z));
    p->deviations[k] =
        deviation_of(c) * sqrt(ISA(process_variance)(&c->objective, p->z, p->covariances));
    p->gaps[k] = rough_gap(p, x);
}

static const double *led_downhill(const proposal *p, const double *x, double spacing) {
    const chart *c = &p->wide;
    ISA(chart_to_z)(c, x, p->z);
    const double reach = LED_REACH * sqrt((double)c->dim) / c->extent;
    const errand downhill = {sqrt(dot(p->z, p->z, p->stride)) + reach, NULL, NULL, LED_STEPS, 1};
    ISA(follow_valley)(c, &downhill, p->z, p->valley);
    ISA(chart_to_x)(c, p->z, p->x);
    snap(p->e, p->x);
    return gap_at(p, p->x) > LED_GAP * spacing ? p->x : x;
}

void ISA(explore)(proposal *p, size_t wanted) {
    const size_t count = candidates_for(wanted), stride = p->stride, end = p->done + wanted;
    const double spacing = WIDE_SPACING * sqrt((double)p->e->dim);
    for (size_t k = 0; k < count; k++) {
        draw_candidate(p, p->candidates + k * stride);
        judge_candidate(p, k);
    }
    while (p->done < end) {
        const double hope = MOST_HOPE * uniform(p);
        size_t best = 0;
        double lowest = INFINITY;
        for (size_t k = 0; k < count; k++) {
            const double crowding = UNWANTED * UNWANTED * most(spacing - p->gaps[k], 0);
            const double bound = p->means[k] - hope * p->deviations[k] + crowding;
            if (bound < lowest && p->gaps[k] > 0) lowest = bound, best = k;
        }
        if (lowest == INFINITY) return;
        const double *x = p->candidates + best * stride;
        if (!(p->gaps[best] = gap_at(p, x))) continue;
        accept(p, x = uniform(p) < LED ? led_downhill(p, x, spacing) : x);
        /* The process is not fitted again, so a nearer point stands for less doubt. */
        for (size_t k = 0; p->done < end && k < count; k++) {
            const double gap = sqrt(squared_distance(p, p->candidates + k * stride, x));
            if (gap < p->gaps[k]) p->deviations[k] *= gap / p->gaps[k], p->gaps[k] = gap;
        }
    }
}
