/* What the files of the subfolders offer each other, under this instruction set's names. */
#ifndef GPA_EXPORTS_H
#define GPA_EXPORTS_H

#include "kernels.h"
#include "math/simd.h"

void ISA(gpa_apply)(gpa_function, const double *x, const double *y, double *out, size_t count);
void ISA(gpa_sample)(gpa_distribution, uint64_t key, double *out, size_t count);
void ISA(gpa_multiply)(const gpa_product *);
void ISA(gpa_multiply_sparse)(const gpa_sparse_product *);
int ISA(gpa_invert_factor)(const double *matrix, double *factor, double *inverse, size_t n);
size_t ISA(gpa_solve_qp)(const gpa_qp *, double *memory);
size_t ISA(gpa_qp_words)(size_t dim, size_t rows);
int ISA(gpa_project)(const gpa_flat *, double *points, size_t count);
void ISA(gpa_tune)(gpa_tuner *, const gpa_sight *, uint64_t key);
int ISA(gpa_propose)(const gpa_evidence *, gpa_model *, size_t wanted, uint64_t key, double *out);

extern const gpa_suite ISA(gpa_soco), ISA(gpa_cec);
extern const gpa_engine ISA(gpa_de), ISA(gpa_pso), ISA(gpa_cma), ISA(gpa_newton), ISA(gpa_compass),
    ISA(gpa_srtde), ISA(gpa_sqp), ISA(gpa_cmaes), ISA(gpa_trust), ISA(gpa_sweep), ISA(gpa_tuned),
    ISA(gpa_descent), ISA(gpa_limited_cma);
extern const gpa_kernels ISA(gpa_kernels);

#endif
