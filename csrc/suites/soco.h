/* SOCO-2011 (Herrera, Lozano and Molina), as the organisers' program computes it.

   All functions but f8 combine up to three series. A series is a sum, product or maximum of
   terms, and term k reads the k-th coordinate of the series and perhaps the next. Terms are
   combined in a fixed tree: blocks of 4, then the blocks' results in 8 columns, then the
   columns. A point's cache holds its block results, so a sparse trial recomputes only the blocks
   that it touches and still gets the bits of a full evaluation. */
#ifndef GPA_SOCO_H
#define GPA_SOCO_H

#include "paths/exports.h"

#define SOCO_MAX_DIM 1000
#define SOCO_MAX_SERIES 3

typedef enum {
    SQUARE,
    ABSOLUTE,
    RASTRIGIN,
    GRIEWANK_FACTOR,
    ACKLEY_SINE,
    /* From here on, a term reads two coordinates. */
    ROSENBROCK,
    SCHAFFER,
    BOHACHEVSKY
} soco_term;

typedef enum { SUM, PRODUCT, MAXIMUM } soco_operation;
typedef enum { ADD, GRIEWANK, ACKLEY, PREFIX_SQUARES } soco_ending;

typedef struct {
    soco_term term;
    soco_operation operation;
    size_t length; /* coordinates */
    size_t blocks;
    size_t direct; /* leading blocks that read consecutive coordinates, so need no gathering */
    size_t offset; /* of the block results in a point's cache */
    /* Entries from `length` on repeat entry 0, for the term that closes a ring. */
    uint32_t coordinate[SOCO_MAX_DIM + 8];
    double shift[SOCO_MAX_DIM + 8], weight[SOCO_MAX_DIM + 8];
    /* All ones for a real term; zeros for padding, and after the end of an open chain. */
    uint64_t live[SOCO_MAX_DIM + 8];
    /* How many of the series' coordinates lie below j, counting twice around. */
    uint32_t rank[2 * SOCO_MAX_DIM + 1];
} soco_series;

typedef struct {
    gpa_problem base;
    soco_ending ending;
    size_t count;
    soco_series series[SOCO_MAX_SERIES];
} soco_problem;

static inline int reads_pairs(soco_term term) { return term >= ROSENBROCK; }

gpa_problem *ISA(gpa_soco_make)(int function, size_t dim, double optimum, const double *shift,
                                const double *rotations);

#endif
