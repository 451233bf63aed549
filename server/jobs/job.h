/* A job's life: it is opened, perhaps refused, and freed. */
#ifndef SERVER_JOB_H
#define SERVER_JOB_H

#include "proto/answers/tree.h"
#include "server/jobs/state.h"

/* `self` is zeroed. */
void job_open(job *self, service *daemon, const job_client *client);

/* The client has gone: stops the work, and frees the job as soon as that has ended. */
void job_detach(job *self);

/* Call when what it waited for has happened. It may free a job whose client has gone. */
void job_wake(job *self);

/* Makes this the answer, unless there is one, and stops the work. It ends in job_wake. */
void job_cancel(job *self, const proto_problem *problem);
#define job_refuse(self, ...) job_cancel(self, (proto_problem[]){proto_problem_make(__VA_ARGS__)})

/* For a route_answer: makes the buffer the answer, or refuses if it failed. */
void job_respond(job *self, proto_buffer *buffer, const char *content_type);

/* The same for a small JSON document, which it frees. */
void job_respond_json(job *self, proto_tree *tree);

/* Wakes the jobs whose wait for memory to receive into is over. */
void job_wake_waiting(service *daemon);

typedef struct job_id {
    char text[40];
} job_id;

/* Unique across daemons and restarts; empty if it is not listed among the jobs. */
job_id job_id_of(const job *self);

#endif
