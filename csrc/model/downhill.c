/* Points in the trust region. Each is the lowest of the near chart, once that has been tilted by a
   draw from its own doubt about the slope. So points spread most where it knows least. */
#include "model/proposal.h"

/* For a lone point, and for the others of a batch: the tilt in deviations, and the least distance
   from another point as a share of the radius and of the step. */
static const double TILT = 0.55, BATCH_TILT = 1.4, APART = 0.09, BATCH_APART = 0.3;
static const double BATCH_RADII = 0.9; /* the deviation of the logarithm of a batch's radii */
static const double DARING = 0.1;      /* the share of proposals that ignore the edges */
/* Under noise, the least radius in distances over which the noise equals the rise, and the least
   distance between points as a share of that. */
static const double NOISE_RADIUS = 1.2, NOISE_APART = 0.3;
enum { STEPS = 6, TILTED_STEPS = 2, PUSHES = 4 };

/* From the chart's points, and from those that have no value yet. */
static double gap_in_chart(const proposal *p, const double *z) {
    const chart *c = &p->near;
    const size_t charted = c->count + c->failures;
    double gap = dot(z, z, p->stride);
    for (size_t i = 0; i < charted + p->e->pending + p->done; i++) {
        if (i < charted)
            memcpy(p->offset, c->z + i * p->stride, 8 * p->stride);
        else
            ISA(chart_to_z)(c, point(p, p->e->count + i - charted), p->offset);
        add_scaled(p->offset, -1, z, p->stride);
        gap = least(gap, dot(p->offset, p->offset, p->stride));
    }
    return sqrt(gap);
}

static void factor_doubt(const proposal *p) {
    const size_t n = p->e->dim;
    ISA(process_doubt)(&p->near.objective, p->lowest, p->doubt);
    for (double lift = 1e-14; !cholesky(p->doubt, p->factor, n, p->stride); lift *= 10) {
        for (size_t j = 0; j < n; j++) p->doubt[j * p->stride + j] += lift;
        if (lift > 1) set_diagonal(p->doubt, 1, n, p->stride);
    }
}

/* The integers are rounded, and the other variables then follow them. */
static void round_integers(const proposal *p, errand own) {
    const gpa_evidence *e = p->e;
    if (!(dot(e->integer, e->integer, p->stride) > 0)) return;
    snap(e, p->x);
    for (size_t j = 0; j < e->dim; j++) p->held[j] = e->integer[j] ? p->x[j] : NAN;
    own.held = p->held, own.radius *= 2;
    ISA(follow_valley)(&p->near, &own, p->z, p->valley);
    ISA(chart_to_x)(&p->near, p->z, p->x);
    snap(e, p->x);
}

void ISA(go_downhill)(proposal *p, size_t wanted) {
    const chart *c = &p->near;
    const size_t n = p->e->dim, stride = p->stride, end = p->done + wanted;
    const double *w = c->objective.character->weights, root = sqrt((double)n);
    const double blur = p->m->averages * NOISE_RADIUS *
                        sqrt(sqrt(w[GPA_NOISE] / (w[GPA_BOWL] + w[GPA_TWIST] + w[GPA_BUMPS])));
    p->m->radius = least(most(p->m->radius, blur * c->extent / root), MOST_RADIUS);
    const errand first = {p->m->radius * root / c->extent, NULL, NULL, STEPS, uniform(p) > DARING};
    ISA(follow_valley)(c, &first, memset(p->lowest, 0, 8 * stride), p->valley);
    ISA(chart_to_x)(c, p->lowest, (double *)p->m + gpa_model_words(n) - stride);
    factor_doubt(p);
    for (size_t tries = 0; p->done < end && tries <= 4 * wanted; tries++) {
        const int leads = !(tries + p->e->pending);
        errand own = {first.radius, p->tilt, NULL, TILTED_STEPS, first.heeds_edges};
        if (!leads)
            own.radius *= first_lane(vexp(vset(BATCH_RADII * draw(p, GPA_NORMAL, p->x)[0])));
        const double strength =
            deviation_of(c) * (leads ? TILT * (wanted == 1) : BATCH_TILT) / root;
        draw(p, GPA_NORMAL, p->x);
        memset(p->tilt, 0, 8 * stride);
        for (size_t j = 0; j < n; j++)
            p->tilt[j] = strength * dot(p->factor + j * stride, p->x, stride);
        memcpy(p->z, p->lowest, 8 * stride);
        if (strength) ISA(follow_valley)(c, &own, p->z, p->valley);

        /* A point too near another would teach little, so it is pushed aside. */
        double room = APART * own.radius;
        if (!leads) room = BATCH_APART * most(sqrt(dot(p->z, p->z, stride)), room);
        room = most(room, NOISE_APART * least(blur, first.radius));
        for (int pushes = 0; pushes < PUSHES && gap_in_chart(p, p->z) < room; pushes++)
            add_scaled(p->z, 1.5 * room / root, draw(p, GPA_NORMAL, p->x), stride);
        ISA(chart_to_x)(c, p->z, p->x);
        round_integers(p, own);
        if (gap_at(p, p->x) > 0) accept(p, p->x);
    }
}
