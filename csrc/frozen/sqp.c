/* Sequential quadratic programming on finite differences, after Powell (1978) and chapter 18 of
   Nocedal and Wright's Numerical Optimization: a damped BFGS model of the Lagrangian, linear models
   of the constraints, and a line search on the objective plus weighted violations.

   A trial that misses the constraints is corrected with the slopes at hand, which costs one
   evaluation where new slopes cost n. A search that ends outside them first steps back in. Integers
   move by whole steps for as long as that pays, and are then held. Once the other variables have
   settled, a review frees them again, since the constraints' prices are known only then.

   The population's one member is the best point evaluated, which need not be the iterate x. */
#include "frozen/sqp.h"

static sqp_view carve(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    const size_t n = p->dim, row = p->stride, width = (size_t)p->settings[SQP_OUTPUTS];
    sqp_view q = {.p = p, .dim = n, .stride = row, .width = width};
    q.residuals = (size_t)p->settings[SQP_RESIDUALS];
    q.count = width - 1 - q.residuals;
    q.rows = q.count + (size_t)p->settings[SQP_KNOWN];
    q.scale = gpa_take(state, n);
    q.integer = gpa_take(state, n);
    q.low = gpa_take(state, q.count);
    q.high = gpa_take(state, q.count);
    q.kept = gpa_take(state, q.count);
    q.known = gpa_take(state, (q.rows - q.count) * n);
    q.s = gpa_take(state, sizeof *q.s / 8);
    double **points[] = {&q.x,         &q.centre,    &q.trial, &q.best, &q.retry, &q.old_gradient,
                         &q.last_step, &q.direction, &q.bends};
    for (size_t i = 0; i < sizeof points / sizeof *points; i++) *points[i] = gpa_take(state, row);
    double **lists[] = {&q.at_x, &q.at_centre, &q.at_best, &q.lengths, &q.weights, &q.caution};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) *lists[i] = gpa_take(state, width);
    q.slopes = gpa_take(state, width * row);
    q.hessian = gpa_take(state, n * row);
    q.multipliers = gpa_take(state, q.rows + n);
    q.measured = gpa_take(state, q.residuals || p->settings[SQP_SURVEY] ? n * row : 0);

    q.probes = gpa_take(scratch, (2 * n + 1) * row);
    q.factor = gpa_take(scratch, n * row);
    q.inverse = gpa_take(scratch, n * row);
    q.normals = gpa_take(scratch, q.rows * row);
    q.gradient = gpa_take(scratch, row);
    q.step = gpa_take(scratch, row);
    q.spare = gpa_take(scratch, row);
    double **limits[] = {&q.qp_low, &q.qp_high, &q.ceiling, &q.qp_multipliers};
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++)
        *limits[i] = gpa_take(scratch, q.rows + n);
    q.qp_memory = gpa_take(scratch, ISA(gpa_qp_words)(n, q.rows));
    return q;
}

static size_t lay_out(const gpa_population *p, gpa_arena *state, gpa_arena *scratch) {
    carve(p, state, scratch);
    return 2 * p->dim + 1;
}

static sqp_view view(const gpa_population *p) {
    gpa_arena state = gpa_own_state(p), scratch = gpa_own_scratch(p);
    return carve(p, &state, &scratch);
}

/* The constraints' distances from their limits, summed. */
static double violation(const sqp_view *q, const double *at) {
    double sum = 0;
    for (size_t i = 0; i < q->count; i++)
        if (is_defined(at[1 + i]))
            sum += excess(q, i, at[1 + i]) / (q->lengths[1 + i] > 0 ? q->lengths[1 + i] : 1);
    return sum;
}

/* Relative to x's value. A point where less is defined than at x is worst, and more is best. */
static double merit(const sqp_view *q, const double *at) {
    double sum = 0, gained = 0;
    for (size_t i = 0; i <= q->count; i++) {
        if (is_defined(at[i]) != is_defined(q->at_x[i]))
            gained += is_defined(at[i]) ? 1 : -INFINITY;
        else if (is_defined(at[i]))
            sum +=
                i ? q->weights[i - 1] * excess(q, i - 1, at[i]) : (at[0] - q->at_x[0]) / q->s->unit;
    }
    return gained ? -gained * INFINITY : sum;
}

static void finish(const sqp_view *q) {
    q->s->tries = 0;
    q->s->stage = violation(q, q->at_x) > 0 && ISA(sqp_restore)(q) ? SQP_RESTORE : SQP_DONE;
}

