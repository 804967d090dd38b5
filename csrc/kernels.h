/* Everything that is compiled once per instruction set, as one table. */
#ifndef GPA_KERNELS_H
#define GPA_KERNELS_H

#include "linear.h"
#include "model.h"
#include "population.h"
#include "problem.h"
#include "tuner.h"

typedef enum { GPA_SIN, GPA_COS, GPA_EXP, GPA_LOG, GPA_POW } gpa_function;
typedef enum { GPA_UNIFORM, GPA_NORMAL, GPA_CAUCHY } gpa_distribution;
typedef enum {
    GPA_DE,
    GPA_PSO,
    GPA_CMA,
    GPA_NEWTON,
    GPA_COMPASS,
    GPA_SRTDE,
    GPA_SQP,
    GPA_CMAES,
    GPA_TRUST,
    GPA_SWEEP,
    GPA_TUNED,
    GPA_DESCENT,
    GPA_LIMITED_CMA,
    GPA_ENGINES
} gpa_engine_kind;

/* c = a b, each entry summed in the order of the inner index. Entry (i, k) of `a` is at
   i * row_step + k * inner_step. The rows of b and c are `stride` apart and hold `columns`
   numbers, which must fill whole vectors. */
typedef struct {
    const double *a, *b;
    double *c;
    size_t rows, inner, columns, row_step, inner_step, stride;
} gpa_product;

/* Minimise step' H step / 2 + gradient' step, where low <= normals * step <= high for each of the
   rows, and then low <= step <= high for each variable. Matrices have padded rows. */
typedef struct {
    size_t dim, rows;
    const double *inverse_factor; /* of H's Cholesky factor; NULL for the identity */
    const double *gradient;       /* NULL for zero */
    const double *normals, *low, *high;
    const double *ceiling;      /* of each row's multiplier */
    double *step, *multipliers; /* out; a multiplier is positive at `low` and negative at `high` */
} gpa_qp;

typedef struct gpa_kernels {
    const char *name;
    /* out = function(x), or x^y; y is read by GPA_POW alone. */
    void (*apply)(gpa_function, const double *x, const double *y, double *out, size_t count);
    /* out[i] comes from the word at position i under `key`. */
    void (*sample)(gpa_distribution, uint64_t key, double *out, size_t count);
    void (*multiply)(const gpa_product *);
    void (*multiply_sparse)(const gpa_sparse_product *);
    /* Cholesky's factor and its inverse, in padded rows. Returns 0 unless there is one. */
    int (*invert_factor)(const double *matrix, double *factor, double *inverse, size_t n);
    /* Returns the number of rows that were left violated. It needs `qp_words` of memory. */
    size_t (*solve_qp)(const gpa_qp *, double *memory);
    size_t (*qp_words)(size_t dim, size_t rows);
    /* Moves each point to the nearest one of the flat. Returns -1 when out of memory. */
    int (*project)(const gpa_flat *, double *points, size_t count);
    /* Learns from the latest generation, and chooses the parameters for the next. */
    void (*tune)(gpa_tuner *, const gpa_sight *, uint64_t key);
    /* Writes the model's next points, in padded rows. Returns -1 when out of memory. */
    int (*propose)(const gpa_evidence *, gpa_model *, size_t wanted, uint64_t key, double *out);
    const gpa_suite *soco, *cec;
    const gpa_engine *engines[GPA_ENGINES];
} gpa_kernels;

#define GPA_MAX_PATHS 4

/* Lists the tables that this CPU can run, fastest first, and returns their number. */
size_t gpa_available_kernels(const gpa_kernels *out[GPA_MAX_PATHS]);

#endif
