#include "kernels.h"

extern const gpa_kernels gpa_kernels_plain, gpa_kernels_avx2, gpa_kernels_avx512, gpa_kernels_neon;

size_t gpa_available_kernels(const gpa_kernels *out[GPA_MAX_PATHS]) {
    size_t count = 0;
#if defined(__x86_64__)
    /* The builtin also checks that the operating system saves the wide registers. */
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        out[count++] = &gpa_kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        out[count++] = &gpa_kernels_avx2;
#elif defined(__aarch64__)
    out[count++] = &gpa_kernels_neon;
#endif
    out[count++] = &gpa_kernels_plain;
    return count;
}
