#include "paths/exports.h"

#define QUOTED_(name) #name
#define QUOTED(name) QUOTED_(name)

const gpa_kernels ISA(gpa_kernels) = {
    .name = QUOTED(GPA_ISA),
    .apply = ISA(gpa_apply),
    .sample = ISA(gpa_sample),
    .multiply = ISA(gpa_multiply),
    .multiply_sparse = ISA(gpa_multiply_sparse),
    .invert_factor = ISA(gpa_invert_factor),
    .solve_qp = ISA(gpa_solve_qp),
    .qp_words = ISA(gpa_qp_words),
    .project = ISA(gpa_project),
    .tune = ISA(gpa_tune),
    .propose = ISA(gpa_propose),
    .soco = &ISA(gpa_soco),
    .cec = &ISA(gpa_cec),
    .engines = {[GPA_DE] = &ISA(gpa_de),
                [GPA_PSO] = &ISA(gpa_pso),
                [GPA_CMA] = &ISA(gpa_cma),
                [GPA_NEWTON] = &ISA(gpa_newton),
                [GPA_COMPASS] = &ISA(gpa_compass),
                [GPA_SRTDE] = &ISA(gpa_srtde),
                [GPA_SQP] = &ISA(gpa_sqp),
                [GPA_CMAES] = &ISA(gpa_cmaes),
                [GPA_TRUST] = &ISA(gpa_trust),
                [GPA_SWEEP] = &ISA(gpa_sweep),
                [GPA_TUNED] = &ISA(gpa_tuned),
                [GPA_DESCENT] = &ISA(gpa_descent),
                [GPA_LIMITED_CMA] = &ISA(gpa_limited_cma)},
};
