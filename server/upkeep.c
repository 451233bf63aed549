#include "server/upkeep.h"

#include "hecs_support.h"
#include "server/process/heap.h"

enum {
    TICK_MILLISECONDS = 1000,
    SPARE_PAGE_SECONDS = 30,
    IDLE_COMPLEX_SECONDS = 300,
    TICKS_BETWEEN_UNLOADS = 30 /* each looks at every complex in memory */
};

static uv_timer_t upkeep;
static uint64_t ticks;

static void tick(uv_timer_t *timer)
{
    service *daemon = timer->data;
    if (++ticks % TICKS_BETWEEN_UNLOADS == 0) {
        registry_unload_idle(daemon->complexes, hecs_now() - IDLE_COMPLEX_SECONDS);
    }
    hecs_pages_expire(SPARE_PAGE_SECONDS);
    if (daemon->queue.running_count + daemon->queue.waiting_count ==
        0) { /* or else a worker will, and hold nobody up */
        heap_trim(daemon->memory.used);
    }
}

hecs_status upkeep_open(hecs_context *context, service *daemon)
{
    upkeep.data = daemon;
    if (uv_timer_init(&daemon->loop, &upkeep) != 0 ||
        uv_timer_start(&upkeep, tick, TICK_MILLISECONDS, TICK_MILLISECONDS) != 0) {
        return hecs_fail(context, HECS_FAILED, "cannot set up a timer");
    }
    return HECS_OK;
}
