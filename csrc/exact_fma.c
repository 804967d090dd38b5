#include "exact_fma.h"

#include "score.h"

#define HIDDEN_BIT ((uint64_t)1 << 52)
#define LOWEST (-1074) /* the exponent of the last digit, in the smallest doubles */
#define HIGHEST 971    /* and in the largest */

__extension__ typedef unsigned __int128 wide;

/* digits * 2^exponent */
typedef struct {
    wide digits;
    int exponent, is_negative;
} term;

/* With 53 digits, also if it is subnormal. It must be finite, and not 0. */
static inline term taken_apart(double x) {
    const uint64_t bits = gpa_bits(x);
    const int field = (int)(bits >> 52 & 0x7ff);
    const uint64_t digits = (bits & (HIDDEN_BIT - 1)) | (field ? HIDDEN_BIT : 0);
    const int shift = __builtin_clzll(digits) - 11;
    return (term){digits << shift, LOWEST + (field ? field - 1 : 0) - shift, (int)(bits >> 63)};
}

/* The last digit is set if any that are lost were, which is all that rounding needs to know. */
static inline wide shifted_down(wide digits, int by) {
    return by > 127 ? 1 : digits >> by | (digits >> by << by != digits);
}

/* To the nearest double, and to the even one of two. The digits are not 0. */
static inline double rounded(term t) {
    const uint64_t high = (uint64_t)(t.digits >> 64);
    const int length =
        high ? 128 - __builtin_clzll(high) : 64 - __builtin_clzll((uint64_t)t.digits);
    const int last = t.exponent + length - 53 > LOWEST ? t.exponent + length - 53 : LOWEST;
    const int excess = last - t.exponent - 2; /* beyond two digits that decide the rounding */
    const uint64_t kept =
        (uint64_t)(excess > 0 ? shifted_down(t.digits, excess) : t.digits << -excess);
    const uint64_t digits = (kept + 1 + (kept >> 2 & 1)) >> 2;
    const uint64_t bits =
        last > HIGHEST ? 0x7ff * HIDDEN_BIT : (last - LOWEST) * HIDDEN_BIT + digits;
    return gpa_from_bits(bits | (uint64_t)t.is_negative << 63);
}

double gpa_exact_fma(double x, double y, double z) {
    if (x == 0 || y == 0 || !(fabs(x) < INFINITY && fabs(y) < INFINITY)) return x * y + z;
    if (z == 0) return x * y;
    if (!(fabs(z) < INFINITY)) return z + z;
    const term a = taken_apart(x), b = taken_apart(y), c = taken_apart(z);
    /* Both have 125 or 126 digits, so one loses digits only if it is far below the other. */
    const term product = {(wide)(uint64_t)a.digits * (uint64_t)b.digits << 20,
                          a.exponent + b.exponent - 20, a.is_negative ^ b.is_negative};
    const term addend = {c.digits << 73, c.exponent - 73, c.is_negative};
    term sum = product.exponent > addend.exponent ? product : addend;
    const term other = product.exponent > addend.exponent ? addend : product;
    const wide digits = shifted_down(other.digits, sum.exponent - other.exponent);
    if (sum.is_negative == other.is_negative)
        sum.digits += digits;
    else if (sum.digits >= digits)
        sum.digits -= digits;
    else
        sum = (term){digits - sum.digits, sum.exponent, other.is_negative};
    return sum.digits ? rounded(sum) : 0;
}
