/* Sharing one call's work with the idle threads of a hecs_threads. */
#ifndef HECS_SUPPORT_THREADS_H
#define HECS_SUPPORT_THREADS_H

#include "hecs.h"

typedef hecs_status (*hecs_task)(hecs_context *context, void *argument, size_t index);

/* Runs task(0 .. count - 1) on this thread and on any that are idle, each with its own copy of the
 * context. The first failure stops new tasks and is returned, with its message. Tasks must not wait
 * for each other. Allocates nothing, and may be nested. */
hecs_status hecs_parallel_for(hecs_context *context, size_t count, hecs_task task, void *argument);

/* Bracket a long computation, so that its thread counts as at work. They nest. */
void hecs_threads_enter(const hecs_context *context);
void hecs_threads_leave(const hecs_context *context);

/* How many threads a hecs_parallel_for would get now, this one included. */
int hecs_threads_available(const hecs_context *context);

#endif
