/* Success-history adaptation of F and CR: SHADE (Tanabe and Fukunaga, CEC 2013) and its L-SHADE
   form (CEC 2014), which takes the Lehmer mean of CR too and can fix a slot's CR at zero. */
#include "engines/de.h"
#include "math/vrandom.h"

#define TERMINAL (-1.0)

void ISA(gpa_shade_start)(const gpa_population *p, const de_view *de) {
    for (size_t h = 0; h < (size_t)p->settings[DE_MEMORY]; h++)
        de->memory_f[h] = de->memory_cr[h] = 0.5;
}

void ISA(gpa_shade_draw)(const gpa_population *p, const de_view *de) {
    for (size_t i = 0, size = gpa_size(p); i < size; i += LANES) {
        vu keys = vload_words(de->keys + i);
        vu slot =
            vto_words(vfloor(vuniform_high(vword(keys, WORD_SLOTS)) * p->settings[DE_MEMORY]));
        vd mean_f = {0}, mean_cr = {0}, f = {0};
        EACH_LANE(k) {
            LANE(mean_f, k) = de->memory_f[LANE(slot, k)];
            LANE(mean_cr, k) = de->memory_cr[LANE(slot, k)];
        }
        vd cr = vclamp(mean_cr + 0.1 * vnormal(vword(keys, WORD_CR)), vset(0), vset(1));
        vstore(de->cr + i, vwhere(MASK(mean_cr != TERMINAL), cr));
        for (int word = WORD_F; word < WORD_CROSSOVER && vany(MASK(f <= 0)); word++)
            f = vselect(MASK(f <= 0), mean_f + 0.1 * vcauchy(vword(keys, word)), f);
        vstore(de->f + i, vmin(vselect(MASK(f > 0), f, mean_f), vset(1)));
    }
}

void ISA(gpa_shade_learn)(const gpa_population *p, const de_view *de, const double *scores) {
    const size_t size = gpa_size(p);
    double largest = 0;
    for (size_t i = 0; i < size; i++) {
        double gain = p->scores[i] - scores[i];
        largest = gain > largest ? gain : largest;
    }
    if (largest == 0) return;
    double total = 0, f = 0, f2 = 0, cr = 0, cr2 = 0;
    for (size_t i = 0; i < size; i++) {
        double gain = p->scores[i] - scores[i], weight = (gain > 0 ? gain : 0) / largest;
        total += weight;
        f += weight * de->f[i];
        f2 += weight * de->f[i] * de->f[i];
        cr += weight * de->cr[i];
        cr2 += weight * de->cr[i] * de->cr[i];
    }
    size_t h = (size_t)*de->next_slot % (size_t)p->settings[DE_MEMORY];
    de->memory_f[h] = f2 / f;
    if (p->settings[DE_RULE] == RULE_SHADE)
        de->memory_cr[h] = cr / total;
    else
        de->memory_cr[h] = cr == 0 ? TERMINAL : cr2 / cr;
    *de->next_slot = (double)(h + 1);
}
