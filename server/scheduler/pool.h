/* The threads that run tasks. libuv's own pool has a fixed size, and takes its threads in rotation,
 * each with a cold cache; for a tiny solve that costs more than the solve. Here the thread that
 * rested last goes first, and one is started when none rests.
 *
 * All of these are for the loop thread. */
#ifndef SERVER_POOL_H
#define SERVER_POOL_H

#include <uv.h>

#include "hecs.h"

typedef struct pool pool;
typedef void pool_step(void *argument);

typedef struct pool_options {
    size_t least, most; /* threads */
    pool_step *work;    /* on one of them */
    pool_step *after;   /* and then on the loop thread */
} pool_options;

/* Close it even after a failure. */
hecs_status pool_open(hecs_context *context, uv_loop_t *loop, pool_options options, pool **opened);

/* Once nothing runs and the loop's handles are closed. Takes NULL. */
void pool_close(pool *threads);

/* Whether a thread is free for pool_run. It starts one if need be. */
bool pool_find_thread(pool *threads);

void pool_run(pool *threads, void *argument);

#endif
