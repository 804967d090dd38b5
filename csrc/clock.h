/* Seconds on a steady clock. No result depends on them. The file that includes this must first
   ask for POSIX. */
#ifndef GPA_CLOCK_H
#define GPA_CLOCK_H

#include <time.h>

static inline double gpa_now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

#endif
