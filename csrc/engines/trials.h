/* Making a DE trial: u = x[0] + F (x[1] - x[2] + x[3] - x[4]), crossed with its parent. A row's
   padding stays zero, since so are its bounds. */
#ifndef GPA_TRIALS_H
#define GPA_TRIALS_H

#include "paths/exports.h"

/* A coordinate that leaves the box goes halfway from its parent's value to the bound. */
INLINE vd repaired(vd u, vd parent, vd lower, vd upper) {
    vd inside = vclamp(u, lower, upper);
    return vselect(MASK(inside == u), u, parent + 0.5 * (inside - parent));
}

INLINE vd mutant_at(const double *const x[5], int differences, double f, size_t j) {
    vd step = vload(x[1] + j) - vload(x[2] + j);
    if (differences == 2) step += vload(x[3] + j) - vload(x[4] + j);
    return vload(x[0] + j) + f * step;
}

/* A trial at the LANES coordinates from j: its mutant's where `crossed`. */
INLINE vd trial_at(const gpa_population *p, const double *const x[5], int differences, double f,
                   const double *parent, size_t j, vu crossed) {
    vd old = vload(parent + j);
    vd u = repaired(mutant_at(x, differences, f, j), old, vload(p->lower + j), vload(p->upper + j));
    return vselect(crossed, u, old);
}

static inline size_t crossover_words(const gpa_population *p) { return gpa_padded(p->stride / 4); }

/* The binomial crossover (Eq. 2.8) spends 16 bits on a coordinate: coordinate 32 b + 8 q + l
   takes quarter q of word 8 b + l. */
INLINE void binomial_trial(const gpa_population *p, const double *const x[5], int differences,
                           double f, double cr, const double *parent, uint64_t forced,
                           const uint64_t *words, double *trial) {
    const uint64_t rate = (uint64_t)(cr * 65536 + 0.5);
    for (size_t j = 0; j < p->stride; j += LANES) {
        vu draw = (vload_words(words + j / 32 * 8 + j % 8) >> (j / 8 % 4 * 16)) & 0xffff;
        vu crossed = vnegative(draw - rate) | MASK(vcount(0) == forced - j);
        vstore(trial + j, trial_at(p, x, differences, f, parent, j, crossed));
    }
}

#endif
