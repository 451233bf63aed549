/* The running daemon: what every part of it shares. It belongs to the loop thread; workers use only
 * `settings`, `memory`, `complexes` and `spooled`. */
#ifndef SERVER_SERVICE_H
#define SERVER_SERVICE_H

#include "server/access/keys.h"
#include "server/access/tls.h"
#include "server/jobs/scheduler.h"
#include "server/metrics.h"
#include "server/process/socket.h"

typedef enum service_state {
    SERVICE_READY,
    SERVICE_LEAVING,  /* /readyz fails, so that a proxy turns away; work is still taken */
    SERVICE_DRAINING, /* new work is refused */
    SERVICE_CLOSING   /* what was left has been cancelled */
} service_state;

typedef struct service {
    config settings;
    listener address;
    uv_loop_t loop;
    service_state state;
    double state_since;

    budget memory;
    registry *complexes;
    scheduler queue;
    atomic_size_t spooled; /* bytes in spool files */
    keys *known;           /* NULL without --api-keys */
    certificate *tls;      /* NULL without --tls-cert */
    metrics figures;
    uint64_t instance, jobs_named; /* random, and a count: together a job's id */

    struct MHD_Daemon *http;
    uv_poll_t http_events;
    uv_idle_t http_backlog;
    uv_timer_t sweeper;
    TAILQ_HEAD(, client) clients;
    TAILQ_HEAD(, exchange) exchanges; /* oldest first */
    LIST_HEAD(, lingerer) lingerers;
    size_t client_count, lingering_count;
    size_t waiting_bodies;

    int signal_descriptor;
    uv_poll_t signals;
    uv_timer_t stopper;

    uv_timer_t upkeep;
    uint64_t upkeep_ticks;
} service;

/* Serves until told to stop. A failure to start is one line in the context. */
hecs_status service_run(hecs_context *context, const config *settings);

#endif
