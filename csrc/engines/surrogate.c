/* Weighted least squares, as in Hansen's lq-CMA-ES (GECCO 2019). */
#include "engines/surrogate.h"

#include "math/cholesky.h"
#include "measures.h"

static size_t terms_of(size_t dim, size_t form) {
    return form == SURROGATE_FULL ? (dim + 1) * (dim + 2) / 2 : form ? 1 + form * dim : 0;
}

/* How many of the latest points a form draws on. */
static size_t span_of(size_t dim, size_t form) {
    return (form == SURROGATE_FULL ? 2 : 3) * terms_of(dim, form);
}

surrogate ISA(surrogate_carve)(size_t dim, size_t richest, size_t least_capacity, gpa_arena *state,
                               gpa_arena *scratch) {
    const size_t row = gpa_padded(dim), terms = terms_of(dim, richest),
                 square = richest ? dim * row : 0;
    surrogate m = {.dim = dim, .stride = row, .richest = richest, .width = gpa_padded(terms + 1)};
    m.capacity = !richest                                 ? 0
                 : span_of(dim, richest) > least_capacity ? span_of(dim, richest)
                                                          : least_capacity;
    m.s = gpa_take(state, sizeof *m.s / 8);
    m.points = gpa_take(state, m.capacity * row);
    m.values = gpa_take(state, m.capacity);
    m.origin = gpa_take(state, row);
    m.frame = gpa_take(state, square);
    m.coefficients = gpa_take(state, m.width);
    m.terms = gpa_take(scratch, m.capacity * m.width);
    m.normal = gpa_take(scratch, m.width * m.width);
    m.factor = gpa_take(scratch, m.width * m.width);
    m.right = gpa_take(scratch, m.width);
    m.local = gpa_take(scratch, row);
    m.spare = gpa_take(scratch, row);
    m.truth = gpa_take(scratch, m.capacity);
    m.guess = gpa_take(scratch, m.capacity);
    m.order = gpa_take(scratch, m.capacity);
    return m;
}

static size_t stored(const surrogate *m) { return (size_t)least(m->s->added, (double)m->capacity); }
static size_t slot_of(const surrogate *m, size_t age) {
    return ((size_t)m->s->added - 1 - age) % m->capacity;
}

void ISA(surrogate_add)(const surrogate *m, const double *x, double value) {
    m->s->added++;
    memcpy(m->points + slot_of(m, 0) * m->stride, x, 8 * m->stride);
    m->values[slot_of(m, 0)] = value;
}

void ISA(surrogate_whiten)(const double *upper, double *x, size_t dim) {
    const size_t row = gpa_padded(dim);
    for (size_t i = 0; i < dim; i++) {
        const size_t first = i / 8 * 8;
        const double solved = x[i] / upper[i * row + i];
        add_scaled(x + first, -solved, upper + i * row + first, row - first);
        x[i] = solved;
    }
}

/* 1, then each coordinate, each square and each product, times the weight. */
static void list_terms(const surrogate *m, const double *x, double weight, double *out) {
    const size_t form = (size_t)m->s->form;
    double *u = m->local;
    for (size_t j = 0; j < m->stride; j++) u[j] = x[j] - m->origin[j];
    ISA(surrogate_whiten)(m->frame, u, m->dim);
    memset(out, 0, 8 * gpa_padded(terms_of(m->dim, form) + 1));
    *out++ = weight;
    for (size_t j = 0; j < m->dim; j++) *out++ = weight * u[j];
    for (size_t j = 0; form >= SURROGATE_DIAGONAL && j < m->dim; j++) *out++ = weight * u[j] * u[j];
    for (size_t i = 1; form == SURROGATE_FULL && i < m->dim; i++)
        for (size_t j = 0; j < i; j++) *out++ = weight * u[i] * u[j];
}

