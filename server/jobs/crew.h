/* The threads that run jobs. libuv's own pool would take its threads in rotation, each with a cold
 * cache, and report only through the loop; for a tiny solve that costs more than the solve. Here
 * the thread that rested last goes first, and the loop may wait a moment for it.
 *
 * All of these are for the loop thread. */
#ifndef SERVER_CREW_H
#define SERVER_CREW_H

#include <uv.h>

#include "hecs.h"

typedef struct crew crew;
typedef void crew_step(void *argument);

/* `work` runs on one of `size` threads, and then `after` on the loop thread. Close it even after a
 * failure. */
hecs_status crew_open(hecs_context *context, uv_loop_t *loop, size_t size, crew_step *work,
                      crew_step *after, crew **opened);

/* Once nothing runs and the loop's handles are closed. Takes NULL. */
void crew_close(crew *team);

/* A thread must be free. If the work ends within `seconds`, which may be 0, `after` is called
 * before this returns. */
void crew_run(crew *team, void *argument, double seconds);

#endif
