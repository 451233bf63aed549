/* What a job is asked to do: one row of server/routes/table.c. */
#ifndef SERVER_ROUTE_H
#define SERVER_ROUTE_H

#include "proto/operations.h"

typedef struct job job;

/* In a daemon with keys, who may call it: anyone, any key, or a key that is not read-only. */
typedef enum route_access { ROUTE_OPEN, ROUTE_READ, ROUTE_STORE } route_access;

/* On the loop thread: sets the job's response and `answered`, or refuses. It must be quick. */
typedef void route_answer(job *self);

/* On a worker: sets the job's response, or fails through `call` or response.problem. It is run
 * again after being unwound, so it must not fail once it has changed anything; see work_commit. */
typedef hecs_status route_work(job *self, proto_call *call);

typedef struct route {
    const char *method;
    const char *path; /* with at most one {parameter} */
    const char *name; /* in metrics and jobs */
    route_access access;
    bool any_query; /* the query is not ours to check: browsers add their own */
    /* One of these two, or neither for a route that is only a stream. */
    route_answer *answer;
    route_work *work;
    /* For `work` to call. A route with neither takes no body. */
    proto_operation *operation;
    proto_maker *maker;
    proto_line_operation *lines; /* instead of `work`, for a stream */
} route;

enum { ROUTE_MOST = 48 };

static inline bool route_takes_body(const route *row)
{
    return row->operation != NULL || row->maker != NULL;
}

/* Such a route takes options, and is listed among the jobs. */
static inline bool route_computes(const route *row)
{
    return route_takes_body(row) || row->lines != NULL;
}

static inline bool route_is_websocket(const route *row)
{
    return row->lines != NULL && row->work == NULL;
}

#endif
