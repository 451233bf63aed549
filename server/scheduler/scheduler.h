/* Runs tasks, in the order that turns.h gives.
 *
 * A task that must stop before it is done is unwound and run again later, rather than paused, since
 * a paused task would keep its memory and the factors that it is building. That happens at the end
 * of a trial, and when it finds no memory: then it runs again by itself once the others are done.
 */
#ifndef SERVER_SCHEDULER_H
#define SERVER_SCHEDULER_H

#include "server/scheduler/task.h"

/* Start from {.memory, .workers, .spare_threads, .max_seconds}. It must not move afterwards. */
hecs_status scheduler_open(hecs_context *context, scheduler *queue, uv_loop_t *loop);
/* When no task is left and the loop's handles are closed. */
void scheduler_close(scheduler *queue);

void scheduler_submit(scheduler *queue, task *self);

/* `done` follows with HECS_CANCELLED, at once for a waiting task, unless the task ends first. */
void scheduler_cancel(task *self);

size_t scheduler_waiting_of(const scheduler *queue, const char *owner);

/* Whether so many bytes are too few to be what stands between a task and its memory. */
bool scheduler_negligible(const scheduler *queue, size_t bytes);

#endif
