#define _POSIX_C_SOURCE 200809L
#include "pool.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "clock.h"

/* All in seconds. */
#define LEAST_SHARE 16e-6 /* of work for each thread */
#define TRANSFER 6e-9    /* a row must take this for each coordinate, to repay moving it */
#define AWAKE 5e-4       /* that a helper waits for the next batch before it sleeps */
#define FIRST_CREDIT 5e-4
#define MOST_CREDIT 1e-2
#define FIRST_PAUSE 2e-3
#define LONGEST_PAUSE 0.5

#define TIMED_ALONE 128  /* one batch in so many, to know what sharing gains */
#define TIMED_BRIEF 32   /* likewise where batches are far too brief to share */
#define UNEVEN_PIECES 5  /* for each thread */
#define PREFETCHED 2048  /* numbers of a piece */
#define STACK (8u << 20) /* what a main thread usually has; macOS gives others far less */

struct gpa_pool {
    /* The caller writes the first three while no piece is out, and a helper reads them only while
       it holds one. */
    gpa_batch batch;
    size_t pieces, grains;
    /* Each has a cache line to itself, since threads spin on them. */
    _Alignas(64) atomic_size_t unclaimed;
    _Alignas(64) atomic_size_t unfinished;

    _Alignas(64) atomic_size_t sleepers;
    atomic_bool closing;
    pthread_mutex_t lock;
    pthread_cond_t alarm;
    size_t alarms; /* under the lock */

    /* The rest is the caller's own. */
    _Alignas(64) size_t threads, helpers, shared, since_timed;
    double pace;   /* the time for one grain, when working alone */
    double credit; /* the time that sharing has lately saved */
    double pause, resume_at;
    int too_brief;
    pthread_t helper[];
};

/* One step of a wait. A long one offers the core now and then, in case a thread needs it. */
static void relax(size_t step) {
    if (step > 512 && step % 128 == 127) sched_yield();
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* The first row of a piece. Where rows differ in cost, pieces shrink towards the end, so that the
   threads finish together. */
static size_t start_of(const gpa_pool *pool, size_t piece) {
    const size_t all = pool->pieces, left = all - piece;
    const size_t after =
        pool->batch.uneven ? pool->grains * left * left / (all * all) : pool->grains * left / all;
    const size_t row = (pool->grains - after) * pool->batch.grain;
    return row < pool->batch.points.count ? row : pool->batch.points.count;
}

static void do_piece(gpa_pool *pool, size_t piece) {
    const gpa_trials *rows = &pool->batch.points;
    const size_t first = start_of(pool, piece), end = start_of(pool, piece + 1);
    /* A helper's rows lie in the caller's cache, and come sooner when asked for all at once. */
    for (size_t i = 0; i < (end - first) * rows->stride && i < PREFETCHED; i += 8)
        __builtin_prefetch(rows->x + first * rows->stride + i);
    pool->batch.work(pool->batch.context, first, end);
    atomic_fetch_sub(&pool->unfinished, 1);
}

/* Does one piece, unless all are claimed. */
static int take_piece(gpa_pool *pool) {
    size_t left = atomic_load(&pool->unclaimed);
    while (left && !atomic_compare_exchange_weak(&pool->unclaimed, &left, left - 1)) continue;
    if (left) do_piece(pool, pool->pieces - left);
    return left > 0;
}

static void sleep_until_needed(gpa_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->sleepers, 1);
    for (const size_t heard = pool->alarms;
         heard == pool->alarms && !atomic_load(&pool->unclaimed) && !atomic_load(&pool->closing);)
        pthread_cond_wait(&pool->alarm, &pool->lock);
    atomic_fetch_sub(&pool->sleepers, 1);
    pthread_mutex_unlock(&pool->lock);
}

static void wake_all(gpa_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    pool->alarms++;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->alarm);
}

static void *help(void *given) {
    gpa_pool *pool = given;
    double idle_since = gpa_now();
    for (size_t step = 0; !atomic_load(&pool->closing); step++) {
        if (take_piece(pool)) {
            step = 0;
            idle_since = gpa_now();
        } else if (step % 128 || gpa_now() - idle_since < AWAKE) {
            relax(step);
        } else {
            sleep_until_needed(pool);
            idle_since = gpa_now();
        }
    }
    return NULL;
}

/* If the system refuses a thread, the pool makes do with those that it has. */
static void start_helpers(gpa_pool *pool, size_t wanted) {
    pthread_attr_t attributes;
    if (pool->helpers >= wanted || pthread_attr_init(&attributes)) return;
    pthread_attr_setstacksize(&attributes, STACK);
    while (pool->helpers < wanted &&
           !pthread_create(pool->helper + pool->helpers, &attributes, help, pool))
        pool->helpers++;
    if (pool->helpers < wanted) pool->threads = pool->helpers + 1;
    pthread_attr_destroy(&attributes);
}

