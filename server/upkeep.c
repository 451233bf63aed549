#include "server/upkeep.h"

#include "hecs_support.h"
#include "server/process/heap.h"

enum {
    TICK_MILLISECONDS = 1000,
    SPARE_PAGE_SECONDS = 5,
    IDLE_COMPLEX_SECONDS = 300,
    TICKS_BETWEEN_UNLOADS = 30 /* each looks at every complex in memory */
};

static void tick(uv_timer_t *timer)
{
    service *daemon = timer->data;
    if (++daemon->upkeep_ticks % TICKS_BETWEEN_UNLOADS == 0) {
        registry_unload_idle(daemon->complexes, hecs_now() - IDLE_COMPLEX_SECONDS);
    }
    hecs_pages_expire(SPARE_PAGE_SECONDS);
    if (TAILQ_EMPTY(&daemon->exchanges)) { /* or else a worker will, and hold nobody up */
        heap_trim(daemon->memory.used);
    }
}

hecs_status upkeep_open(hecs_context *context, service *daemon)
{
    daemon->upkeep.data = daemon;
    if (uv_timer_init(&daemon->loop, &daemon->upkeep) != 0 ||
        uv_timer_start(&daemon->upkeep, tick, TICK_MILLISECONDS, TICK_MILLISECONDS) != 0) {
        return hecs_fail(context, HECS_FAILED, "cannot set up a timer");
    }
    return HECS_OK;
}
