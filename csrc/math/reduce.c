/* Exact argument reduction, after Payne and Hanek (1983). CEC-2013 f8 takes cosines of numbers
   up to 1e30; a cheaper reduction would make them all 1 and the function far easier. */
#include "math/reduce.h"

#include "score.h"

__extension__ typedef unsigned __int128 uint128;

/* Two words of zeros, then the binary digits of 1 / pi. */
static const uint64_t INVERSE_PI[] = {
    0x0000000000000000u, 0x0000000000000000u, 0x517cc1b727220a94u, 0xfe13abe8fa9a6ee0u,
    0x6db14acc9e21c820u, 0xff28b1d5ef5de2b0u, 0xdb92371d2126e970u, 0x0324977504e8c90eu,
    0x7f0ef58e5894d39fu, 0x74411afa975da242u, 0x74ce38135a2fbf20u, 0x9cc8eb1cc1a99cfau,
    0x4e422fc5defc941du, 0x8ffc4bffef02cc07u, 0xf79788c5ad05368fu, 0xb69b3f6793e584dbu,
    0xa7a31fb34f2ff516u, 0xba93dd63f5f2f8bdu, 0x9e839cfbc5294975u, 0x35fdafd88fc6ae84u,
    0x2b0198237e3db5d5u};

static uint64_t digits(unsigned first) {
    const uint64_t *word = INVERSE_PI + first / 64;
    return (word[0] << first % 64) | (word[1] >> 1 >> (63 - first % 64));
}

double ISA(gpa_reduce_huge)(double x, int cosine) {
    if (isinf(x)) return NAN;
    uint64_t bits = gpa_bits(x), mantissa = (bits & 0xfffffffffffffu) | 0x10000000000000u;
    /* Digits before `first` only add whole turns. */
    unsigned first = (unsigned)(bits >> 52 & 0x7ff) - 1075 + 127;
    uint128 turn = ((uint128)(mantissa * digits(first)) << 64) +
                   (uint128)mantissa * digits(first + 64) +
                   ((uint128)mantissa * digits(first + 128) >> 64);
    /* x / (2 pi) modulo 1 is now turn / 2^128, up to the sign of x. */
    if (cosine) turn += (uint128)1 << 126;
    uint64_t odd = (uint64_t)((turn + ((uint128)1 << 126)) >> 127);
    uint64_t sign = (odd << 63) ^ (cosine ? 0 : bits & 0x8000000000000000u);
    turn <<= 1;
    /* Three pieces of at most 53 bits: each converts exactly. The first is rounded, not cut,
       so that a tiny negative angle does not come out as a difference of large ones. */
    uint128 rounded = turn + ((uint128)1 << 75);
    double top = (double)((int64_t)(rounded >> 64) >> 12) * 0x1p-52;
    double middle = (double)((int64_t)(turn >> 24 << 12) >> 12) * 0x1p-104;
    double bottom = (double)(int64_t)(turn & 0xffffff) * 0x1p-128;
    double half_turns = top + (middle + bottom);
    return gpa_from_bits(gpa_bits(half_turns * 0x1.921fb54442d18p+1) ^ sign);
}