/* Returns whether any helper took part. */
static int share(gpa_pool *pool, const gpa_batch *batch, size_t grains, size_t threads) {
    start_helpers(pool, threads - 1);
    pool->batch = *batch;
    pool->grains = grains;
    const size_t wanted = batch->uneven ? UNEVEN_PIECES * threads : threads;
    pool->pieces = wanted < grains ? wanted : grains;
    pool->shared++;
    atomic_store_explicit(&pool->unfinished, pool->pieces, memory_order_relaxed);
    atomic_store(&pool->unclaimed, pool->pieces - 1);
    if (atomic_load(&pool->sleepers) + threads - 1 > pool->helpers) wake_all(pool);
    do_piece(pool, 0);
    size_t own = 1;
    while (take_piece(pool)) own++;
    for (size_t step = 0; atomic_load(&pool->unfinished); step++) relax(step);
    return own < pool->pieces;
}

/* Once sharing has lost what it had saved, the caller works alone for a pause, which doubles each
   time. That happens when other programs have the cores, or the function holds a lock. */
static void account(gpa_pool *pool, double saved, double now) {
    pool->credit = fmin(pool->credit + saved, MOST_CREDIT);
    if (pool->credit == MOST_CREDIT) pool->pause = FIRST_PAUSE;
    if (pool->credit >= 0) return;
    pool->resume_at = now + pool->pause;
    pool->pause = fmin(2 * pool->pause, LONGEST_PAUSE);
    pool->credit = FIRST_CREDIT;
}

void gpa_pool_run(gpa_pool *pool, const gpa_batch *batch) {
    const size_t grains = (batch->points.count + batch->grain - 1) / batch->grain;
    if (!pool || grains < 2 || (pool->too_brief && ++pool->since_timed < TIMED_BRIEF)) {
        batch->work(batch->context, 0, batch->points.count);
        return;
    }
    const double began = gpa_now(), alone = pool->pace * (double)grains;
    const size_t threads =
        (size_t)fmin(fmin((double)pool->threads, (double)grains), alone / LEAST_SHARE);
    if (threads > 1 && alone > TRANSFER * (double)(batch->points.count * batch->points.stride) &&
        began >= pool->resume_at && ++pool->since_timed < TIMED_ALONE) {
        /* Help has a cost that shows only later, when the caller writes to the rows again. */
        const double worth = share(pool, batch, grains, threads) ? 0.8 * alone : alone;
        const double now = gpa_now();
        account(pool, worth - (now - began), now);
        return;
    }
    batch->work(batch->context, 0, batch->points.count);
    const double took = gpa_now() - began;
    /* It rises gradually, so that one interruption does not pass for a slow function. */
    pool->pace = fmin(took / (double)grains, 1.5 * pool->pace + 5e-7);
    pool->too_brief = took < LEAST_SHARE;
    pool->since_timed = 0;
}

typedef struct {
    const gpa_problem *problem;
    const gpa_trials *trials;
    double *values;
} evaluation;

static void evaluate_rows(void *context, size_t first, size_t end) {
    const evaluation *e = context;
    const size_t stride = e->trials->stride;
    const gpa_trials rows = {e->trials->x + first * stride, end - first, stride, NULL, NULL};
    e->problem->suite->evaluate(e->problem, &rows, NULL, e->values + first);
}

void gpa_pool_evaluate(gpa_pool *pool, const gpa_problem *problem, const gpa_trials *trials,
                       double *values) {
    evaluation e = {problem, trials, values};
    /* The suites take a vector of points at a time, and all points cost alike. */
    gpa_pool_run(pool, &(gpa_batch){evaluate_rows, &e, *trials, .grain = gpa_padded(1)});
}

gpa_pool *gpa_pool_make(size_t threads) {
    gpa_pool *pool = gpa_allocate_zeros((sizeof *pool + threads * sizeof(pthread_t)) / 8 + 1);
    if (!pool) return NULL;
    pool->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    pool->alarm = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pool->threads = threads;
    pool->credit = FIRST_CREDIT;
    pool->pause = FIRST_PAUSE;
    return pool;
}

size_t gpa_pool_shared(const gpa_pool *pool) { return pool->shared; }

void gpa_pool_free(gpa_pool *pool) {
    if (!pool) return;
    atomic_store(&pool->closing, 1);
    wake_all(pool);
    for (size_t i = 0; i < pool->helpers; i++) pthread_join(pool->helper[i], NULL);
    pthread_cond_destroy(&pool->alarm);
    pthread_mutex_destroy(&pool->lock);
    gpa_free(pool);
}
