/* What all jobs share. It belongs to the loop thread; workers use only `settings`, `memory`,
 * `complexes`, `ranks`, `spooled` and the queue's `in_transit`. */
#ifndef SERVER_SERVICE_H
#define SERVER_SERVICE_H

#include "server/access/keys.h"
#include "server/backend/ranks.h"
#include "server/jobs/metrics.h"
#include "server/process/config.h"
#include "server/scheduler/scheduler.h"

typedef enum service_state {
    SERVICE_READY,
    SERVICE_LEAVING,  /* /readyz fails, so that a proxy turns away; work is still taken */
    SERVICE_DRAINING, /* new work is refused */
    SERVICE_CLOSING   /* what was left has been cancelled */
} service_state;

typedef struct service {
    config settings;
    uv_loop_t loop;
    service_state state;

    budget memory;
    registry *complexes;
    ranks *ranks; /* NULL without --mpi */
    scheduler queue;
    atomic_size_t spooled; /* bytes in spool files */
    keys *known;           /* NULL without --api-keys */
    metrics figures;

    TAILQ_HEAD(, job) jobs;        /* oldest first */
    size_t attached;               /* those of them whose client is there */
    size_t waiting_bodies;         /* and those that wait for memory to receive into */
    uint64_t instance, jobs_named; /* random, and a count: together a job's id */
} service;

#endif
