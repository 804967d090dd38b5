/* The model's next points. It draws two charts of the same evaluations. The near one serves a trust
   region about the centre (downhill.c), and the wide one the whole box (explore.c). Until there are
   enough evaluations for a chart, points are scattered. */
#include "model/proposal.h"

/* The points of the near chart and of the wide one: so many, and so many for each variable. */
static const double NEAR_POINTS = 20, NEAR_EACH = 6, WIDE_POINTS = 64, WIDE_EACH = 4;
static const double NEAR_SPACING = 0.04; /* between the near chart's points, in radii */
/* A chart has one step of learning for each proposal. The first has these, and more for each point
   beyond the design. */
static const double FIRST_LESSONS = 4, LESSONS_EACH = 0.25, MOST_LESSONS = 40;
/* After a gain, the radius in lengths of that step, and the least share of it that is kept. The
   share that is kept after none, for lone points and for a batch. Shares are for each
   1 + PATIENCE * n points. */
static const double GROW = 2, KEEP = 0.85, SHRINK = 0.65, BATCH_SHRINK = 0.5, PATIENCE = 0.25;
/* The share of points that explore: at USUAL_RADIUS, what it gains as the radius shrinks by a
   factor of e, and its limit. */
static const double WIDE_SHARE = 0.42, USUAL_RADIUS = 0.1, WIDE_GAIN = 0.03, MOST_WIDE = 0.65;
static const double DESIGN_REACH = 0.55; /* in units: the side of the cube about the first point */
enum { SCATTER_TRIES = 4 };

static chart carve_chart(const proposal *p, int is_wide, gpa_arena *arena) {
    const double n = (double)p->e->dim;
    const double wanted = is_wide ? most(WIDE_POINTS, WIDE_EACH * n) : NEAR_POINTS + NEAR_EACH * n;
    chart c = ISA(chart_carve)(p->e, (size_t)least(wanted, (double)p->e->count), arena);
    c.is_wide = is_wide;
    c.metric = (double *)p->m + gpa_padded(sizeof *p->m / 8) + (size_t)is_wide * c.dim * c.stride;
    c.objective.character = p->m->characters[is_wide];
    c.constraints.character = p->m->characters[is_wide] + 1;
    if (!c.metric[0]) set_diagonal(c.metric, 1, c.dim, c.stride);
    return c;
}

static void carve(proposal *p, size_t wanted, gpa_arena *arena) {
    const size_t n = p->e->dim, stride = p->stride;
    p->near = carve_chart(p, 0, arena);
    p->wide = carve_chart(p, 1, arena);
    double **vectors[] = {&p->per_unit, &p->lowest, &p->z, &p->x, &p->tilt, &p->held, &p->offset};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = gpa_take(arena, stride);
    p->doubt = gpa_take(arena, n * stride);
    p->factor = gpa_take(arena, n * stride);
    p->covariances = gpa_take(arena, p->e->count);
    p->valley = gpa_take(
        arena, ISA(valley_words)(p->near.capacity > p->wide.capacity ? &p->near : &p->wide));
    p->candidates = gpa_take(arena, candidates_for(wanted) * stride);
    double **lists[] = {&p->means, &p->deviations, &p->gaps};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        *lists[i] = gpa_take(arena, candidates_for(wanted));
}

/* Moves the centre to the best of the new points, and lets the radius follow. */
static void take_in(const proposal *p) {
    gpa_model *m = p->m;
    const gpa_evidence *e = p->e;
    const size_t old = (size_t)m->centre, fresh = e->count - (size_t)m->seen;
    const double n = (double)e->dim, share = least(m->near / (1 + PATIENCE * n), 1);
    size_t best = old;
    for (size_t i = (size_t)m->seen; i < e->count; i++)
        best = e->scores[i] < e->scores[best] ? i : best;
    m->centre = (double)best, m->seen = (double)e->count;
    if (!fresh || !m->near) return;
    ISA(chart_offset)(&p->near, point(p, best), point(p, old), p->z);
    const double moved = sqrt(dot(p->z, p->z, p->stride) / n);
    const double kept = power(best != old ? KEEP : fresh > 1 ? BATCH_SHRINK : SHRINK, share);
    m->radius = least(most(m->radius * kept, GROW * moved), MOST_RADIUS);
}

/* Of a few random points, the one that is farthest from all others. */
static void scatter(proposal *p) {
    const gpa_evidence *e = p->e;
    const int is_early = (double)all_points(p) < p->m->design;
    double widest = -1;
    for (int tries = 0; tries < SCATTER_TRIES; tries++) {
        draw(p, GPA_UNIFORM, p->x);
        for (size_t j = 0; j < e->dim; j++) {
            const double width = e->upper[j] - e->lower[j];
            const double reach = is_early ? least(DESIGN_REACH * e->units[j], width) : width;
            p->x[j] =
                clamp(e->points[j] - reach / 2, e->lower[j], e->upper[j] - reach) + reach * p->x[j];
        }
        snap(e, p->x);
        const double gap = gap_at(p, p->x);
        if (!tries || gap > widest) widest = gap, memcpy(p->z, p->x, 8 * p->stride);
    }
    accept(p, p->z);
}

static int is_drawn(const proposal *p, chart *c, double spacing) {
    const double first = FIRST_LESSONS + LESSONS_EACH * most((double)p->e->count - p->m->design, 0);
    const double lessons = c->objective.character->weights[0] ? 1 : least(first, MOST_LESSONS);
    c->centre = (size_t)p->m->centre;
    return ISA(chart_draw)(c, spacing * sqrt((double)c->dim), (int)lessons);
}

int ISA(gpa_propose)(const gpa_evidence *e, gpa_model *m, size_t wanted, uint64_t key,
                     double *out) {
    proposal p = {.e = e, .m = m, .stride = gpa_padded(e->dim), .out = out, .key = key};
    gpa_arena arena = {NULL, 0};
    carve(&p, wanted, &arena);
    if (!(arena.base = gpa_allocate(arena.used))) return -1;
    arena.used = 0;
    carve(&p, wanted, &arena);
    for (size_t j = 0; j < p.stride; j++) p.per_unit[j] = j < e->dim ? 1 / e->units[j] : 0;
    take_in(&p);
    m->near = 0;
    if ((double)(e->count + e->pending) >= m->design) {
        const double shrunk = first_lane(vlog(vset(USUAL_RADIUS / m->radius)));
        const double share = clamp(WIDE_SHARE + WIDE_GAIN * shrunk, 0, MOST_WIDE);
        const size_t wide = (size_t)(share * (double)wanted + uniform(&p));
        if (wide < wanted && is_drawn(&p, &p.near, NEAR_SPACING * m->radius))
            ISA(go_downhill)(&p, wanted - wide);
        m->near = (double)p.done;
        if (p.done < wanted && is_drawn(&p, &p.wide, WIDE_SPACING))
            ISA(explore)(&p, wanted - p.done);
    }
    while (p.done < wanted) scatter(&p);
    gpa_free(arena.base);
    return 0;
}