static double rounding(const sqp_view *q) {
    double size = fabs(q->at_x[0]);
    for (size_t j = 0; j < q->dim; j++)
        if (q->scale[j] > 0) size += fabs(q->slopes[j] * (q->x[j] / q->scale[j]));
    return 0x1p-52 * size / q->s->unit;
}

/* A misfit is small only because large terms cancel, so it is far noisier than its size suggests.
   That is allowed for once the search has proved slow, since it lengthens the differences. */
static double cancellation(const sqp_view *q) {
    if (!(q->at_x[0] > 0 && q->s->updates > 3 * (double)(q->dim + 3))) return 0;
    double stiffest = 0;
    for (size_t j = 0; j < q->dim; j++) {
        const double size = q->scale[j] > 0 ? q->x[j] / q->scale[j] : 0;
        stiffest = most(q->hessian[j * q->stride + j] * size * size, stiffest);
    }
    return 3 * 0x1p-52 * sqrt(q->at_x[0] / q->s->unit * stiffest);
}

static double evaluations_left(const sqp_view *q) {
    return q->p->settings[SQP_BUDGET] - q->p->header->evaluations;
}

static void begin_probes(const sqp_view *q) {
    q->s->stage = SQP_PROBE;
    q->s->rounding =
        q->s->updates > 1 && q->s->unit > 0 && q->width == 1 ? rounding(q) + cancellation(q) : 0;
    ISA(sqp_find_centre)(q);
    const double needed = (double)ISA(sqp_probes)(q), left = evaluations_left(q);
    if (needed <= q->s->shifted || (q->s->unit && left < needed + 4 && violation(q, q->at_x) > 0))
        finish(q);
}

static double first_leap(const sqp_view *q) {
    double leap = 0;
    for (size_t j = 0; j < q->dim; j++)
        if (q->integer[j]) leap = most(leap, ceil(q->scale[j] / 2));
    return leap;
}

/* Takes up a search that has ended. If the first review moves no integer, a second one makes a
   survey. An integer in which the problem is linear gives no reason to pay for that. */
static void review_integers(const sqp_view *q) {
    sqp_numbers *s = q->s;
    const double left = evaluations_left(q), survey = q->p->settings[SQP_SURVEY];
    if (!(first_leap(q) && s->unit > 0 && left >= 3 * (double)q->dim)) return;
    if (s->reviews > (survey && left > 2 * survey && ISA(sqp_any_bend)(q))) return;
    s->leap = first_leap(q);
    s->idle_leaps = 2;
    s->level = SQP_FORWARD;
    s->has_step = s->hopeless = s->stalled = 0;
    if (s->reviews++)
        ISA(sqp_survey_from)(q, 0);
    else
        begin_probes(q);
}

static void start(gpa_population *p, uint64_t key) {
    (void)key;
    const sqp_view q = view(p);
    memcpy(q.x, p->x, 8 * p->stride);
    memcpy(q.at_x, p->outputs, 8 * q.width);
    int defined = 0;
    for (size_t i = 0; i <= q.count; i++) defined |= is_defined(q.at_x[i]);
    for (size_t j = 0; j < p->dim; j++)
        if (q.integer[j]) q.x[j] = rint(q.x[j]);
    q.s->leap = first_leap(&q);
    q.s->radius = (q.residuals ? 0.25 : 4) * p->settings[SQP_STEP];
    q.s->least_violation = INFINITY;
    q.s->stage = SQP_DONE;
    if (defined) begin_probes(&q);
}

static gpa_trials ask(gpa_population *p, const double *parameters, uint64_t key) {
    (void)parameters, (void)key;
    const sqp_view q = view(p);
    if (q.s->stage <= SQP_REPROBE)
        return (gpa_trials){q.probes, ISA(sqp_probes)(&q), p->stride, NULL, NULL};
    return (gpa_trials){memcpy(q.probes, q.trial, 8 * p->stride), q.s->stage != SQP_DONE, p->stride,
                        NULL, NULL};
}

static void reset_model(const sqp_view *q, double step) {
    q->s->unit = q->lengths[0] > 0 ? q->lengths[0] : 1;
    q->s->updates = q->s->has_step = 0;
    memset(q->weights, 0, 8 * q->count);
    set_diagonal(q->hessian, 1 / step, q->dim, q->stride);
}

/* BFGS mends a model that is too soft far sooner than one that is too stiff. So where the step
   met less curvature than expected, the whole model is softened first. */
