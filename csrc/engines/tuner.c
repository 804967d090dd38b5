/* One step of the tuner: it measures the last generation, learns, and dithers the next. */
#include "tuner.h"

#include "math/algebra.h"
#include "math/vrandom.h"
#include "paths/exports.h"
#include "score.h"

/* These are the same for every engine. A change must win on `python -m bench.tuning`. */

/* The standard deviation of a dither, where a coordinate spans 1. */
static const double DITHER = 0.11;
static const double CATEGORICAL_DITHER = 0.375;
static const double LEVELS_DITHERED = 0.4; /* at least, of an ordered parameter's values */

/* The step along the gradient, and the pull to the middle of the ranges. Each has a lasting part,
   and a part that has halved after YOUTH generations. */
static const double RATE = 0.11;
static const double YOUNG_RATE = 0.33;
static const double PULL = 0.0005;
static const double YOUNG_PULL = 0.04;
static const double YOUTH = 12;
/* A young population that collapses cannot wait for the gradient, so it is pulled far harder: by up
   to RESCUE, and by half of that if it contracts by COLLAPSE in a generation. */
static const double RESCUE = 0.85;
static const double COLLAPSE = 0.24;
/* The share of the pull for an ordered parameter, whose middle depends on the values listed. */
static const double ORDERED_PULL = 0.2;

/* The credit. */
static const double TRAVEL_SHARE = 0.38;   /* of progress, the rest being gain */
static const double FREE_CONTRACTION = 16; /* in the generations left, on top of the usual */
static const double CALM = 1.3;            /* usual gains, below which its changes count as small */
static const double MOST_CREDIT = 2.5;     /* in standard deviations */

/* The weight of the latest generation in a running mean. */
static const double SLOW = 0.08;
static const double QUICK = 0.22;

/* In units of a variable's spread: members that count as together, and the longest move. */
static const double TOGETHER = 0.004;
static const double FAR = 10;
/* In units of the scores' spread: the worst score, which also stands for a failure. */
static const double WORST = 1e4;

/* What the tuner last saw. */
typedef struct {
    double *least;   /* for each variable, a distance below which members count as together */
    double *inverse; /* and the inverse of the unit in which their moves are measured */
    double *rows;
    size_t stride;
} memory;

static memory memory_of(gpa_tuner *t, size_t dim) {
    double *start = (double *)t + gpa_tuner_head((size_t)t->parameters, (size_t)t->coordinates);
    const size_t padded = gpa_padded(dim);
    return (memory){start, start + padded, start + 2 * padded, padded + 8};
}

/* Each member is paired with the two that are a third of the way round from it. */
static size_t partner(size_t i, size_t size, size_t steps) {
    const size_t k = i + steps;
    return k < size ? k : k - size;
}

/* The bits of a positive number are its logarithm, to within 0.06 and but for a constant. Whole
   numbers add up exactly, in any order. */
INLINE vu rough_log(vd x) { return vbits(x) >> 24; }
static double from_rough(vu sums) {
    uint64_t sum = 0;
    EACH_LANE(l) sum += LANE(sums, l);
    return (double)(int64_t)sum * (0x1p-28 * 0.6931471805599453);
}

/* Measures the spread of eight variables, from `first` on. */
static void survey(const memory *m, const gpa_sight *s, size_t first) {
    const size_t stride = gpa_padded(s->dim), third = (s->size + 2) / 3;
    for (size_t j = first; j < first + 8; j += LANES) {
        const vd width = vload(s->upper + j) - vload(s->lower + j);
        vd mean = vset(0);
        for (size_t i = 0; i < s->size; i++) {
            const vd other = vload(s->x + partner(i, s->size, third) * stride + j);
            mean += vabs(vload(s->x + i * stride + j) - other) * (1 / (double)s->size);
        }
        const vd tiny = 1e-15 * width + 1e-300;
        vstore(m->least + j, TOGETHER * mean + tiny);
        vstore(m->inverse + j, 1 / ((s->size > 1 ? mean : width) + tiny));
    }
}

/* Brings the remembered rows up to date, and measures the travel and the contraction on the way.
   Only what has changed takes time. */
