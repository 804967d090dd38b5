/* A built-in benchmark problem. It is immutable once made, so threads may share one. */
#ifndef GPA_PROBLEM_H
#define GPA_PROBLEM_H

#include <stddef.h>
#include <stdint.h>

#include "arena.h"

/* `count` points, one every `stride` numbers. If `start` is set the trials are sparse: row i
   differs from individual i only in length[i] coordinates from start[i], wrapping around. */
typedef struct {
    const double *x;
    size_t count, stride;
    const uint64_t *start, *length;
} gpa_trials;

typedef struct gpa_suite gpa_suite;

/* The head of each suite's own structure. Release it with gpa_free. */
typedef struct {
    const gpa_suite *suite;
    size_t dim;
    size_t cache_size; /* cached numbers per point; 0 if sparse trials gain nothing */
    double optimum;
} gpa_problem;

struct gpa_suite {
    /* Copies the data. Returns NULL when out of memory. */
    gpa_problem *(*make)(int function, size_t dim, double optimum, const double *shift,
                         const double *rotations);
    /* Evaluates in full, and fills `cache` unless it is NULL. */
    void (*evaluate)(const gpa_problem *, const gpa_trials *, double *cache, double *values);

    /* For problems with a cache. `update` evaluates sparse trials from their parents' cache
       and overwrites it, keeping a journal; `revert` restores the rows that were not kept. */
    size_t (*journal_size)(const gpa_problem *, size_t count);
    void (*update)(const gpa_problem *, const gpa_trials *, double *cache, double *journal,
                   double *values);
    void (*revert)(const gpa_problem *, size_t count, const uint64_t *kept, double *cache,
                   double *journal);
};

/* Writes `owner` count times, and up to 7 more. Flattening a generation's spans this way
   replaces many short loops, whose ends the CPU cannot predict, by one long one. */
static inline void gpa_repeat(uint32_t *out, uint32_t owner, size_t count) {
    for (int i = 0; i < 8; i++) out[i] = owner;
    for (size_t i = 8; i < count; i++) out[i] = owner;
}

#endif
