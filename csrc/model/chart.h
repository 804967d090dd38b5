/* A chart is the model about one centre at one scale: the points that it draws on, in its own
   coordinates z, with processes for the objective and the constraints, and the edges beyond which
   evaluations fail. */
#ifndef GPA_CHART_H
#define GPA_CHART_H

#include "model/process.h"

#define MOST_EDGES 3

typedef struct {
    const gpa_evidence *e;
    size_t dim, stride, capacity, centre;
    int is_wide;
    double *metric;         /* lower triangular: z = (x - centre) / units * metric / extent */
    double *back;           /* its inverse */
    double extent;          /* the root mean square distance of its points */
    size_t count, failures; /* `rows` lists the points that it draws on, and then the failed ones */
    size_t *rows;
    double *z, *transposed, *squares;
    process objective, constraints;
    double *at_centre; /* a fit's residuals; or else the share of the warp's depth that is learnt */
    double unit;       /* of the objective's columns; 0 if its values are all the same */
    size_t edges;
    double *normals, *limits; /* of the edges: evaluations fail where normal * z > limit */
    double *distances, *square, *other_square, *vector;
    uint32_t *order;
    double *edge_memory;
} chart;

chart ISA(chart_carve)(const gpa_evidence *, size_t capacity, gpa_arena *);
/* Chooses points that are `spacing` apart, and fits them after so many steps of learning. Returns
   0 if there is nothing to fit. */
int ISA(chart_draw)(chart *, double spacing, int lessons);
void ISA(chart_offset)(const chart *, const double *x, const double *from, double *out);
void ISA(chart_to_z)(const chart *, const double *x, double *z);
void ISA(chart_to_x)(const chart *, const double *z, double *x);

/* edges.c */
size_t ISA(edge_words)(size_t dim, size_t points);
void ISA(find_edges)(chart *);

/* valley.c */
typedef struct {
    double radius;      /* in z */
    const double *tilt; /* added to the objective's gradient, or NULL */
    const double *held; /* for each coordinate the value to hold it at, or NaN; or NULL */
    int steps, heeds_edges;
} errand;

size_t ISA(valley_words)(const chart *);
/* Moves z downhill on the chart's means. */
void ISA(follow_valley)(const chart *, const errand *, double *z, double *memory);
/* The objective's mean, and the summed violations in units of each constraint's size. */
double ISA(chart_mean)(const chart *, const double *z, double *covariances, double *violation);

#endif
