
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "hecs_support.h"

/* Waking a sleeping thread costs more than a small kernel, so waiters spin this long first. */
static const double spin_seconds = 200e-6;

/* One hecs_parallel_for; it lives on its caller's stack. */
typedef struct offer {
    struct offer *next;
    const struct offer *parent; /* the one whose task made this one */
    hecs_task task;
    void *argument;
    size_t count;
    hecs_context inherited;
    hecs_context *caller;
    atomic_size_t claimed;
    atomic_size_t helpers;
    atomic_bool failed;
} offer;

struct hecs_threads {
    pthread_mutex_t lock;
    pthread_cond_t offered;
    pthread_cond_t changed; /* a helper has left an offer, or a task has made one */
    offer *offers;
    atomic_size_t generation; /* changes whenever a sleeping helper should look again */
    atomic_int at_work;
    int count, started;
    bool stopping;
    pthread_t helpers[];
};

static _Thread_local int entered;
static _Thread_local const offer *running;

static void spin_while_equal(const atomic_size_t *word, size_t value)
{
    const double until = hecs_now() + spin_seconds;
    while (atomic_load(word) == value && hecs_now() < until) {
    }
}

static void run_tasks(offer *work, const hecs_threads *pool_of_helper)
{
    hecs_context context = work->inherited;
    const offer *outer = running;
    running = work;
    /* A helper steps back as soon as other callers need the cores. */
    while (!atomic_load(&work->failed) &&
           (pool_of_helper == NULL || pool_of_helper->at_work <= pool_of_helper->count)) {
        const size_t index = atomic_fetch_add(&work->claimed, 1);
        if (index >= work->count) {
            break;
        }
        const hecs_status status = work->task(&context, work->argument, index);
        if (status != HECS_OK && !atomic_exchange(&work->failed, true)) {
            work->caller->status = status;
            work->caller->needed_bytes = context.needed_bytes;
            memcpy(work->caller->message, context.message, sizeof context.message);
        }
    }
    running = outer;
}

static bool descends(const offer *work, const offer *ancestor)
{
    while (work != NULL && work != ancestor) {
        work = work->parent;
    }
    return work == ancestor;
}

/* An offer with tasks left: any if a core is idle, or else one that is part of `own`. */
static offer *open_offer(const hecs_threads *pool, const offer *own)
{
    offer *work = own != NULL || pool->at_work < pool->count ? pool->offers : NULL;
    while (work != NULL && (work->claimed >= work->count || work->failed || !descends(work, own))) {
        work = work->next;
    }
    return work;
}

/* Called with the lock. The thread that waits for `own` already counts as at work. */
static void take_part(hecs_threads *pool, offer *work, const offer *own)
{
    const size_t generation = pool->generation;
    work->helpers++;
    pool->at_work += own == NULL;
    pthread_mutex_unlock(&pool->lock);
    run_tasks(work, own == NULL ? pool : NULL);
    pthread_mutex_lock(&pool->lock);
    pool->at_work -= own == NULL;
    work->helpers--;
    pthread_cond_broadcast(&pool->changed);
    if (open_offer(pool, own) == NULL) {
        pthread_mutex_unlock(&pool->lock);
        spin_while_equal(&pool->generation, generation);
        pthread_mutex_lock(&pool->lock);
    }
}

static void *help(void *argument)
{
    hecs_threads *pool = argument;
    entered = 1;
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        offer *work = open_offer(pool, NULL);
        if (work == NULL) {
            pthread_cond_wait(&pool->offered, &pool->lock);
        } else {
            take_part(pool, work, NULL);
        }
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

void hecs_threads_enter(const hecs_context *context)
{
    if (context->threads != NULL && entered++ == 0) {
        context->threads->at_work++;
    }
}

void hecs_threads_leave(const hecs_context *context)
{
    hecs_threads *pool = context->threads;
    if (pool != NULL && --entered == 0) {
        pthread_mutex_lock(&pool->lock);
        pool->at_work--;
        if (pool->offers != NULL) {
            pthread_cond_signal(&pool->offered);
        }
        pthread_mutex_unlock(&pool->lock);
    }
}

int hecs_threads_available(const hecs_context *context)
{
    const hecs_threads *pool = context->threads;
    const int available = pool == NULL ? 1 : pool->count - pool->at_work + (entered > 0);
    return available > 1 ? available : 1;
}

/* While it waits, the caller helps with its helpers' own loops. Another call's could be long. */
static void withdraw(hecs_threads *pool, offer *work)
{
    const size_t helpers = work->helpers;
    if (helpers > 0) {
        spin_while_equal(&work->helpers, helpers);
    }
    pthread_mutex_lock(&pool->lock);
    offer **link = &pool->offers;
    while (*link != work) {
        link = &(*link)->next;
    }
    *link = work->next;
    while (work->helpers > 0) {
        offer *part = open_offer(pool, work);
        if (part == NULL) {
            pthread_cond_wait(&pool->changed, &pool->lock);
        } else {
            take_part(pool, part, work);
        }
    }
    pthread_mutex_unlock(&pool->lock);
}

hecs_status hecs_parallel_for(hecs_context *context, size_t count, hecs_task task, void *argument)
{
    hecs_threads *pool = context->threads;
    if (pool == NULL || pool->started == 0 || count < 2) {
        for (size_t index = 0; index < count; index++) {
            HECS_TRY(task(context, argument, index));
        }
        return HECS_OK;
    }
    offer work = {.parent = running,
                  .task = task,
                  .argument = argument,
                  .count = count,
                  .inherited = *context,
                  .caller = context};
    hecs_threads_enter(context);
    pthread_mutex_lock(&pool->lock);
    work.next = pool->offers;
    pool->offers = &work;
    if (pool->at_work < pool->count) {
        pthread_cond_broadcast(&pool->offered);
    }
    if (work.parent != NULL) {
        pthread_cond_broadcast(&pool->changed);
    }
    pthread_mutex_unlock(&pool->lock);
    pool->generation++;
    run_tasks(&work, NULL);
    withdraw(pool, &work);
    hecs_threads_leave(context);
    return work.failed ? context->status : HECS_OK;
}

hecs_status hecs_threads_create(hecs_context *context, int count, hecs_threads **threads)
{
    *threads = NULL;
    if (count < 1) {
        return hecs_fail(context, HECS_INVALID, "%d threads; expected at least 1", count);
    }
    hecs_threads *pool =
        hecs_allocate_zeroed(context, 1, sizeof *pool + (size_t)count * sizeof(pthread_t));
    if (pool == NULL) {
        return HECS_NO_MEMORY;
    }
    pool->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    pool->offered = pool->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pool->count = count;
    for (; pool->started < count - 1; pool->started++) {
        const int error = pthread_create(&pool->helpers[pool->started], NULL, help, pool);
        if (error != 0) {
            hecs_threads_destroy(pool);
            return hecs_fail(context, HECS_FAILED, "cannot start %d threads (errno %d)", count,
                             error);
        }
    }
    *threads = pool;
    return HECS_OK;
}

void hecs_threads_destroy(hecs_threads *threads)
{
    if (threads == NULL) {
        return;
    }
    pthread_mutex_lock(&threads->lock);
    threads->stopping = true;
    pthread_cond_broadcast(&threads->offered);
    pthread_mutex_unlock(&threads->lock);
    for (int index = 0; index < threads->started; index++) {
        pthread_join(threads->helpers[index], NULL);
    }
    hecs_free(threads);
}
