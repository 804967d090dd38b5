#ifndef GPA_REDUCE_H
#define GPA_REDUCE_H

#include "math/simd.h"

/* An angle in [-pi/2, pi/2] whose sine is sin(x), or cos(x) if `cosine`. For |x| > 2^40. */
double ISA(gpa_reduce_huge)(double x, int cosine);

#endif