static void update_model(const sqp_view *q) {
    const size_t row = q->stride;
    double *change = q->gradient, *expected = memset(q->spare, 0, 8 * row);
    lagrangian_gradient(q, change);
    for (size_t j = 0; j < q->dim; j++) {
        change[j] = is_moving(q, j) ? change[j] - q->old_gradient[j] : 0;
        expected[j] = dot(q->hessian + j * row, q->last_step, row);
    }
    double assumed = dot(expected, q->last_step, row), found = dot(change, q->last_step, row);
    if (!(assumed > 0 && is_defined(assumed) && is_defined(dot(change, change, row)))) return;
    const double softer = found > 0 ? clamp(found / assumed, q->s->updates++ ? 0.1 : 0.01, 1) : 0.7;
    scale_by(q->hessian, softer, q->dim * row);
    scale_by(expected, softer, row);
    assumed *= softer;
    if (found < 0.2 * assumed) {
        const double share = 0.8 * assumed / (assumed - found);
        scale_by(change, share, row);
        add_scaled(change, 1 - share, expected, row);
        found = 0.2 * assumed;
    }
    for (size_t j = 0; j < q->dim; j++) {
        add_scaled(q->hessian + j * row, change[j] / found, change, row);
        add_scaled(q->hessian + j * row, -expected[j] / assumed, expected, row);
    }
}

/* Powell's weights, raised where need be until the direction leads downhill. */
static void weigh(const sqp_view *q) {
    const double force = q->lengths[0] > 0 ? q->lengths[0] / q->s->unit : 1;
    double gain = -dot(q->slopes, q->direction, q->stride) / q->s->unit, nearer = 0;
    for (size_t i = 0; i < q->count; i++) {
        const double value = q->at_x[1 + i], length = q->lengths[1 + i],
                     u = fabs(q->multipliers[i]);
        if (!(length > 0 && is_defined(value))) continue;
        const double aim = value + dot(q->slopes + (1 + i) * q->stride, q->direction, q->stride);
        const double less = excess(q, i, value) - excess(q, i, aim);
        q->weights[i] = most(most(1.5 * u, (q->weights[i] + u) / 2), 0.01 * force / length);
        gain += q->weights[i] * less;
        nearer += less / length;
    }
    const double more = nearer > 0 && q->s->unmet ? most(0.1 * force, -2 * gain / nearer) : 0;
    for (size_t i = 0; i < q->count; i++)
        if (q->lengths[1 + i] > 0) q->weights[i] += more / q->lengths[1 + i];
    q->s->predicted = gain + more * nearer;
}

static double longest_leap(const sqp_view *q) {
    double found = 0;
    for (size_t j = 0; j < q->dim; j++)
        if (q->integer[j]) found = most(found, fabs(rint(q->direction[j] * q->scale[j])));
    return found;
}

static void try_at(const sqp_view *q, double alpha) {
    q->s->alpha = alpha;
    q->s->corrections = 0;
    memset(q->caution, 0, 8 * q->count);
    ISA(sqp_place)(q, alpha, q->direction, q->trial);
}

static double resolution(const sqp_view *q) {
    return is_defined(q->at_x[0]) ? 0x1p-53 * fabs(q->at_x[0]) / q->s->unit : 0;
}

/* These differences lead no further. Others may, unless the model agrees that this is the end. */
static void change_level(const sqp_view *q, int agreed) {
    sqp_numbers *s = q->s;
    s->has_step = s->leap = 0;
    const int is_last = (agreed && s->level != SQP_FORWARD) || s->level + 1 == SQP_LEVELS;
    if (s->hopeless || s->reviews || is_last) {
        finish(q);
        return;
    }
    s->level = longest(q->lengths, 1 + q->count) > 0 ? s->level + 1 : SQP_COARSE;
    if (s->level == SQP_COARSE) s->unit = -s->unit; /* the model is begun again */
    s->radius = most(s->radius, 1e-3);
    begin_probes(q);
}