void ISA(surrogate_fit)(const surrogate *m) {
    size_t form = m->richest, count = stored(m);
    while (form && 10 * count < 11 * terms_of(m->dim, form) + 10) form--;
    if (!(m->s->form = (double)form)) return;
    const size_t terms = terms_of(m->dim, form), width = gpa_padded(terms + 1);
    if (form < m->richest && count > span_of(m->dim, form)) count = span_of(m->dim, form);
    for (size_t age = 0; age < count; age++) m->truth[age] = m->values[slot_of(m, age)];
    const uint32_t *order = gpa_rank(m->truth, count, m->order);
    /* The worst quarter is left out, and the best counts most. The values are one more column. */
    const size_t used =
        (size_t)least(most(0.75 * (double)count, 1.1 * (double)terms + 1), (double)count);
    const double lowest = m->truth[order[0]], range = m->truth[order[used - 1]] - lowest;
    for (size_t k = 0; k < used; k++) {
        const double weight = 1 - 0.95 * (double)k / (double)(used - 1);
        list_terms(m, m->points + slot_of(m, order[k]) * m->stride, weight, m->terms + k * width);
        m->terms[k * width + terms] = weight * (m->truth[order[k]] - lowest) / range;
    }
    for (size_t first = 0; first < width; first += 24) {
        const size_t columns = first + 24 < width ? 24 : width - first;
        ISA(gpa_multiply)
        (&(gpa_product){m->terms + first, m->terms + first, m->normal + first * width + first,
                        terms + 1 - first, used, columns, 1, width, width});
    }
    for (size_t i = 0; i < terms; i++) m->normal[i * width + i] *= 1 + 1e-13;
    if (!(range > 0) || !cholesky(m->normal, m->factor, terms, width)) {
        m->s->form = SURROGATE_NONE;
        return;
    }
    memset(m->coefficients, 0, 8 * m->width);
    solve_lower(m->factor, m->normal + terms * width, m->coefficients, terms, width);
    solve_transposed(m->factor, m->coefficients, terms, width);
}

double ISA(surrogate_predict)(const surrogate *m, const double *x) {
    list_terms(m, x, 1, m->right);
    const size_t width = gpa_padded(terms_of(m->dim, (size_t)m->s->form));
    return -clamp(-dot(m->right, m->coefficients, width), -1e300, 1e300);
}

double ISA(surrogate_agreement)(const surrogate *m, size_t count) {
    if (count > stored(m)) count = stored(m);
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        m->truth[i] = m->values[slot_of(m, i)];
        m->guess[i] = ISA(surrogate_predict)(m, m->points + slot_of(m, i) * m->stride);
        for (size_t k = 0; k < i; k++)
            if (m->truth[i] != m->truth[k])
                sum += (m->truth[i] < m->truth[k]) == (m->guess[i] < m->guess[k]) ? 1 : -1;
    }
    return sum / (double)(count * (count - 1) / 2);
}

void ISA(surrogate_minimum)(const surrogate *m, double *x) {
    const size_t n = m->dim, row = m->stride, form = (size_t)m->s->form;
    const double *squares = m->coefficients + 1 + n, *products = squares + n;
    double *downhill = memset(m->spare, 0, 8 * row), *u = m->local;
    for (size_t i = 0; i < n; i++) {
        downhill[i] = -m->coefficients[1 + i];
        for (size_t j = 0; j < i; j++)
            m->normal[i * row + j] = form == SURROGATE_FULL ? *products++ : 0;
        m->normal[i * row + i] = form >= SURROGATE_DIAGONAL ? 2 * squares[i] : 0;
    }
    /* Where the fit is not convex, it is lifted until its minimum is about a sample's length away.
     */
    double lift = sqrt(dot(downhill, downhill, row) / (double)n) / 8 + 1e-300;
    for (int tries = 0; !cholesky(m->normal, m->factor, n, row); tries++, lift *= 2) {
        if (tries == 30) {
            memcpy(x, m->origin, 8 * row);
            return;
        }
        for (size_t i = 0; i < n; i++) m->normal[i * row + i] += lift;
    }
    solve_lower(m->factor, downhill, u, n, row);
    solve_transposed(m->factor, u, n, row);
    memcpy(x, m->origin, 8 * row);
    for (size_t i = 0; i < n; i++) add_scaled(x, u[i], m->frame + i * row, row);
}
