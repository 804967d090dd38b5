/* A population of any engine. All that must survive lives in one flat array of doubles, laid
   out alike on every CPU, so copying, storing and sending one are each a memcpy. */
#ifndef GPA_POPULATION_H
#define GPA_POPULATION_H

#include "problem.h"

#define GPA_MAX_SETTINGS 8
#define GPA_MAX_PARAMETERS 8

typedef struct gpa_population gpa_population;

typedef struct {
    /* Takes the engine's own arrays from the two arenas, and returns the most points that one
       generation can hold. */
    size_t (*lay_out)(const gpa_population *, gpa_arena *state, gpa_arena *scratch);
    /* Fills the engine's own state, once the members have scores. */
    void (*start)(gpa_population *, uint64_t key);
    /* Proposes a generation. Asking again after `cancel` gives the same points. An engine that
       has converged proposes none. Sparse trials replace their parents unless worse. */
    gpa_trials (*ask)(gpa_population *, const double *parameters, uint64_t key);
    void (*tell)(gpa_population *, const double *scores);
    /* Optional: takes back what `ask` did to the members. */
    void (*cancel)(gpa_population *);
    /* Optional: copies what an individual has beside its point and score. */
    void (*inherit)(gpa_population *, size_t to, const gpa_population *donor, size_t from);
    /* Optional: see `gpa_population_move`. The member is still the old one. */
    void (*follow)(gpa_population *, const double *x, double rise, int disturbed);
} gpa_engine;

/* Doubles, because it is the start of the stored array. */
typedef struct {
    double size;        /* members now, at most `capacity` */
    double scored;      /* 0 until the first members have been evaluated */
    double evaluations; /* over this population's whole line of descent */
} gpa_header;

struct gpa_population {
    const gpa_engine *engine;
    size_t dim, stride, capacity, batch;
    double settings[GPA_MAX_SETTINGS];

    size_t state_size, own_offset;
    double *state;
    gpa_header *header;
    double *lower, *upper, *scores, *x; /* x: `capacity` rows, `stride` apart */

    /* Working memory, allocated on demand and never stored. */
    size_t scratch_size;
    double *scratch;
    size_t asked;                             /* points in the open generation */
    const uint64_t *span_start, *span_length; /* theirs, if they are sparse */
    int open;
    uint64_t key; /* and the parameters, of the open generation */
    double parameters[GPA_MAX_PARAMETERS];
    /* During `tell`, for an engine that reads them: each point's value, then its constraints'. */
    const double *outputs;
    double *cache; /* the members' partial sums, `cache_size` each; right only if cache_valid */
    size_t cache_size;
    int cache_valid;
};

/* Each returns NULL, or -1, when out of memory. */
gpa_population *gpa_population_make(const gpa_engine *, const double *settings, size_t size,
                                    size_t dim, const double *points, const double *lower,
                                    const double *upper);
gpa_population *gpa_population_copy(gpa_population *);
int gpa_population_ask(gpa_population *, const double *parameters, uint64_t key, gpa_trials *out);

/* Without `outputs`, the scores stand for them. */
void gpa_population_tell(gpa_population *, const double *scores, const double *outputs);
void gpa_population_cancel(gpa_population *);
/* Frees the working memory. */
void gpa_population_rest(gpa_population *);
void gpa_population_free(gpa_population *);

/* The first of the members with the lowest score. */
size_t gpa_population_best(const gpa_population *);
/* The first index with the highest score. */
size_t gpa_worst(const double *scores, size_t count);
/* L-SHADE's schedule: the size now, on a straight line to `last` over `budget` evaluations. */
double gpa_shrunk_size(const gpa_population *, double last, double budget);
/* The donor's best member replaces this population's worst, if better. */
void gpa_population_inherit(gpa_population *, const gpa_population *donor);
/* For an engine with one member: the point replaces it, unless worse. */
void gpa_population_offer(gpa_population *, const double *x, double score);
/* For an engine with one member, after the function has changed under it: the point replaces the
   member, and the engine keeps what it knows of the curvature. Unless it is `disturbed`, the point
   is the same and all scores have risen alike. If it is, a search that had ended goes on.
   Returns -1 when out of memory. */
int gpa_population_move(gpa_population *, const double *x, double score, int disturbed);
/* Drops the worst member; the last one takes its place. */
void gpa_population_drop_worst(gpa_population *);

static inline size_t gpa_size(const gpa_population *p) { return (size_t)p->header->size; }

/* Where an engine's own arrays begin. */
static inline gpa_arena gpa_own_state(const gpa_population *p) {
    return (gpa_arena){p->state, p->own_offset};
}
static inline gpa_arena gpa_own_scratch(const gpa_population *p) {
    return (gpa_arena){p->scratch, 0};
}

#endif