static void begin_line(const sqp_view *q) {
    sqp_numbers *s = q->s;
    (q->residuals ? ISA(sqp_fit_direction) : ISA(sqp_find_direction))(q);
    weigh(q);
    const double length = longest(q->direction, q->dim), violated = violation(q, q->at_x);
    const double leap = longest_leap(q), gap = (q->at_x[0] - q->p->parameters[SQP_RIVAL]) / s->unit;
    s->idle_leaps = leap ? 0 : s->idle_leaps + 1;
    if (s->idle_leaps > 2) s->leap = 0;
    /* The search is heading for a value that has been reached before, or for none feasible. */
    const int behind = gap > -1e4 * resolution(q) && s->updates > 0 &&
                       fabs(s->predicted) < 1e-5 * gap + 1e5 * resolution(q);
    s->hopeless = behind ? s->hopeless + 1 : 0;
    s->stalled = s->unmet && violated > 0.9 * s->least_violation ? s->stalled + 1 : 0;
    if (!s->stalled) s->least_violation = violated ? violated : INFINITY;
    if (s->hopeless > 1 || s->stalled > 8) {
        finish(q);
    } else if (s->predicted > resolution(q) || (violated > 0 && length > 0 && !s->unmet)) {
        s->stage = SQP_LINE;
        s->tries = s->best_alpha = 0;
        s->best_merit = s->merit = merit(q, q->at_x);
        try_at(q, leap ? 1 : least(1, s->radius / length));
    } else if (leap) {
        s->leap = floor(leap / 2);
        begin_line(q);
    } else {
        change_level(q, q->lengths[0] > 0 && !violated);
    }
}

static void take_slopes(const sqp_view *q) {
    sqp_numbers *s = q->s;
    if (!q->p->settings[SQP_STEP]) {
        finish(q);
        return;
    }
    if (s->column) {
        if (!ISA(sqp_take_survey)(q)) return;
    } else if (q->residuals) {
        ISA(sqp_fit_model)(q);
    } else {
        if (s->unit <= 0)
            reset_model(q, s->unit ? s->radius : q->p->settings[SQP_STEP]);
        else if (s->has_step)
            update_model(q);
        ISA(sqp_match_bends)(q);
    }
    begin_line(q);
}

static void move_on(const sqp_view *q) {
    sqp_numbers *s = q->s;
    double probed = 0;
    for (size_t j = 0; j < q->dim; j++) {
        q->last_step[j] = q->scale[j] > 0 ? (q->best[j] - q->x[j]) / q->scale[j] : 0;
        if (q->integer[j] && q->last_step[j]) s->reviews = 0;
        probed = most(probed, fabs(q->best[j] - q->x[j]) /
                                  (q->integer[j] ? 1e-9 : ISA(sqp_distance)(q, j)));
    }
    const double length = longest(q->last_step, q->dim);
    if (!q->residuals)
        s->radius = s->tries > 1 && s->best_alpha < 1 ? most(4 * length, 0.1 * s->radius)
                                                      : most(s->radius, 4 * length);
    else if (ISA(sqp_fit_agreement)(q) < 0.25)
        s->radius = most(length / 2, 1e-12);
    else
        s->radius = most(s->radius, 2.5 * length);
    s->has_step = 1;
    lagrangian_gradient(q, q->old_gradient);
    if (s->best_merit == -INFINITY) s->unit = 0; /* there is more to model now */
    const int negligible = s->merit - s->best_merit < 8 * resolution(q);
    memcpy(q->x, q->best, 8 * q->stride);
    memcpy(q->at_x, q->at_best, 8 * q->width);
    /* A step far shorter than the probes shows that they no longer resolve the function. */
    if (s->unit && (negligible || probed < (s->level == SQP_FORWARD ? 2 : 0x1p-14)))
        change_level(q, negligible);
    else
        begin_probes(q);
}

/* The merit that the trial would have if the constraints were where their models put them. */
static double corrected_merit(const sqp_view *q, const double *at) {
    double sum = (at[0] - q->at_x[0]) / q->s->unit;
    for (size_t i = 0; i < q->count; i++) {
        if (!is_defined(q->at_x[1 + i])) continue;
        const double aim = q->at_x[1 + i] + q->s->alpha * dot(q->slopes + (1 + i) * q->stride,
                                                              q->direction, q->stride);
        sum += q->weights[i] * excess(q, i, aim) - q->multipliers[i] * (at[1 + i] - aim);
    }
    return sum;
}

/* Where a line search would shorten its step, a fit bends it, and then damps it. */
static void review_fit(const sqp_view *q, const double *at, int improved) {
    sqp_numbers *s = q->s;
    const int may_bend = s->alpha == 1 && !s->leap && !longest(q->multipliers, q->count) &&
                         is_defined(at[0]) && s->corrections < 3 && (improved || !s->corrections);
    if (may_bend && ISA(sqp_fit_agreement)(q) < 0.6 && ISA(sqp_bend)(q, at)) {
        s->corrections++;
    } else if (s->best_alpha) {
        move_on(q);
    } else if (s->tries < 12 && s->predicted * s->alpha > 1e3 * resolution(q)) {
        const double tries = s->tries;
        s->radius = most(0.25 * s->alpha * longest(q->direction, q->dim), 1e-300);
        s->damping *= 64;
        begin_line(q);
        if (s->stage == SQP_LINE) s->tries = tries;
    } else {
        change_level(q, s->predicted < 1e5 * resolution(q));
    }
}

