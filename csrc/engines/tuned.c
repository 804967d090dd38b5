/* An engine that wraps another, and has a tuner choose that one's parameters. */
#include "paths/exports.h"

/* gpa/engines/tuned.py follows this order. The other settings are those of the inner engine. */
enum { TUNED_INNER = GPA_MAX_SETTINGS - 2, TUNED_WORDS };
enum { TUNED_BUDGET };

/* Where one parameter of the inner engine gets its value. */
typedef struct {
    double source;                  /* the tuner's parameter, from 1; or 0 for the first level */
    double levels[GPA_MOST_LEVELS]; /* what a discrete parameter's numbers stand for */
} gpa_wire;

#define WIRES (GPA_MAX_PARAMETERS * sizeof(gpa_wire) / 8)

static gpa_tuner *tuner_of(const gpa_population *p) {
    return (gpa_tuner *)(p->state + p->own_offset + WIRES);
}

/* The population as the inner engine sees it, whose own arrays follow the tuner. */
static gpa_population inner_of(const gpa_population *p) {
    gpa_population inner = *p;
    inner.engine = ISA(gpa_kernels).engines[(size_t)p->settings[TUNED_INNER]];
    inner.own_offset += WIRES + (size_t)p->settings[TUNED_WORDS];
    return inner;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    const gpa_population inner = inner_of(p);
    gpa_take(state, inner.own_offset - p->own_offset);
    return inner.engine->lay_out(&inner, state, scratch);
}

static void tune(gpa_population *p, const double *tried) {
    const double left = fmax(p->parameters[TUNED_BUDGET] - p->header->evaluations, 0);
    gpa_sight sight = {.size = gpa_size(p), .dim = p->dim, .x = p->x, .scores = p->scores};
    sight.lower = p->lower, sight.upper = p->upper, sight.tried = tried;
    sight.generations_left = left / (double)p->asked;
    if (sight.size == p->asked) /* or else members have changed rows */
        sight.start = p->span_start, sight.length = p->span_length;
    ISA(gpa_tune)(tuner_of(p), &sight, p->key);
}

static void start(gpa_population *p, uint64_t key) {
    gpa_population inner = inner_of(p);
    inner.engine->start(&inner, key);
    tune(p, NULL);
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters;
    const gpa_wire *wires = (const gpa_wire *)(p->state + p->own_offset);
    const gpa_tuned_parameter *tuned = (const gpa_tuned_parameter *)(tuner_of(p) + 1);
    double chosen[GPA_MAX_PARAMETERS];
    for (size_t i = 0; i < GPA_MAX_PARAMETERS; i++) {
        chosen[i] = wires[i].levels[0];
        if (!wires[i].source) continue;
        const gpa_tuned_parameter *source = &tuned[(size_t)wires[i].source - 1];
        chosen[i] =
            source->kind == GPA_CONTINUOUS ? source->next : wires[i].levels[(size_t)source->next];
    }
    gpa_population inner = inner_of(p);
    return inner.engine->ask(&inner, chosen, key);
}

static void tell(gpa_population *p, const double *scores) {
    gpa_population inner = inner_of(p);
    inner.engine->tell(&inner, scores);
    tune(p, scores);
}

static void cancel(gpa_population *p) {
    gpa_population inner = inner_of(p);
    if (inner.engine->cancel) inner.engine->cancel(&inner);
}

const gpa_engine ISA(gpa_tuned) = {lay_out, start, ask, tell, cancel, NULL, NULL};
