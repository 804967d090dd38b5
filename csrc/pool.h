/* Threads that share the rows of a batch that lasts only microseconds.

   Waking a thread takes as long as such a batch, so helpers wait for the next one awake, and sleep
   only after a longer gap. The caller works too, and takes every piece that no helper has claimed,
   so it never waits for one that has not begun. The pool times itself, and leaves the caller to
   work alone wherever sharing does not pay. */
#ifndef GPA_POOL_H
#define GPA_POOL_H

#include "problem.h"

typedef struct gpa_pool gpa_pool;

typedef struct {
    void (*work)(void *context, size_t first, size_t end); /* does the rows before `end` */
    void *context;
    gpa_trials points;
    size_t grain; /* a piece is a multiple of so many rows */
    int uneven;   /* whether the rows may differ in cost */
} gpa_batch;

/* `threads` includes the caller. Helpers start when first needed. NULL means out of memory. */
gpa_pool *gpa_pool_make(size_t threads);
/* Returns once every row is done. One thread at a time may call it. The pool may be NULL. */
void gpa_pool_run(gpa_pool *, const gpa_batch *);
/* The same for the values of a built-in problem. */
void gpa_pool_evaluate(gpa_pool *, const gpa_problem *, const gpa_trials *, double *values);
/* The number of batches that have been offered to helpers. */
size_t gpa_pool_shared(const gpa_pool *);
/* Ends the helpers. */
void gpa_pool_free(gpa_pool *);

#endif
