/* Who runs next. Everything here belongs to the loop thread, but for a job's `run` and its atomics.
 *
 * `workers` jobs run at a time, taken from the keys in turn. When long jobs hold every worker, a
 * waiting job may try a spare lane for a short time. If that is not enough it is unwound, rather
 * than paused, since a paused job would keep its memory and the factors that it is building.
 *
 * A job that finds no memory is unwound too, and runs again by itself once the others are done. */
#ifndef SERVER_SCHEDULER_H
#define SERVER_SCHEDULER_H

#include <sys/queue.h>
#include <uv.h>

#include "server/budget.h"
#include "server/jobs/crew.h"

typedef struct scheduler scheduler;
typedef struct job job;

/* A job of this size is likely to take microseconds. */
enum { JOB_TINY_BYTES = 32 << 10 };

typedef enum job_state { JOB_IDLE, JOB_QUEUED, JOB_STARVED, JOB_RUNNING } job_state;

struct job {
    /* On a worker. It is called again if it was unwound, and must then start afresh. */
    hecs_status (*run)(void *user, hecs_context *context);
    /* On the loop thread, once for each submission. It may free the job or submit it again. */
    void (*done)(void *user, hecs_status status);
    void *user;
    const char *owner;
    size_t size; /* the bytes of its input and its complex: a hint of how long it takes */
    /* When its `timeout` is thought to pass, or 0. It is then run out of turn, to say so itself. */
    _Atomic double deadline;
    size_t held; /* its own part of the scheduler's `in_transit` */
    bool slight; /* it needs a negligible part of the budget */
    bool brief;  /* it may be over, and `done` called, before scheduler_submit returns */

    /* For others to read. */
    bool crowded; /* with HECS_NO_MEMORY: it might fit once other requests have gone */
    job_state state;
    double waited;
    _Atomic(const char *) stage;
    _Atomic int64_t iteration;
    _Atomic double residual;

    scheduler *queue;
    TAILQ_ENTRY(job) link;
    const hecs_context *context; /* while it runs */
    uint64_t turn;
    int lane, lanes_tried;
    double since; /* when it entered its state */
    /* How long it starves before it tries again regardless, and how long it is then reserved. */
    double patience;
    size_t transit_at_failure; /* others' bytes when it failed alone, or 0 */
    size_t needed_bytes;
    _Atomic double until; /* the end of its time in a spare lane, or 0 */
    hecs_status status;
    bool alone;    /* no rival has run beside this attempt */
    bool reserved; /* it was starved, so no rival may start */
    atomic_bool stopping;
    bool cancelled;
};

struct scheduler {
    budget *memory;
    crew *team;            /* a thread for each place in a lane */
    hecs_threads *threads; /* which help a job while workers are idle */
    size_t workers;
    TAILQ_HEAD(, job) waiting, running;
    size_t waiting_count, running_count;
    /* The bytes of request bodies and of answers being sent, kept up to date by their holders. */
    size_t in_transit;
    uint64_t turn;
    uint64_t overtakes, unwound, memory_waits;
    uv_timer_t timer;
};

/* The scheduler must not move afterwards. */
hecs_status scheduler_open(hecs_context *context, scheduler *queue, uv_loop_t *loop, budget *memory,
                           size_t workers);
/* When no job is left and the loop's handles are closed. */
void scheduler_close(scheduler *queue);

void scheduler_submit(scheduler *queue, job *task);

/* `done` follows with HECS_CANCELLED, at once for a waiting job, unless the job ends first. */
void scheduler_cancel(job *task);

size_t scheduler_waiting_of(const scheduler *queue, const char *owner);

/* Whether so many bytes are too few to be what stands between a job and its memory. */
bool scheduler_negligible(const scheduler *queue, size_t bytes);

#endif
