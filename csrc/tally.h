/* The account of a run or of one job: evaluations, the best point, and when it improved. */
#ifndef GPA_TALLY_H
#define GPA_TALLY_H

#include "problem.h"

/* The history keeps the last improvement in each of 32 buckets per doubling of the count. */
#define GPA_HISTORY_BITS 5
#define GPA_HISTORY_LIMIT (64 << GPA_HISTORY_BITS)

typedef struct {
    double evaluation, score, value;
} gpa_improvement;

typedef struct {
    size_t dim;
    int64_t origin; /* the run's count when this tally began; all counts here include it */
    int64_t evaluations, improved_at, generations;
    double score, value, violation; /* of the best point; the score is +inf before any */
    double *x;                      /* set once the history is not empty */
    size_t history_length;
    gpa_improvement history[GPA_HISTORY_LIMIT];
} gpa_tally;

/* An empty tally; or, given the run's, one for a job, which notes only what beats the run's
   best. Returns NULL when out of memory. Release it with free. */
gpa_tally *gpa_tally_make(size_t dim, const gpa_tally *run);

/* Counts evaluated points and writes their scores. `violations` may be NULL. */
void gpa_tally_record(gpa_tally *, const gpa_trials *, const double *values,
                      const double *violations, double *scores);

/* Adds a job's account, as if its evaluations came after all that the run has now. */
void gpa_tally_absorb(gpa_tally *run, const gpa_tally *job);

#endif
