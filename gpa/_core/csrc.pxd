# Declarations of csrc/.
from libc.stdint cimport int64_t, uint64_t

cdef extern from "math/rng.h" nogil:
    uint64_t gpa_word(uint64_t key, uint64_t position)

cdef extern from "score.h" nogil:
    double GPA_INFEASIBLE
    double GPA_FAILED
    uint64_t gpa_bits(double x)
    double gpa_score(double value, double violation)

cdef extern from "measures.h" nogil:
    ctypedef struct gpa_measures:
        double failed, violation, mean, spread
    gpa_measures gpa_measure(const double *scores, size_t count)

cdef extern from "problem.h" nogil:
    size_t gpa_padded(size_t count)
    void gpa_free(void *start)
    ctypedef struct gpa_trials:
        const double *x
        size_t count, stride
        const uint64_t *start
        const uint64_t *length
    ctypedef struct gpa_problem:
        size_t dim
    ctypedef struct gpa_suite:
        gpa_problem *(*make)(int, size_t, double, const double *, const double *) noexcept nogil
        void (*evaluate)(const gpa_problem *, const gpa_trials *, double *, double *) noexcept nogil

cdef extern from "population.h" nogil:
    enum:
        GPA_MAX_SETTINGS
        GPA_MAX_PARAMETERS
    ctypedef struct gpa_engine:
        pass
    ctypedef struct gpa_header:
        double size, scored
    ctypedef struct gpa_population:
        const gpa_engine *engine
        size_t dim, stride, capacity, batch, state_size, own_offset, asked
        double settings[GPA_MAX_SETTINGS]
        double *state
        gpa_header *header
        double *scores
        double *x
        int open, cache_valid
    gpa_population *gpa_population_make(const gpa_engine *, const double *, size_t, size_t,
                                        const double *, const double *, const double *)
    gpa_population *gpa_population_copy(gpa_population *)
    int gpa_population_ask(gpa_population *, const double *, uint64_t, gpa_trials *)
    void gpa_population_tell(gpa_population *, const double *, const double *)
    void gpa_population_cancel(gpa_population *)
    int gpa_population_move(gpa_population *, const double *x, double score, int disturbed)
    void gpa_population_rest(gpa_population *)
    void gpa_population_free(gpa_population *)
    void gpa_population_inherit(gpa_population *, const gpa_population *)
    size_t gpa_size(const gpa_population *)

cdef extern from "tally.h" nogil:
    enum:
        GPA_HISTORY_LIMIT
    ctypedef struct gpa_improvement:
        double evaluation, score, value
    ctypedef struct gpa_tally:
        size_t dim, history_length
        int64_t origin, evaluations, improved_at, generations
        double score, value, violation
        double *x
        gpa_improvement *history
    gpa_tally *gpa_tally_make(size_t dim, const gpa_tally *run)
    void gpa_tally_record(gpa_tally *, const gpa_trials *, const double *, const double *, double *)
    void gpa_tally_absorb(gpa_tally *run, const gpa_tally *job)

cdef extern from "pool.h" nogil:
    ctypedef struct gpa_pool:
        pass
    ctypedef struct gpa_batch:
        void (*work)(void *, size_t, size_t) noexcept nogil
        void *context
        gpa_trials points
        size_t grain
        bint uneven
    gpa_pool *gpa_pool_make(size_t threads)
    void gpa_pool_run(gpa_pool *, const gpa_batch *)
    void gpa_pool_evaluate(gpa_pool *, const gpa_problem *, const gpa_trials *, double *)
    size_t gpa_pool_shared(const gpa_pool *)
    void gpa_pool_free(gpa_pool *)

cdef extern from "evolve.h" nogil:
    ctypedef struct gpa_limits:
        int64_t generations, enough, cap, patience
        double target, seconds
    enum:
        GPA_NO_MEMORY
        GPA_AT_LIMIT
        GPA_AT_CAP
        GPA_CONVERGED
    bint gpa_within(const gpa_tally *, const gpa_limits *)
    int gpa_evolve(gpa_population *, const double *, uint64_t, const gpa_problem *, gpa_pool *,
                   gpa_tally *, const gpa_limits *)

cdef extern from "tuner.h" nogil:
    enum:
        GPA_MOST_LEVELS
    ctypedef struct gpa_tuner:
        double parameters, coordinates, pace
    ctypedef struct gpa_tuned_parameter:
        double kind, low, high, next, centre
    ctypedef struct gpa_tuned_coordinate:
        double centre
    ctypedef struct gpa_sight:
        size_t size, dim
        const double *x
        const double *scores
        const double *lower
        const double *upper
        double generations_left
        const double *tried
        const uint64_t *start
        const uint64_t *length
    size_t gpa_tuner_head(size_t parameters, size_t coordinates)
    size_t gpa_tuner_words(size_t head, size_t size, size_t dim)

cdef extern from "model.h" nogil:
    ctypedef struct gpa_evidence:
        size_t dim, constraints, residuals, count, pending
        const double *points
        const double *scores
        const double *outputs
        const double *lower
        const double *upper
        const double *units
        const double *integer
        const double *low
        const double *high
    ctypedef struct gpa_model:
        double seen, centre
    size_t gpa_model_words(size_t dim)

cdef extern from "kernels.h" nogil:
    enum:
        GPA_MAX_PATHS
        GPA_SQP
        GPA_DESCENT
        GPA_ENGINES
    ctypedef enum gpa_function:
        pass
    ctypedef enum gpa_distribution:
        pass
    ctypedef struct gpa_product:
        const double *a
        const double *b
        double *c
        size_t rows, inner, columns, row_step, inner_step, stride
    ctypedef struct gpa_qp:
        size_t dim, rows
        const double *inverse_factor
        const double *gradient
        const double *normals
        const double *low
        const double *high
        const double *ceiling
        double *step
        double *multipliers
    ctypedef struct gpa_sparse:
        const size_t *starts
        const size_t *columns
        const double *values
    ctypedef struct gpa_sparse_product:
        gpa_sparse matrix
        const double *points
        double *out
        size_t rows, count, stride
    ctypedef struct gpa_flat:
        size_t dim, rows, groups
        const size_t *group_starts
        const size_t *numbers
        gpa_sparse matrix, basis, triangle
        const double *values
        const double *lower
        const double *upper
        const double *grain
        const double *by_ratio
    ctypedef struct gpa_kernels:
        const char *name
        void (*apply)(gpa_function, const double *, const double *, double *, size_t) noexcept nogil
        void (*sample)(gpa_distribution, uint64_t, double *, size_t) noexcept nogil
        void (*multiply)(const gpa_product *) noexcept nogil
        void (*multiply_sparse)(const gpa_sparse_product *) noexcept nogil
        size_t (*solve_qp)(const gpa_qp *, double *) noexcept nogil
        size_t (*qp_words)(size_t, size_t) noexcept nogil
        int (*project)(const gpa_flat *, double *, size_t) noexcept nogil
        void (*tune)(gpa_tuner *, const gpa_sight *, uint64_t) noexcept nogil
        int (*invert_factor)(const double *, double *, double *, size_t) noexcept nogil
        int (*propose)(const gpa_evidence *, gpa_model *, size_t, uint64_t, double *) noexcept nogil
        const gpa_suite *soco
        const gpa_suite *cec
        const gpa_engine **engines
    size_t gpa_available_kernels(const gpa_kernels **out)
