/* A whole phase of generations on a built-in problem, without leaving C. */
#ifndef GPA_EVOLVE_H
#define GPA_EVOLVE_H

#include "pool.h"
#include "population.h"
#include "tally.h"

/* Checked between generations. All but `seconds` refer to the tally's counts. */
typedef struct {
    int64_t generations;
    int64_t enough;   /* evaluations after which no generation starts */
    int64_t cap;      /* evaluations never to be exceeded */
    int64_t patience; /* evaluations since the last improvement */
    double target;    /* a score */
    double seconds;   /* so that the caller can answer signals; no result depends on it */
} gpa_limits;

static inline int gpa_within(const gpa_tally *t, const gpa_limits *limits) {
    return t->generations < limits->generations && t->evaluations < limits->enough &&
           t->evaluations - t->improved_at < limits->patience && t->score > limits->target;
}

typedef enum {
    GPA_NO_MEMORY = -1,
    GPA_AT_LIMIT,
    GPA_AT_CAP, /* the next generation would exceed the cap */
    GPA_CONVERGED
} gpa_outcome;

/* Generation g draws from gpa_word(key, g). The pool may be NULL. */
gpa_outcome gpa_evolve(gpa_population *, const double *parameters, uint64_t key,
                       const gpa_problem *, gpa_pool *, gpa_tally *, const gpa_limits *);

#endif
