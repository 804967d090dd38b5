/* The generator of rng.h on vectors, and the samplers that turn its words into variates. */
#ifndef GPA_VRANDOM_H
#define GPA_VRANDOM_H

#include "math/rng.h"
#include "math/vmath.h"

INLINE vu vmix(vu z) {
    z = (z ^ (z >> 30)) * GPA_MIX_1;
    z = (z ^ (z >> 27)) * GPA_MIX_2;
    return z ^ (z >> 31);
}

/* The word at one position under each of several keys. */
INLINE vu vword(vu keys, uint64_t position) { return vmix(keys + (position + 1) * GPA_GOLDEN); }

/* The words at `first`, `first + 1`, ... under one key. */
INLINE vu vwords(uint64_t key, uint64_t first) {
    return vmix(vcount(1) * GPA_GOLDEN + (key + first * GPA_GOLDEN));
}

/* The same for a run of positions, a multiple of 8 long. Without a vector multiply of 64 bits,
   half the words are left to the scalar units, which work at the same time. */
INLINE void vfill_words(uint64_t *out, uint64_t key, uint64_t first, size_t count) {
#if LANES == 4
    vu counter = vcount(first + 1) * GPA_GOLDEN + key;
    for (size_t i = 0; i < count; i += 8, counter += 8 * GPA_GOLDEN) {
        vstore_words(out + i, vmix(counter));
        for (size_t k = 4; k < 8; k++) {
            uint64_t word = gpa_word(key, first + i + k);
            __asm__("" : "+r"(word)); /* keeps the compiler from vectorising these too */
            out[i + k] = word;
        }
    }
#else
    for (size_t i = 0; i < count; i += LANES) vstore_words(out + i, vwords(key, first + i));
#endif
}

/* Uniform on [0, 1): from 52 bits of a word, or from either half of it. */
INLINE vd vuniform(vu word) { return vfrom_bits((word >> 12) | 0x3ff0000000000000u) - 1; }
INLINE vd vuniform_high(vu word) { return vuniform(word & 0xffffffff00000000u); }
INLINE vd vuniform_low(vu word) { return vuniform(word << 32); }

/* Box-Muller. The high half gives the radius, so the tails end at 6.7 deviations. */
INLINE vd vnormal(vu word) {
    vd radius = vsqrt(-2 * vlog_normal(vuniform_high(word) + 0x1p-33));
    return radius * vsinpi_reduced(vuniform_low(word) - (0.5 - 0x1p-33));
}

INLINE vd vcauchy(vu word) {
    vd angle = vuniform_high(word) - (0.5 - 0x1p-33);
    return vsinpi_reduced(angle) / vsinpi_reduced(0.5 - vabs(angle));
}

#endif
