#include "server/scheduler/pool.h"

#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "hecs_support.h"

typedef struct member {
    pool *threads;
    uv_thread_t thread;
    sem_t called;
    void *argument; /* NULL tells it to end */
    atomic_bool finished;
    struct member *next_resting;
} member;

struct pool {
    uv_async_t news;
    pool_options options;
    member *resting;
    size_t size;
    member members[];
};

static void *next_argument(member *self)
{
    while (sem_wait(&self->called) != 0 && errno == EINTR) {
    }
    return self->argument;
}

static void serve(void *user)
{
    member *self = user;
    for (void *argument = next_argument(self); argument != NULL; argument = next_argument(self)) {
        self->threads->options.work(argument);
        self->finished = true;
        (void)uv_async_send(&self->threads->news);
    }
}

static void rest(member *self)
{
    self->next_resting = self->threads->resting;
    self->threads->resting = self;
}

static void collect(uv_async_t *handle)
{
    pool *threads = handle->data;
    for (size_t index = 0; index < threads->size; index++) {
        member *self = &threads->members[index];
        if (self->finished) {
            self->finished = false;
            rest(self);
            threads->options.after(self->argument);
        }
    }
}

/* Returns libuv's error, or 0. */
static int add_thread(pool *threads)
{
    member *self = &threads->members[threads->size];
    self->threads = threads;
    (void)sem_init(&self->called, 0, 0); /* fails only for a count past the largest */
    const int error = uv_thread_create(&self->thread, serve, self);
    if (error == 0) {
        threads->size++;
        rest(self);
    }
    return error;
}

bool pool_find_thread(pool *threads)
{
    return threads->resting != NULL ||
           (threads->size < threads->options.most && add_thread(threads) == 0);
}

void pool_run(pool *threads, void *argument)
{
    member *self = threads->resting;
    threads->resting = self->next_resting;
    self->argument = argument;
    (void)sem_post(&self->called);
}

hecs_status pool_open(hecs_context *context, uv_loop_t *loop, pool_options options, pool **opened)
{
    pool *threads =
        hecs_allocate_zeroed(context, 1, sizeof *threads + options.most * sizeof(member));
    *opened = threads;
    if (threads == NULL) {
        return HECS_NO_MEMORY;
    }
    threads->options = options;
    threads->news.data = threads;
    int error = uv_async_init(loop, &threads->news, collect);
    while (error == 0 && threads->size < options.least) {
        error = add_thread(threads);
    }
    return error == 0 ? HECS_OK
                      : hecs_fail(context, HECS_FAILED, "cannot start %zu threads: %s",
                                  options.least, uv_strerror(error));
}

void pool_close(pool *threads)
{
    for (size_t index = 0; threads != NULL && index < threads->size; index++) {
        member *self = &threads->members[index];
        self->argument = NULL;
        (void)sem_post(&self->called);
        (void)uv_thread_join(&self->thread);
    }
    hecs_free(threads);
}
