#include "server/jobs/crew.h"

#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "hecs_support.h"

typedef enum member_state { RESTING, WORKING, AWAITED, FINISHED } member_state;

typedef struct member {
    crew *team;
    uv_thread_t thread;
    sem_t called, answered;
    void *argument; /* NULL tells it to end */
    _Atomic member_state state;
    struct member *next_resting;
} member;

struct crew {
    uv_async_t news;
    crew_step *work, *after;
    member *resting;
    size_t size;
    member members[];
};

static void wait_for(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0 && errno == EINTR) {
    }
}

static void serve(void *user)
{
    member *self = user;
    for (wait_for(&self->called); self->argument != NULL; wait_for(&self->called)) {
        self->team->work(self->argument);
        if (atomic_exchange(&self->state, FINISHED) == AWAITED) {
            (void)sem_post(&self->answered);
        } else {
            (void)uv_async_send(&self->team->news);
        }
    }
}

static void rest(member *self)
{
    self->state = RESTING;
    self->next_resting = self->team->resting;
    self->team->resting = self;
}

static void collect(member *self)
{
    if (self->state == FINISHED) {
        rest(self);
        self->team->after(self->argument);
    }
}

static void collect_all(uv_async_t *handle)
{
    crew *team = handle->data;
    for (size_t index = 0; index < team->size; index++) {
        collect(&team->members[index]);
    }
}

void crew_run(crew *team, void *argument, double seconds)
{
    member *self = team->resting;
    team->resting = self->next_resting;
    self->argument = argument;
    self->state = seconds > 0 ? AWAITED : WORKING;
    (void)sem_post(&self->called);
    if (seconds <= 0) {
        return;
    }
    const double end = hecs_now() + seconds;
    const struct timespec until = {(time_t)end, (long)(1e9 * (end - (double)(time_t)end))};
    if (sem_clockwait(&self->answered, CLOCK_MONOTONIC, &until) != 0) {
        member_state expected = AWAITED;
        if (atomic_compare_exchange_strong(&self->state, &expected, WORKING)) {
            return;
        }
        wait_for(&self->answered); /* it has just finished */
    }
    collect(self);
}

hecs_status crew_open(hecs_context *context, uv_loop_t *loop, size_t size, crew_step *work,
                      crew_step *after, crew **opened)
{
    crew *team = hecs_allocate_zeroed(context, 1, sizeof *team + size * sizeof(member));
    *opened = team;
    if (team == NULL) {
        return HECS_NO_MEMORY;
    }
    team->work = work;
    team->after = after;
    team->news.data = team;
    int error = uv_async_init(loop, &team->news, collect_all);
    while (error == 0 && team->size < size) {
        member *self = &team->members[team->size];
        self->team = team;
        (void)sem_init(&self->called, 0, 0); /* fails only for a count past the largest */
        (void)sem_init(&self->answered, 0, 0);
        rest(self);
        error = uv_thread_create(&self->thread, serve, self);
        team->size += error == 0;
    }
    return error == 0 ? HECS_OK
                      : hecs_fail(context, HECS_FAILED, "cannot start %zu threads: %s", size,
                                  uv_strerror(error));
}

void crew_close(crew *team)
{
    for (size_t index = 0; team != NULL && index < team->size; index++) {
        member *self = &team->members[index];
        self->argument = NULL;
        (void)sem_post(&self->called);
        (void)uv_thread_join(&self->thread);
    }
    hecs_free(team);
}
