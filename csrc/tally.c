#include "tally.h"

#include "score.h"

gpa_tally *gpa_tally_make(size_t dim, const gpa_tally *run) {
    gpa_tally *t = malloc(sizeof *t + 8 * dim);
    if (!t) return NULL;
    t->dim = dim;
    t->origin = t->evaluations = run ? run->evaluations : 0;
    t->improved_at = run ? run->improved_at : 0;
    t->generations = 0;
    t->score = run ? run->score : INFINITY;
    t->value = run ? run->value : NAN;
    t->violation = run ? run->violation : 0;
    t->x = (double *)(t + 1);
    t->history_length = 0;
    return t;
}

static uint64_t bucket(double evaluation) {
    return gpa_bits(evaluation) >> (52 - GPA_HISTORY_BITS);
}

/* Values break ties, since scores are coarser than values at the ends of their scale. */
static int improves(const gpa_tally *t, double score, double value) {
    return score < t->score || (score == t->score && value < t->value);
}

static void note(gpa_tally *t, gpa_improvement step) {
    size_t *length = &t->history_length;
    if (*length && bucket(t->history[*length - 1].evaluation) == bucket(step.evaluation)) --*length;
    if (*length == GPA_HISTORY_LIMIT) --*length; /* only a forged file gets here */
    t->history[(*length)++] = step;
    t->improved_at = (int64_t)step.evaluation;
    t->score = step.score;
    t->value = step.value;
}

void gpa_tally_record(gpa_tally *t, const gpa_trials *trials, const double *values,
                      const double *violations, double *scores) {
    const double *best = NULL;
    for (size_t i = 0; i < trials->count; i++) {
        double violation = violations ? violations[i] : 0;
        double score = scores[i] = gpa_score(values[i], violation);
        if (!improves(t, score, values[i])) continue;
        note(t, (gpa_improvement){(double)(t->evaluations + (int64_t)i + 1), score, values[i]});
        t->violation = violation;
        best = trials->x + i * trials->stride;
    }
    if (best) memcpy(t->x, best, 8 * t->dim);
    t->evaluations += (int64_t)trials->count;
}

void gpa_tally_absorb(gpa_tally *run, const gpa_tally *job) {
    int64_t delay = run->evaluations - job->origin;
    if (job->history_length && improves(run, job->score, job->value)) {
        for (size_t i = 0; i < job->history_length; i++) {
            gpa_improvement step = job->history[i];
            step.evaluation += (double)delay;
            if (improves(run, step.score, step.value)) note(run, step);
        }
        run->violation = job->violation;
        memcpy(run->x, job->x, 8 * run->dim);
    }
    run->evaluations = job->evaluations + delay;
    run->generations += job->generations;
}