static void take_trial(const sqp_view *q, const double *at) {
    sqp_numbers *s = q->s;
    const double value = merit(q, at), violated = violation(q, at);
    const int improved = value < s->best_merit, first = !s->corrections;
    if (improved) {
        s->best_merit = value;
        s->best_alpha = s->alpha;
        memcpy(q->best, q->trial, 8 * q->stride);
        memcpy(q->at_best, at, 8 * q->width);
    }
    s->tries += first;
    const double hoped = violated > 0 ? corrected_merit(q, at) : value;
    const double allowed = s->best_alpha ? least(2 + (double)q->dim / 8, 5) : 4;
    const int missed = violated > (1 - least(s->alpha, 1)) * 1.1 * violation(q, q->at_x);
    if (missed && s->alpha <= 1 && !s->unmet && s->corrections < allowed &&
        !(hoped > s->merit + resolution(q)) && (first || violated < 0.5 * s->violation) &&
        ISA(sqp_correct)(q, at)) {
        s->corrections++;
        s->violation = violated;
        return;
    }
    if (q->residuals && !longest_leap(q)) {
        review_fit(q, at, improved);
        return;
    }
    /* The next trial is at the bottom of the parabola through this one and the slope at x. */
    const double expected = s->predicted * s->alpha, bend = value - s->merit + expected;
    const double ratio = bend > 0 ? clamp(expected / (2 * bend), 0.1, 4) : 4,
                 leap = longest_leap(q);
    if (s->best_alpha) {
        const int unhindered = !longest(q->multipliers, q->rows) && !violated && !s->merit && !leap;
        const int far = fabs(ratio - 1) > (s->tries == 1 ? 0.1 : 0.3);
        if (unhindered && improved && far && s->tries < 12 && value > -INFINITY) {
            try_at(q, s->alpha * ratio);
            if (memcmp(q->trial, q->best, 8 * q->dim)) return;
        }
        move_on(q);
    } else if (leap) {
        s->leap = floor(leap / 2);
        begin_line(q);
    } else if (s->tries < 12 && expected > 4 * resolution(q)) {
        try_at(q, s->alpha * (value < INFINITY ? least(ratio, 0.5) : 0.4));
    } else {
        change_level(q, s->predicted < 1e3 * resolution(q));
    }
}

/* Broyden's update keeps the slopes good enough for the next try. */
static void take_restored(const sqp_view *q, const double *at) {
    double *step = memset(q->spare, 0, 8 * q->stride);
    const double before = violation(q, q->at_x), after = violation(q, at);
    for (size_t j = 0; j < q->dim; j++)
        if (q->scale[j] > 0) step[j] = (q->trial[j] - q->x[j]) / q->scale[j];
    const double squared = dot(step, step, q->stride);
    for (size_t i = 1; squared > 1e-16 && i <= q->count; i++) {
        double *slope = q->slopes + i * q->stride;
        const double missed = at[i] - q->at_x[i] - dot(slope, step, q->stride);
        if (!is_defined(missed)) continue;
        add_scaled(slope, missed / squared, step, q->stride);
        q->lengths[i] = sqrt(dot(slope, slope, q->stride));
    }
    memcpy(q->x, q->trial, 8 * q->stride);
    memcpy(q->at_x, at, 8 * q->width);
    const int promising = after < 0.7 * before || after < 1e-9;
    if (!(after > 0 && promising && ++q->s->tries < 12 && ISA(sqp_restore)(q)))
        q->s->stage = SQP_DONE;
}

static void tell(gpa_population *p, const double *scores) {
    const sqp_view q = view(p);
    for (size_t i = 0; i < p->asked; i++)
        gpa_population_offer(p, q.probes + i * p->stride, scores[i]);
    if (q.s->stage == SQP_RESTORE)
        take_restored(&q, p->outputs);
    else if (q.s->stage == SQP_LINE)
        take_trial(&q, p->outputs);
    else if (ISA(sqp_take_probes)(&q, p->outputs))
        take_slopes(&q);
    else
        q.s->stage = SQP_REPROBE;
    if (q.s->stage == SQP_DONE) review_integers(&q);
}

const gpa_engine ISA(gpa_sqp) = {lay_out, start, ask, tell, NULL, NULL, NULL};
