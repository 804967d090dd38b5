/* Rankings and summaries of a population's scores. */
#ifndef GPA_MEASURES_H
#define GPA_MEASURES_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    double failed;    /* members whose value is NaN or +inf, or whose violation is infinite */
    double violation; /* mean over all members */
    double mean;      /* AOV, Eq. 3.3, over the feasible members that did not fail */
    double spread;    /* OVSD, Eq. 3.8, over the same */
} gpa_measures;

gpa_measures gpa_measure(const double *scores, size_t count);

/* Sorts the indices below `count` by score, ties by index. `memory` holds 2 * count indices;
   the result points into it. */
const uint32_t *gpa_rank(const double *scores, size_t count, uint32_t *memory);

#endif
