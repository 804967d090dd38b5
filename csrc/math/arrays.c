/* The vector functions and samplers, over arrays of any length. */
#include "math/vrandom.h"
#include "paths/exports.h"

static void apply_whole(gpa_function function, const double *x, const double *y, double *out,
                        size_t count) {
#define MAP(expression)                                                                            \
    for (size_t i = 0; i < count; i += LANES) vstore(out + i, expression);                         \
    break
    switch (function) {
    case GPA_SIN: MAP(vsin(vload(x + i)));
    case GPA_COS: MAP(vcos(vload(x + i)));
    case GPA_EXP: MAP(vexp(vload(x + i)));
    case GPA_LOG: MAP(vlog(vload(x + i)));
    case GPA_POW: MAP(vpow(vload(x + i), vload(y + i)));
    }
}

void ISA(gpa_apply)(gpa_function function, const double *x, const double *y, double *out,
                    size_t count) {
    size_t rest = count % LANES, whole = count - rest;
    apply_whole(function, x, y, out, whole);
    if (!rest) return;
    double last_x[LANES] = {0}, last_y[LANES] = {0};
    memcpy(last_x, x + whole, 8 * rest);
    if (function == GPA_POW) memcpy(last_y, y + whole, 8 * rest);
    apply_whole(function, last_x, last_y, last_x, LANES);
    memcpy(out + whole, last_x, 8 * rest);
}

static void sample_whole(gpa_distribution distribution, uint64_t key, size_t first, double *out,
                         size_t count) {
    switch (distribution) {
    case GPA_UNIFORM: MAP(vuniform(vwords(key, first + i)));
    case GPA_NORMAL: MAP(vnormal(vwords(key, first + i)));
    case GPA_CAUCHY: MAP(vcauchy(vwords(key, first + i)));
    }
}

void ISA(gpa_sample)(gpa_distribution distribution, uint64_t key, double *out, size_t count) {
    size_t rest = count % LANES, whole = count - rest;
    sample_whole(distribution, key, 0, out, whole);
    if (!rest) return;
    double last[LANES];
    sample_whole(distribution, key, whole, last, LANES);
    memcpy(out + whole, last, 8 * rest);
}