static void follow(const memory *m, const gpa_sight *s, double out[GPA_MEASURES]) {
    const size_t stride = gpa_padded(s->dim), third = (s->size + 2) / 3;
    vu nearer = vset_words(0);
    double travel = 0;
    for (size_t i = 0; i < s->size; i++) {
        double *row = m->rows + i * m->stride, c[8];
        if (row[stride] == s->scores[i]) {
            if (s->tried && s->tried[i] == s->scores[i]) row[stride + 1] = 1;
            continue;
        }
        /* It has moved only below `wrapped`, and from `start` to `end`. */
        const int sparse = s->start && !row[stride + 1];
        const size_t start = sparse ? s->start[i] : 0;
        const size_t past = start + (sparse ? s->length[i] : s->dim);
        const size_t end = past < s->dim ? past : s->dim, wrapped = past - end;
        row[stride] = s->scores[i], row[stride + 1] = 0;
        const double *a = m->rows + partner(i, s->size, third) * m->stride;
        const double *b = m->rows + partner(i, s->size, s->size - third) * m->stride;
        vd squares[8 / LANES];
        for (int k = 0; k < 8 / LANES; k++) squares[k] = vset(0);
        for (size_t first = 0; first < end; first += 8) {
            if (first >= wrapped && first + 8 <= start) first = start / 8 * 8;
            for (int k = 0; k < 8 / LANES; k++) {
                const size_t j = first + k * LANES;
                const vd old = vload(row + j), new = vload(s->x + i * stride + j);
                if (!vany(MASK(old != new))) continue;
                const vd least = vload(m->least + j), p = vload(a + j), q = vload(b + j);
                nearer += rough_log(vabs(old - p) + least) + rough_log(vabs(old - q) + least) -
                          rough_log(vabs(new - p) + least) - rough_log(vabs(new - q) + least);
                const vd move = vmin(vabs(new - old) * vload(m->inverse + j), vset(FAR));
                squares[k] = vfma(move, move, squares[k]);
                vstore(row + j, new);
            }
        }
        for (int k = 0; k < 8 / LANES; k++) vstore(c + k * LANES, squares[k]);
        travel += sqrt(((c[0] + c[4]) + (c[2] + c[6])) + ((c[1] + c[5]) + (c[3] + c[7])));
    }
    out[GPA_TRAVEL] = travel / (double)s->size;
    out[GPA_CONTRACTION] = s->size > 1 ? from_rough(nearer) / (double)(s->size * s->dim) : 0;
}

/* The mean fall in the members' gaps to the best score, each as a share of that gap and the mean
   one. So it depends on neither the scale nor the offset of the scores, and no outlier rules it. */
static double gain(gpa_tuner *t, const memory *m, const gpa_sight *s) {
    const double *before = m->rows + gpa_padded(s->dim);
    double best = s->scores[0], gaps[2] = {0}, counts[2] = {0};
    for (size_t i = 0; i < s->size; i++)
        best = least(best, least(before[i * m->stride], s->scores[i]));
    const double ceiling = best < GPA_INFEASIBLE ? GPA_INFEASIBLE : GPA_FAILED;
    for (size_t i = 0; i < s->size; i++) {
        const double pair[2] = {before[i * m->stride], s->scores[i]};
        for (int k = 0; k < 2; k++) {
            gaps[k] += pair[k] < ceiling ? (pair[k] - best) * 0x1p-30 : 0; /* against overflow */
            counts[k] += pair[k] < ceiling;
        }
    }
    for (int k = 0; k < 2; k++) gaps[k] *= 0x1p30 / most(counts[k], 1);
    /* A single member has no spread, and neither have members that agree. */
    t->fall += QUICK * (fabs(gaps[0] - gaps[1]) - t->fall);
    const double spread = least(gaps[0], gaps[1]);
    const double unit = (spread > 0 ? spread : t->fall) + 1e-15 * fabs(best) + 1e-300;
    double sum = 0;
    for (size_t i = 0; i < s->size; i++) {
        if (before[i * m->stride] == s->scores[i]) continue;
        const double old = least((before[i * m->stride] - best) / unit, WORST);
        const double new = least((s->scores[i] - best) / unit, WORST);
        sum += (old - new) / (0.5 + (old + new) / 4);
    }
    return sum / (double)s->size;
}

/* How much better than those just before it the generation was. Travel and contraction are priced
   in gain, at the rates at which the run has lately exchanged them. */
