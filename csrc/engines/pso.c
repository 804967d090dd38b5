/* Particle Swarm Optimization on a ring (thesis section 2.2.2). The members of the population
   are the personal bests; positions and velocities are the engine's own state. */
#include "math/vrandom.h"
#include "paths/exports.h"

/* gpa/engines/pso.py follows this order. A radius that reaches everyone gives the star. */
enum { PSO_W, PSO_C1, PSO_C2, PSO_RADIUS };

typedef struct {
    double *position, *velocity;
    double *moved; /* the positions await their scores, so asking again must not move them */
    uint64_t *words;
    uint32_t *leader, *ring, *doubled;
} pso_view;

static pso_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    pso_view pso;
    pso.position = gpa_take(state, p->capacity * p->stride);
    pso.velocity = gpa_take(state, p->capacity * p->stride);
    pso.moved = gpa_take(state, 1);
    pso.words = gpa_take(scratch, p->stride);
    pso.leader = gpa_take(scratch, p->capacity);
    pso.ring = gpa_take(scratch, p->capacity);
    pso.doubled = gpa_take(scratch, p->capacity);
    return pso;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    carve(p, state, scratch);
    return p->capacity;
}

static pso_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

/* The first velocity is half the way to a random point. Where a range is open, the first position
   has been given how far that point may be. */
static void start(gpa_population *p, uint64_t key) {
    pso_view pso = view(p);
    for (size_t i = 0; i < p->capacity; i++)
        for (size_t j = 0, cell = i * p->stride; j < p->stride; j += LANES, cell += LANES) {
            vd lower = vload(p->lower + j), u = vuniform(vwords(gpa_word(key, i), j));
            vd goal = lower + u * (vload(p->upper + j) - lower);
            vd reach = vload(pso.position + j), way = goal - vload(p->x + cell);
            vstore(pso.velocity + cell, 0.5 * vselect(MASK(reach > 0), reach * (2 * u - 1), way));
        }
    memcpy(pso.position, p->x, 8 * p->capacity * p->stride);
}

/* The lower score wins, then the lower index. */
static uint32_t better(const double *scores, uint32_t a, uint32_t b) {
    uint32_t second = (scores[b] < scores[a]) | ((scores[b] == scores[a]) & (b < a));
    return a ^ ((a ^ b) & -second);
}

/* Each particle's best neighbour, by doubling the window: log(radius) passes. */
static void find_leaders(const gpa_population *p, const pso_view *pso, double radius) {
    const size_t n = p->capacity;
    if (2 * radius + 1 >= (double)n) {
        uint32_t best = (uint32_t)gpa_population_best(p);
        for (size_t i = 0; i < n; i++) pso->leader[i] = best;
        return;
    }
    const size_t reach = (size_t)radius, window = 2 * reach + 1;
    uint32_t *from = pso->ring, *to = pso->doubled;
    for (size_t i = 0; i < n; i++) from[i] = (uint32_t)(i < reach ? i + n - reach : i - reach);
    for (size_t covered = 1; covered < window;) {
        size_t step = 2 * covered <= window ? covered : window - covered;
        covered += step;
        if (covered == window) to = pso->leader;
        for (size_t i = 0; i < n; i++)
            to[i] = better(p->scores, from[i], from[i + step < n ? i + step : i + step - n]);
        uint32_t *spare = from;
        from = to;
        to = spare;
    }
}

/* Eqs. 2.10 and 2.11. Speed is limited to the box's width; a particle stops at a wall. */
static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    const pso_view pso = view(p);
    const size_t stride = p->stride;
    const gpa_trials trials = {pso.position, p->capacity, stride, NULL, NULL};
    if (*pso.moved) return trials;
    const double w = parameters[PSO_W], c1 = parameters[PSO_C1], c2 = parameters[PSO_C2];
    const double *lowers = p->lower, *uppers = p->upper;
    find_leaders(p, &pso, parameters[PSO_RADIUS]);
    for (size_t i = 0; i < p->capacity; i++) {
        const double *own = p->x + i * stride, *leader = p->x + pso.leader[i] * stride;
        double *position = pso.position + i * stride, *velocity = pso.velocity + i * stride;
        vfill_words(pso.words, gpa_word(key, i), 0, stride);
        for (size_t j = 0; j < stride; j += LANES) {
            vu word = vload_words(pso.words + j);
            vd x = vload(position + j), lower = vload(lowers + j), upper = vload(uppers + j);
            vd v = vfma(c1 * vuniform_high(word), vload(own + j) - x, w * vload(velocity + j));
            v = vfma(c2 * vuniform_low(word), vload(leader + j) - x, v);
            v = vclamp(v, lower - upper, upper - lower);
            vd moved = x + v, inside = vclamp(moved, lower, upper);
            vstore(position + j, inside);
            /* A settled particle's speed would decay into subnormal numbers, which are slow. */
            vstore(velocity + j, vwhere(MASK(inside == moved) & MASK(vabs(v) > 0x1p-960), v));
        }
    }
    *pso.moved = 1;
    return trials;
}

/* Eq. 2.12. */
static void tell(gpa_population *p, const double *scores) {
    pso_view pso = view(p);
    for (size_t i = 0; i < p->capacity; i++) {
        if (scores[i] > p->scores[i]) continue;
        p->scores[i] = scores[i];
        memcpy(p->x + i * p->stride, pso.position + i * p->stride, 8 * p->stride);
    }
    *pso.moved = 0;
}

static void inherit(gpa_population *p, size_t to, const gpa_population *donor, size_t from) {
    pso_view mine = view(p), theirs = view(donor);
    memcpy(mine.position + to * p->stride, theirs.position + from * p->stride, 8 * p->stride);
    memcpy(mine.velocity + to * p->stride, theirs.velocity + from * p->stride, 8 * p->stride);
}

const gpa_engine ISA(gpa_pso) = {lay_out, start, ask, tell, NULL, inherit, NULL};
