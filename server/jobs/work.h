/* An exchange's job: what goes to a worker, and what comes back. */
#ifndef SERVER_WORK_H
#define SERVER_WORK_H

#include "server/http/exchange.h"

/* Queues the route's work on the body that has arrived. */
void work_submit(exchange *self);

/* Queues the exchange's job, whose `run` and `done` are set, for this input. */
void work_enqueue(exchange *self, proto_span input);

/* Finds the complex that the path names, once for an exchange. On a worker. */
hecs_status work_find_complex(exchange *self, proto_call *call);

/* For a job's `done`: counts what the job solved. */
void work_count(exchange *self);

/* For a job's `done`: why it failed with `status`. */
proto_problem work_problem(const exchange *self, hecs_status status);

typedef struct job_id {
    char text[40];
} job_id;

/* Unique across daemons and restarts; empty if the exchange is not listed among the jobs. */
job_id work_id(const exchange *self);

#endif