static double credit(gpa_tuner *t, const double measures[GPA_MEASURES], double generations_left) {
    const double slow = most(SLOW, 1 / t->generations), quick = most(QUICK, 1 / t->generations);
    for (int i = 0; i < GPA_MEASURES; i++) t->usual[i] += slow * (measures[i] - t->usual[i]);
    const double gain = most(t->usual[GPA_GAIN], 0);
    const double affordable = FREE_CONTRACTION / (generations_left + 1);
    const double weights[GPA_MEASURES] = {
        [GPA_GAIN] = 1 - TRAVEL_SHARE,
        [GPA_TRAVEL] = TRAVEL_SHARE * gain / (t->usual[GPA_TRAVEL] + 1e-100),
        [GPA_CONTRACTION] = -gain / (most(t->usual[GPA_CONTRACTION], 0) + affordable),
    };
    double sum = 0;
    for (int i = 0; i < GPA_MEASURES; i++) {
        sum += weights[i] * (measures[i] - t->recent[i]);
        t->recent[i] += quick * (measures[i] - t->recent[i]);
    }
    if (t->generations < 2) return 0;
    t->variance += most(SLOW, 1 / (t->generations - 1)) * (sum * sum - t->variance);
    return clamp(sum / (sqrt(t->variance) + CALM * gain + 1e-300), -MOST_CREDIT, MOST_CREDIT);
}

/* Returns the last generation's credit. Before the first one it only remembers the members. */
static double observe(gpa_tuner *t, const gpa_sight *s) {
    const memory m = memory_of(t, s->dim);
    const size_t stride = gpa_padded(s->dim);
    if (!t->generations) {
        for (size_t j = 0; j < stride; j += 8) survey(&m, s, j);
        for (size_t i = 0; i < s->size; i++) {
            memcpy(m.rows + i * m.stride, s->x + i * stride, 8 * stride);
            m.rows[i * m.stride + stride] = s->scores[i];
        }
        return 0;
    }
    double measures[GPA_MEASURES] = {[GPA_GAIN] = gain(t, &m, s)};
    follow(&m, s, measures);
    survey(&m, s, (size_t)t->generations * 8 % stride);
    return credit(t, measures, s->generations_left);
}

static size_t coordinates(const gpa_tuned_parameter *p) {
    return p->kind == GPA_CATEGORICAL ? (size_t)p->high + 1 : 1;
}

/* With its dither, or without if `dithered` is 0. */
static double value_of(const gpa_tuned_parameter *p, const gpa_tuned_coordinate *c, int dithered) {
    if (p->kind == GPA_CATEGORICAL) {
        const double size = dithered * CATEGORICAL_DITHER;
        size_t top = 0;
        for (size_t k = 1; k < coordinates(p); k++)
            if (c[k].centre + size * c[k].dither > c[top].centre + size * c[top].dither) top = k;
        return (double)top;
    }
    const int ordered = p->kind == GPA_ORDERED;
    const double size = ordered ? most(DITHER, LEVELS_DITHERED / (p->high + 1)) : DITHER;
    const double u = clamp(c->centre + dithered * size * c->dither, 0, 1);
    return least(ordered ? floor(u * (p->high + 1)) : p->low + u * (p->high - p->low), p->high);
}

void ISA(gpa_tune)(gpa_tuner *t, const gpa_sight *s, uint64_t key) {
    const double youth = 1 / (1 + t->generations / YOUTH);
    const double step = t->pace * (RATE + YOUNG_RATE * youth) * DITHER * observe(t, s);
    const double haste = most(t->recent[GPA_CONTRACTION], 0) / COLLAPSE;
    const double rescue = RESCUE * haste * haste / (1 + haste * haste);
    const double pull = (t->generations > 1 ? PULL + YOUNG_PULL * youth : 0) + rescue * youth;
    gpa_tuned_parameter *p = (gpa_tuned_parameter *)(t + 1), *end = p + (size_t)t->parameters;
    gpa_tuned_coordinate *c = (gpa_tuned_coordinate *)end;
    for (uint64_t drawn = 0; p < end; c += coordinates(p++)) {
        const double share = p->kind == GPA_ORDERED ? ORDERED_PULL : 1;
        for (size_t k = 0; k < coordinates(p); k++) {
            const double moved = c[k].centre + step * c[k].dither;
            c[k].centre = clamp(moved + share * pull * (0.5 - moved), 0, 1);
            c[k].dither = first_lane(vnormal(vset_words(gpa_word(~key, drawn++))));
        }
        p->next = value_of(p, c, 1);
        p->centre = value_of(p, c, 0);
    }
    t->generations++;
}
