/* What the scheduler runs, and its queues. Everything here belongs to the loop thread, but for a
 * task's `run` and the atomics. */
#ifndef SERVER_TASK_H
#define SERVER_TASK_H

#include <sys/queue.h>

#include "server/budget.h"
#include "server/scheduler/pool.h"

typedef struct scheduler scheduler;

typedef enum task_state { TASK_IDLE, TASK_QUEUED, TASK_STARVED, TASK_RUNNING } task_state;

typedef struct task {
    /* On a worker. It is called again if it was unwound, and must then start afresh. */
    hecs_status (*run)(void *user, hecs_context *context);
    /* On the loop thread, once for each submission. It may free the task or submit it again. */
    void (*done)(void *user, hecs_status status);
    /* On the loop thread, if the task was cancelled or ran out of time but is in a step that cannot
     * be interrupted. `done` follows when that ends. */
    void (*stuck)(void *user);
    void *user;
    const char *owner;
    size_t size; /* the bytes of its input and its complex: a hint of how long it takes */
    size_t held; /* its own part of the scheduler's `in_transit` */
    bool slight; /* it needs a negligible part of the budget */

    /* For others to read. */
    bool crowded; /* with HECS_NO_MEMORY: it might fit once other requests have gone */
    task_state state;
    double waited;
    _Atomic(const char *) stage;
    _Atomic int64_t iteration;
    _Atomic double residual;

    scheduler *queue;
    TAILQ_ENTRY(task) link;
    const hecs_context *context; /* while it runs */
    hecs_status status;
    uint64_t turn;
    double since; /* when it entered its state */

    int trials;               /* that it has begun */
    _Atomic double trial_end; /* 0 unless it is on trial */
    atomic_bool stopping;
    /* When it should stop, until it has seen that for itself; else 0. */
    _Atomic double deadline;
    double cancelled_at; /* or 0 */
    bool overdue;        /* it has been tried for its deadline's sake */
    bool reported_stuck;

    /* How long it starves before it tries again regardless, and how long it is then reserved. */
    double patience;
    size_t transit_at_failure; /* others' bytes when it failed alone, or 0 */
    size_t needed_bytes;
    bool rival;        /* for memory: all but a slight task in its first trial */
    atomic_bool alone; /* no rival has run beside this attempt */
    bool reserved;     /* it was starved, so no rival may start */
} task;

struct scheduler {
    budget *memory;
    pool *threads;
    hecs_threads *helpers; /* which help a task while workers are idle */
    size_t workers;
    size_t spare_threads; /* for owners that hold no worker, and for trials */
    double max_seconds;   /* that a task may run, or 0 */
    TAILQ_HEAD(, task) waiting, running;
    size_t waiting_count, running_count;
    /* The bytes of request bodies and of answers being sent, kept up to date by their holders. */
    atomic_size_t in_transit;
    uint64_t turn;
    uint64_t trials, unwound, memory_waits;
    uv_timer_t timer;
};

#endif
