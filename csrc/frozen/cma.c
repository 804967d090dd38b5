/* The CMA-ES of numerics 1, which must not change; cmaes.c has today's. Points are mirrored into
   the box, and steps are in units of its width. The one member is the best point so far. */
#include "engines/cma_core.h"
#include "measures.h"
#include "score.h"

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    return cma_carve(p, state, scratch, scratch).offspring;
}

static cma_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return cma_carve(p, &state, &scratch, &scratch);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    cma_start(p, view(p));
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    const cma_view c = view(p);
    const size_t row = p->stride;
    (void)parameters;
    if (c.s->converged) return (gpa_trials){c.x, 0, row, NULL, NULL};
    cma_sample(p, c, key);
    for (size_t i = 0; i < c.offspring; i++)
        for (size_t j = 0; j < row; j += LANES) {
            vd lower = vload(p->lower + j), upper = vload(p->upper + j);
            vd x = vload(c.mean + j) + c.s->sigma * vload(c.y + i * row + j) * (upper - lower);
            vstore(c.x + i * row + j, mirrored(x, lower, upper));
        }
    return (gpa_trials){c.x, c.offspring, row, NULL, NULL};
}

/* Ends the run when it has nothing left to find, or no hope of beating the rival. */
static int has_converged(const gpa_population *p, const cma_view *c, const double *scores,
                         const uint32_t *order) {
    const double best = scores[order[0]], median = scores[order[c->offspring / 2]];
    const double spread = scores[order[3 * c->offspring / 4]] - best;
    if (cma_stagnates(p, c, median, spread)) return 1;
    if (c->s->generation < 10) return 0;
    return spread <= 1e-15 * fabs(best) ||
           (best < GPA_INFEASIBLE && spread < 1e-4 * (best - p->parameters[CMA_RIVAL]));
}

static void tell(gpa_population *p, const double *scores) {
    const cma_view c = view(p);
    const uint32_t *order = gpa_rank(scores, c.offspring, c.order);
    gpa_population_offer(p, c.x + order[0] * p->stride, scores[order[0]]);
    c.s->converged = !cma_update(p, c, order, NULL, 0.5) || has_converged(p, &c, scores, order);
}

const gpa_engine ISA(gpa_cma) = {lay_out, start, ask, tell, NULL, NULL, NULL};
