/* The DE generation: draw, mutate and cross, select. */
#include "engines/de.h"

#include "engines/trials.h"
#include "math/vrandom.h"
#include "measures.h"

/* u = x[0] + F (x[1] - x[2] + x[3] - x[4]), with one or two differences. */
typedef struct {
    int picks, differences, role[5];
} mutation;

static const mutation MUTATIONS[] = {
    {2, 1, {BEST, R1, R2}},               /* best/1, Eq. 2.3 */
    {3, 1, {R1, R2, R3}},                 /* rand/1, Eq. 2.4 */
    {2, 2, {SELF, BEST, SELF, R1, R2}},   /* current-to-best/1, Eq. 2.5 */
    {4, 2, {BEST, R1, R2, R3, R4}},       /* best/2, Eq. 2.6 */
    {5, 2, {R1, R2, R3, R4, R5}},         /* rand/2, Eq. 2.7 */
    {2, 2, {SELF, P_BEST, SELF, R1, R2}}, /* current-to-pbest/1; R2 may be archived */
};

static size_t archive_limit(const gpa_population *p, size_t size) {
    return (size_t)(p->settings[DE_ARCHIVE_RATE] * (double)size + 0.5);
}

static void carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch, de_view *de) {
    const size_t n = p->capacity, vectors = n * p->stride / LANES + 8;
    de->archive_capacity = archive_limit(p, n);
    de->archive = gpa_take(state, de->archive_capacity * p->stride);
    de->archived = gpa_take(state, 1);
    de->next_slot = gpa_take(state, 1);
    de->memory_f = gpa_take(state, (size_t)p->settings[DE_MEMORY]);
    de->memory_cr = gpa_take(state, (size_t)p->settings[DE_MEMORY]);
    de->changed = gpa_take(scratch, 1);
    de->keys = gpa_take(scratch, n);
    for (int role = 0; role < DE_ROLES; role++) de->row[role] = gpa_take(scratch, n);
    de->start = gpa_take(scratch, n);
    de->length = gpa_take(scratch, n);
    de->kept = gpa_take(scratch, n);
    de->f = gpa_take(scratch, n);
    de->cr = gpa_take(scratch, n);
    de->order = gpa_take(scratch, n);
    de->origin = gpa_take(scratch, n);
    de->words = gpa_take(scratch, crossover_words(p));
    de->owner = gpa_take(scratch, vectors / 2 + 1);
    de->cell = gpa_take(scratch, vectors / 2 + 1);
    de->saved = de->trials = gpa_take(scratch, n * p->stride);
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    de_view de;
    carve(p, state, scratch, &de);
    return p->capacity;
}

static void view(const gpa_population *p, de_view *de) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    carve(p, &state, &scratch, de);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    de_view de;
    view(p, &de);
    ISA(gpa_shade_start)(p, &de);
}

/* Mutually different partners, without rejection: each draw is made from the indices still
   free, and stepped past those taken, which are kept in order. Rows are stored as offsets. */
INLINE void draw_partners(const gpa_population *p, const de_view *de, int picks, double archived) {
    const double size = p->header->size, stride = (double)p->stride;
    for (size_t i = 0; i < (size_t)size; i += LANES) {
        vu keys = vload_words(de->keys + i);
        vu first = vword(keys, WORD_PICKS_01), second = vword(keys, WORD_PICK_2_START);
        vu third = picks > 3 ? vword(keys, WORD_PICKS_34) : first;
        vd u[5] = {vuniform_high(first), vuniform_low(first), vuniform_high(second),
                   vuniform_high(third), vuniform_low(third)};
        vd taken[6] = {vfrom_words(vcount(i))};
        vstore_words(de->row[SELF] + i, vto_words(taken[0] * stride));
        vstore_words(de->start + i, vto_words(vfloor(vuniform_low(second) * (double)p->dim)));
#pragma GCC unroll 5
        for (int d = 0; d < picks; d++) {
            vd r = vfloor(u[d] * (size - 1 - d + (d == R2 ? archived : 0)));
            for (int t = 0; t <= d; t++) r += vwhere(MASK(r >= taken[t]), vset(1));
            vd row = d == R2 ? r + vwhere(MASK(r >= size), vset((double)p->capacity - size)) : r;
            vstore_words(de->row[d] + i, vto_words(row * stride));
            for (int t = 0; t <= d; t++) {
                vd lower = vmin(taken[t], r);
                r = vmax(taken[t], r);
                taken[t] = lower;
            }
            taken[d + 1] = r;
        }
    }
}

