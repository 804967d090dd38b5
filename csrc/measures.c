#include "measures.h"

#include "score.h"

gpa_measures gpa_measure(const double *scores, size_t count) {
    gpa_measures m = {0, 0, 0, 0};
    double usable = 0, lowest = INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (scores[i] < GPA_INFEASIBLE) {
            usable++;
            lowest = scores[i] < lowest ? scores[i] : lowest;
            highest = scores[i] > highest ? scores[i] : highest;
        } else if (scores[i] >= GPA_FAILED || gpa_violation(scores[i]) >= GPA_PLAIN_LIMIT) {
            m.failed++;
        } else {
            m.violation += gpa_violation(scores[i]) / (double)count;
        }
    }
    if (!usable) return m;
    /* Summing differences keeps the digits of a converged population whose values share a large
       offset; scaling by the range keeps the squares finite. */
    double excess = 0, squares = 0, range = highest - lowest;
    for (size_t i = 0; i < count; i++)
        if (scores[i] < GPA_INFEASIBLE) excess += scores[i] - lowest;
    excess /= usable;
    m.mean = lowest + excess;
    for (size_t i = 0; range > 0 && i < count; i++) {
        double deviation = scores[i] < GPA_INFEASIBLE ? (scores[i] - lowest - excess) / range : 0;
        squares += deviation * deviation;
    }
    m.spread = range * sqrt(squares / usable);
    return m;
}

/* A merge sort whose comparisons move data instead of branching. */
const uint32_t *gpa_rank(const double *scores, size_t count, uint32_t *memory) {
    uint32_t *from = memory, *to = memory + count;
    /* Runs of 8 are placed by counting. */
    for (size_t first = 0; first < count; first += 8) {
        size_t end = first + 8 < count ? first + 8 : count;
        for (size_t i = first; i < end; i++) {
            size_t place = first;
            for (size_t j = first; j < end; j++)
                place += (scores[j] < scores[i]) | ((scores[j] == scores[i]) & (j < i));
            from[place] = (uint32_t)i;
        }
    }
    for (size_t run = 8; run < count; run *= 2) {
        for (size_t first = 0; first < count; first += 2 * run) {
            size_t middle = first + run < count ? first + run : count;
            size_t end = middle + run < count ? middle + run : count;
            size_t a = first, b = middle, out = first;
            while (a < middle && b < end) {
                uint32_t left = from[a], right = from[b];
                size_t later = scores[right] < scores[left];
                to[out++] = left ^ ((left ^ right) & (uint32_t)-later);
                a += 1 - later;
                b += later;
            }
            while (a < middle) to[out++] = from[a++];
            while (b < end) to[out++] = from[b++];
        }
        uint32_t *sorted = to;
        to = from;
        from = sorted;
    }
    return from;
}
