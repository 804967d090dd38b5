/* Tuning an engine's parameters while it runs; docs/tuning.md has the idea.

   Each parameter's range is scaled to [0, 1], and its value there is its centre. An ordered one
   divides that range evenly, and is pulled less. A categorical one has a centre for each value,
   and takes the one that is largest with its dither. Three things are measured on the members:

       gain         how much their gaps to the best score fell, as a share of those gaps
       travel       how far they moved, in units of their spread in each variable
       contraction  how much the mean logarithm of their distances fell, in each variable

   For the credit, the last two are converted to gain at the rates at which the run has lately
   exchanged them. Steps and pulls are large at first, and then shrink. A young population that is
   collapsing is pulled much harder, since it cannot wait for the gradient. None is restarted.

   A tuner is one flat array of doubles. It has a header, a row for each parameter, a row for each
   coordinate of the space in which it searches, and then, padded, what it last saw of the members.
   gpa/engines/tuned.py writes the first three parts. */
#ifndef GPA_TUNER_H
#define GPA_TUNER_H

#include <stdint.h>

#include "arena.h"

#define GPA_MOST_LEVELS 31 /* values of a discrete parameter of an engine in C */

enum { GPA_CONTINUOUS, GPA_ORDERED, GPA_CATEGORICAL };
enum { GPA_GAIN, GPA_TRAVEL, GPA_CONTRACTION, GPA_MEASURES };

typedef struct {
    double parameters, coordinates; /* their numbers */
    double pace;                    /* of its learning: 1, or 0 for a benchmark's control */
    double generations;             /* that it has seen */
    double fall;                    /* of the mean score in a generation, lately */
    double variance;                /* of the credit */
    double usual[GPA_MEASURES], recent[GPA_MEASURES]; /* running means, slow and quick */
} gpa_tuner;

/* A discrete parameter's values are numbered from `low` = 0 to `high`. A categorical one has a
   coordinate for each value, and takes the one whose coordinate is largest. Others have one. */
typedef struct {
    double kind, low, high;
    double next;   /* its value for the next generation */
    double centre; /* its value without the dither */
} gpa_tuned_parameter;

typedef struct {
    double centre; /* between 0 and 1 */
    double dither; /* in standard deviations */
} gpa_tuned_coordinate;

/* A population after a generation. Rows are padded, and `size` is at most the first one's. */
typedef struct {
    size_t size, dim;
    const double *x, *scores, *lower, *upper;
    double generations_left;
    /* Optional, to save time: the score of each member's trial, and its span if it was sparse. */
    const double *tried;
    const uint64_t *start, *length;
} gpa_sight;

static inline size_t gpa_tuner_head(size_t parameters, size_t coordinates) {
    return gpa_padded((sizeof(gpa_tuner) + parameters * sizeof(gpa_tuned_parameter) +
                       coordinates * sizeof(gpa_tuned_coordinate)) /
                      8);
}

/* Each member's row is followed by a vector that begins with its score, and with whether it may
   have moved unseen, to a point of the same score. */
static inline size_t gpa_tuner_words(size_t head, size_t size, size_t dim) {
    return head + 2 * gpa_padded(dim) + size * (gpa_padded(dim) + 8);
}

#endif