/* One of the best p N members, at least two. A setting of 0 draws p from [2 / N, 0.2]. */
static void draw_p_best(const gpa_population *p, const de_view *de) {
    const size_t size = gpa_size(p);
    const double n = (double)size, share = p->settings[DE_P_BEST];
    const uint32_t *order = gpa_rank(p->scores, size, de->order);
    for (size_t i = 0; i < size; i += LANES) {
        vu word = vword(vload_words(de->keys + i), WORD_P_BEST);
        vd elite = share > 0 ? vset(share * n) : 2 + vuniform_low(word) * (0.2 * n - 2);
        elite = vmax(vfloor(elite + 0.5), vset(2));
        vstore_words(de->row[P_BEST] + i, vto_words(vfloor(vuniform_high(word) * elite)));
    }
    for (size_t i = 0; i < size; i++) de->row[P_BEST][i] = order[de->row[P_BEST][i]] * p->stride;
}

/* The exponential crossover's length is geometric, P(L > k) = CR^k, so one draw gives it. */
static size_t draw_lengths(const gpa_population *p, const de_view *de, int fixed_cr) {
    const size_t size = gpa_size(p);
    vd scale = vset(0);
    for (size_t i = 0; i < size; i += LANES) {
        if (i == 0 || !fixed_cr) scale = -1 / vabs(vlog(vload(de->cr + i)));
        vd u = vuniform(vword(vload_words(de->keys + i), WORD_LENGTH)) + 0x1p-53;
        vd length = vmin(1 + vfloor(vlog_normal(u) * scale), vset((double)p->dim));
        vstore_words(de->length + i, vto_words(length));
    }
    size_t total = 0;
    for (size_t i = 0; i < size; i++) total += de->length[i];
    return total;
}

/* The exponential crossover's span: `length` coordinates from `start`, wrapping around. */
INLINE vu in_span(vu place, uint64_t start, uint64_t length, uint64_t dim) {
    vu past = place - start;
    return vnegative(past + (vnegative(past) & dim) - length);
}

/* Few coordinates change, so only the vectors that hold them are made. They go in place, and
   the old values are saved. */
INLINE void make_sparse(gpa_population *p, const de_view *view, const mutation *m,
                        int differences) {
    const de_view de = *view;
    const gpa_population own = *p; /* local copies, which no store can alias */
    const uint32_t dim = (uint32_t)p->dim, vectors = (dim + LANES - 1) / LANES;
    const uint64_t *row[5], *self = de.row[SELF];
    for (int t = 0; t < 5; t++) row[t] = view->row[m->role[t]];
    uint32_t total = 0;
    for (size_t i = 0, size = gpa_size(p); i < size; i++) {
        uint32_t first = (uint32_t)de.start[i], last = first + (uint32_t)de.length[i] - 1;
        last += (vectors * LANES - dim) & -(uint32_t)(last >= dim); /* over the padding */
        uint32_t count = last / LANES - first / LANES + 1;
        count = count < vectors ? count : vectors;
        de.origin[i] = first / LANES - total;
        gpa_repeat(de.owner + total, (uint32_t)i, count);
        total += count;
    }
    for (uint32_t k = 0; k < total; k++) {
        uint32_t i = de.owner[k], j = de.origin[i] + k;
        j = LANES * (j >= vectors ? j - vectors : j);
        const double *x[5];
        for (int t = 0; t <= 2 * differences; t++) x[t] = own.x + row[t][i];
        vu crossed = in_span(vcount(j), de.start[i], de.length[i], dim);
        vstore(de.saved + k * LANES,
               trial_at(&own, x, differences, de.f[i], own.x + self[i], j, crossed));
        de.cell[k] = (uint32_t)self[i] + j;
    }
    for (size_t k = 0; k < total; k++) {
        vd old = vload(own.x + de.cell[k]);
        vstore(own.x + de.cell[k], vload(de.saved + k * LANES));
        vstore(de.saved + k * LANES, old);
    }
    *de.changed = total;
}

INLINE void make_dense(gpa_population *p, const de_view *de, const mutation *m, int differences,
                       int binomial) {
    const gpa_population own = *p;
    for (size_t i = 0, size = gpa_size(p); i < size; i++) {
        const double *x[5], *parent = own.x + i * own.stride;
        for (int t = 0; t <= 2 * differences; t++) x[t] = own.x + de->row[m->role[t]][i];
        double *trial = de->trials + i * own.stride;
        const double f = de->f[i];
        const uint64_t start = de->start[i];
        if (binomial) {
            vfill_words(de->words, de->keys[i], WORD_CROSSOVER, crossover_words(p));
            binomial_trial(&own, x, differences, f, de->cr[i], parent, start, de->words, trial);
            continue;
        }
        const uint64_t length = de->length[i];
        for (size_t j = 0; j < own.stride; j += LANES)
            vstore(trial + j, trial_at(&own, x, differences, f, parent, j,
                                       in_span(vcount(j), start, length, own.dim)));
    }
    *de->changed = 0;
}

