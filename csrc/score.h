/* A score puts a point's value and constraint violation on one finite scale, so that every
   engine ranks points with a plain `<`. From best to worst:

       feasible values    the value itself; beyond +-2^990 squeezed, at a cost of 6 bits
       infeasible points  2^1000 and up, by violation (Deb's feasibility rules)
       +inf, then NaN     2^1020, 2^1021 */
#ifndef GPA_SCORE_H
#define GPA_SCORE_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#define GPA_PLAIN_LIMIT 0x1p990
#define GPA_INFEASIBLE 0x1p1000
#define GPA_FAILED 0x1p1020

static inline uint64_t gpa_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline double gpa_from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

static inline double gpa_score(double value, double violation) {
    if (violation != 0) {
        double amount = violation > 0 ? violation : INFINITY;
        return gpa_from_bits(gpa_bits(GPA_INFEASIBLE) + (gpa_bits(amount) >> 7));
    }
    if (fabs(value) < GPA_PLAIN_LIMIT) return value;
    if (isnan(value)) return 2 * GPA_FAILED;
    if (value == INFINITY) return GPA_FAILED;
    uint64_t limit = gpa_bits(GPA_PLAIN_LIMIT);
    return copysign(gpa_from_bits(limit + ((gpa_bits(fabs(value)) - limit) >> 6)), value);
}

/* The violation behind an infeasible score, to 45 bits. */
static inline double gpa_violation(double score) {
    return gpa_from_bits((gpa_bits(score) - gpa_bits(GPA_INFEASIBLE)) << 7);
}

#endif
