/* Keyed random numbers. A draw is a pure function of a key and a position, so it does not
   depend on what was drawn before it, or on who draws it.

   The generator is SplitMix64 (Steele, Lea and Flood, OOPSLA 2014) used as a counter-based
   one. Any word can serve as the key of a further stream, which gives the tree
   seed -> cycle -> role -> generation -> individual -> draw. */
#ifndef GPA_RNG_H
#define GPA_RNG_H

#include <stdint.h>

#define GPA_GOLDEN 0x9e3779b97f4a7c15u
#define GPA_MIX_1 0xbf58476d1ce4e5b9u
#define GPA_MIX_2 0x94d049bb133111ebu

static inline uint64_t gpa_word(uint64_t key, uint64_t position) {
    uint64_t z = key + (position + 1) * GPA_GOLDEN;
    z = (z ^ (z >> 30)) * GPA_MIX_1;
    z = (z ^ (z >> 27)) * GPA_MIX_2;
    return z ^ (z >> 31);
}

/* An integer below `count`, from the word's high half. */
static inline uint64_t gpa_below(uint64_t word, uint32_t count) {
    return ((word >> 32) * count) >> 32;
}

#endif