static void draw(const gpa_population *p, const de_view *de, const mutation *m,
                 const double *parameters, uint64_t key) {
    const size_t size = gpa_size(p);
    for (size_t i = 0; i < size; i += LANES) {
        vstore_words(de->keys + i, vwords(key, i));
        vstore(de->f + i, vset(parameters[DE_F]));
        vstore(de->cr + i, vset(parameters[DE_CR]));
    }
    if (p->settings[DE_RULE] != RULE_FIXED) ISA(gpa_shade_draw)(p, de);
    switch (m->picks) {
    case 2: draw_partners(p, de, 2, m->role[1] == P_BEST ? *de->archived : 0); break;
    case 3: draw_partners(p, de, 3, 0); break;
    default: draw_partners(p, de, m->picks, 0);
    }
    if (m->role[1] == P_BEST) draw_p_best(p, de);
    if (m->role[0] == BEST || m->role[1] == BEST) {
        size_t best = gpa_population_best(p) * p->stride;
        for (size_t i = 0; i < size; i++) de->row[BEST][i] = best;
    }
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    const mutation *m = &MUTATIONS[(size_t)parameters[DE_MUTATION]];
    const size_t size = gpa_size(p);
    const int one = m->differences == 1;
    de_view de;
    view(p, &de);
    draw(p, &de, m, parameters, key);
    if (parameters[DE_CROSSOVER] == DE_BINOMIAL) {
        one ? make_dense(p, &de, m, 1, 1) : make_dense(p, &de, m, 2, 1);
    } else if (draw_lengths(p, &de, p->settings[DE_RULE] == RULE_FIXED) > size * p->dim / 2 ||
               de.archive_capacity) { /* an archive needs the parents whole */
        one ? make_dense(p, &de, m, 1, 0) : make_dense(p, &de, m, 2, 0);
    } else {
        one ? make_sparse(p, &de, m, 1) : make_sparse(p, &de, m, 2);
        return (gpa_trials){p->x, size, p->stride, de.start, de.length};
    }
    return (gpa_trials){de.trials, size, p->stride, NULL, NULL};
}

static void cancel(gpa_population *p) {
    de_view de;
    view(p, &de);
    for (size_t k = 0; k < *de.changed; k++) vstore(p->x + de.cell[k], vload(de.saved + k * LANES));
}

/* A beaten parent joins the archive, in a random place once that is full. */
static void archive(const gpa_population *p, const de_view *de, size_t i) {
    size_t limit = archive_limit(p, gpa_size(p)), slot = (size_t)*de->archived;
    if (!limit) return;
    if (slot < limit)
        ++*de->archived;
    else
        slot = gpa_below(gpa_word(de->keys[i], WORD_SLOTS) << 32, (uint32_t)limit);
    memcpy(de->archive + slot * p->stride, p->x + i * p->stride, 8 * p->stride);
}

static void shrink(gpa_population *p, const de_view *de) {
    while (p->header->size > gpa_shrunk_size(p, p->settings[DE_FINAL_SIZE], p->settings[DE_BUDGET]))
        gpa_population_drop_worst(p);
    *de->archived = fmin(*de->archived, (double)archive_limit(p, gpa_size(p)));
}

/* Selection, Eq. 2.9. */
static void tell(gpa_population *p, const double *scores) {
    const size_t size = gpa_size(p);
    de_view de;
    view(p, &de);
    if (p->settings[DE_RULE] != RULE_FIXED) ISA(gpa_shade_learn)(p, &de, scores);
    if (*de.changed) {
        for (size_t i = 0; i < size; i++) de.kept[i] = -(uint64_t)(scores[i] <= p->scores[i]);
        for (size_t k = 0, total = *de.changed; k < total; k++) {
            double *cell = p->x + de.cell[k];
            vu kept = vset_words(de.kept[de.owner[k]]);
            vstore(cell, vselect(kept, vload(cell), vload(de.saved + k * LANES)));
        }
    } else {
        for (size_t i = 0; i < size; i++) {
            if (scores[i] > p->scores[i]) continue;
            if (scores[i] < p->scores[i]) archive(p, &de, i);
            memcpy(p->x + i * p->stride, de.trials + i * p->stride, 8 * p->stride);
        }
    }
    for (size_t i = 0; i < size; i++)
        p->scores[i] = p->scores[i] < scores[i] ? p->scores[i] : scores[i];
    if (p->settings[DE_FINAL_SIZE] > 0) shrink(p, &de);
}

const gpa_engine ISA(gpa_de) = {lay_out, start, ask, tell, cancel, NULL, NULL};
