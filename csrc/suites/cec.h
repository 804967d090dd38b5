/* CEC-2013 (Liang, Qu, Suganthan and Hernandez-Diaz), as the organisers' program computes it. That
   differs from their report, whose two distortions of a point are T_osz and T_asy:

   - The shift file is one flat list, so component k starts at value k n.
   - T_osz changes only the first and last coordinate.
   - Where T_asy meets a number that is not positive, it keeps the value from before the last step.
   - The exponents of the different-powers function are whole numbers.
   - f19 is never rotated.
   - If every weight of a composition vanishes, the components count equally.

   pygmo's version differs from the program on f5 and f21. Far from its optimum f8 depends on the
   last bit of huge numbers, so all implementations differ there.

   Points are evaluated in blocks, one point to a lane. A rotation is then a matrix product, and
   every sum runs down the coordinates in order whatever the vector width. */
#ifndef GPA_CEC_H
#define GPA_CEC_H

#include "paths/exports.h"

#define CEC_MAX_DIM 100
#define CEC_SHIFTS 5
#define CEC_ROTATIONS 6
#define CEC_WIDTH 3 /* vectors in a full block: one tile of the matrix product */

typedef struct {
    gpa_problem base;
    int function;
    /* With t = i / (n - 1): t, 10^(t/2), 100^(t/2), 10^(6t), and Griewank's weights. */
    double t[CEC_MAX_DIM], lambda10[CEC_MAX_DIM], lambda100[CEC_MAX_DIM], elliptic[CEC_MAX_DIM],
        griewank[CEC_MAX_DIM];
    double katsuura_power;
    double shift[CEC_SHIFTS * CEC_MAX_DIM];
    double rotations[];
} cec_problem;

/* Coordinate i of a block is the `width` vectors from index i * width. */
typedef vd cec_buffer[CEC_MAX_DIM * CEC_WIDTH];

typedef struct {
    const cec_problem *problem;
    size_t dim, width;
    const double *a, *b; /* the two rotations; NULL for none */
    vd *d;               /* x - o on entry; a basic function may overwrite it */
    vd *u, *v;           /* spare buffers */
} cec_block;

typedef enum {
    SPHERE,
    ELLIPTIC,
    BENT_CIGAR,
    DISCUS,
    DIFFERENT_POWERS,
    ROSENBROCK,
    SCHAFFER_F7,
    ACKLEY,
    WEIERSTRASS,
    GRIEWANK,
    RASTRIGIN,
    STEP_RASTRIGIN,
    SCHWEFEL,
    KATSUURA,
    LUNACEK,
    GRIEWANK_ROSENBROCK,
    SCAFFER_F6,
    CEC_BASICS
} cec_basic;

/* Each writes `width` vectors of values. */
extern void (*const ISA(gpa_cec_basics)[CEC_BASICS])(const cec_block *, vd *out);

#endif
