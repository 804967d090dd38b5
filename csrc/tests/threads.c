/* Drives the thread pool through sharing, sleeping, waking and closing, for ThreadSanitizer to
   watch. It fails unless every row is done exactly once, and helpers did some of them. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <stdio.h>

#include "clock.h"
#include "pool.h"

enum { ROWS = 67 };

typedef struct {
    pthread_t caller;
    int input[ROWS], output[ROWS], times[ROWS], by_helper[ROWS];
} ledger;

static void work(void *context, size_t first, size_t end) {
    ledger *l = context;
    for (size_t i = first; i < end; i++) {
        for (const double until = gpa_now() + 3e-6; gpa_now() < until;) continue;
        l->output[i] = l->input[i] + 1;
        l->times[i]++;
        l->by_helper[i] = !pthread_equal(pthread_self(), l->caller);
    }
}

/* Returns the number of rows that helpers did, or -1 if a row went wrong. */
static int run_batch(gpa_pool *pool, int number) {
    ledger l = {.caller = pthread_self()};
    const size_t rows = 1 + (size_t)number * 29 % ROWS;
    for (size_t i = 0; i < rows; i++) l.input[i] = number;
    const gpa_trials points = {(double[ROWS]){0}, rows, 1, NULL, NULL};
    gpa_pool_run(pool, &(gpa_batch){work, &l, points, number % 3 ? 1 : 8, number % 2});
    int helped = 0;
    for (size_t i = 0; i < ROWS; i++) {
        if (l.times[i] != (i < rows) || l.output[i] != (i < rows ? number + 1 : 0)) return -1;
        helped += l.by_helper[i];
    }
    return helped;
}

int main(void) {
    for (size_t threads = 2; threads <= 8; threads += 3) {
        gpa_pool *pool = gpa_pool_make(threads);
        const double give_up = gpa_now() + 60;
        long helped = 0;
        for (int number = 0; number < 3000 || !helped; number++) {
            const int by_helpers = run_batch(pool, number);
            if (by_helpers < 0 || gpa_now() > give_up) {
                fprintf(stderr, "%zu threads: batch %d went wrong, or no helper worked\n", threads,
                        number);
                return 1;
            }
            helped += by_helpers;
            if (number % 100 == 99) nanosleep(&(struct timespec){0, 2000000}, NULL);
        }
        fprintf(stderr, "  %zu threads: helpers did %ld rows\n", threads, helped);
        gpa_pool_free(pool);
    }
    return 0;
}
