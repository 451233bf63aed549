/* The route table, and the functions that its rows name. */
#ifndef SERVER_ROUTES_H
#define SERVER_ROUTES_H

#include "proto/operations.h"

typedef struct exchange exchange;

/* In a daemon with keys, who may call it: anyone, any key, or a key that is not read-only. */
typedef enum route_access { ROUTE_OPEN, ROUTE_READ, ROUTE_STORE } route_access;

/* On the loop thread: sets the exchange's response and `answered`, or refuses. It must be quick. */
typedef void route_answer(exchange *self);

/* On a worker: sets the exchange's response, or fails through `call` or response.problem. It is run
 * again after being unwound, so it must not fail once it has changed anything. */
typedef hecs_status route_work(exchange *self, proto_call *call);

typedef struct route {
    const char *method;
    const char *path; /* with at most one {parameter} */
    const char *name; /* in metrics and jobs */
    route_access access;
    bool any_query; /* the query is not ours to check: browsers add their own */
    /* One of these two. */
    route_answer *answer;
    route_work *work;
    /* For `work` to call. A route with neither of the first two takes no body and no options. */
    proto_operation *operation;
    proto_maker *maker;
    proto_line_operation *lines; /* instead of `work`, for a stream */
} route;

enum { ROUTE_MOST = 48, ROUTE_METHODS_SIZE = 48 };

extern const route routes[];
extern const size_t route_count;

/* NULL if there is none. HEAD finds GET's. */
const route *route_find(const char *method, const char *path, proto_span *parameter);

/* Writes the methods that the path takes, as the Allow header lists them. False if none. */
bool route_methods(const char *path, char methods[ROUTE_METHODS_SIZE]);

static inline bool route_takes_body(const route *row)
{
    return row->operation != NULL || row->maker != NULL;
}

/* Makes the buffer the exchange's answer, or refuses if it failed. For a route_answer. */
void route_respond(exchange *self, proto_buffer *buffer, const char *content_type);

/* complexes.c */
route_work work_ask, work_prepare, work_describe, work_post, work_put, work_derive, work_delete,
    work_list;
/* jobs.c */
route_answer answer_jobs, answer_job, answer_cancel;
/* status.c */
route_answer answer_health, answer_ready, answer_status, answer_metrics;
/* assets.c */
route_answer answer_dashboard, answer_asset, answer_openapi;

#endif
