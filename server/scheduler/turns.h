/* Whose turn it is. Nothing here changes a task.
 *
 * A task starts when a worker is free or its owner holds none. So it waits only behind its owner's
 * tasks, and in case it is a quick one, it is tried beside them for a limited time. */
#ifndef SERVER_TURNS_H
#define SERVER_TURNS_H

#include "server/scheduler/task.h"

/* For a new task: after those of its owner, and in step with those of others. */
uint64_t next_turn(const scheduler *queue, const char *owner);

/* The task that gets a worker now, if any. It may be under way, on trial. */
task *next_for_worker(const scheduler *queue);

/* The task to be tried now, if any. With `stand_back`, none that is a rival for memory. */
task *next_for_trial(const scheduler *queue, bool stand_back);

/* How long its next trial lasts. */
double trial_seconds(const task *self, double now);

/* Its time ran out while it waited. It is tried at once, to give the answer that it has for that.
 */
bool is_overdue(const task *self, double now);

/* Whether it would be a rival for memory in its next trial. */
bool is_rival_on_trial(const task *self);

size_t others_in_transit(const scheduler *queue, const task *self);

/* A starved task is due when the tasks that it failed beside have ended, or the bytes that it
 * failed beside have shrunk. Until then it holds nobody up. */
task *due_starved_task(const scheduler *queue);

#endif
