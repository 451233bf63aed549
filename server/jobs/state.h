/* A job: what the daemon does for one request, whatever carried it. Its client is a source of bytes
 * (body.h) or of messages (stream.h), is woken when there is news, and then takes the answers.
 *
 * It belongs to the loop thread, but while its task runs the worker has `response`, `answer_file`,
 * `dataset`, `backend` and `receipt`, and reads `request` and `body_file`. It lives until both its
 * client and its task have let go of it. */
#ifndef SERVER_JOBS_STATE_H
#define SERVER_JOBS_STATE_H

#include "server/backend/choice.h"
#include "server/jobs/route.h"
#include "server/jobs/spool.h"

enum { JOB_NAME_SIZE = 81 };
#define JOB_UNKNOWN_LENGTH SIZE_MAX

typedef struct stream stream;

typedef struct job_client {
    /* Something that it may have waited for has happened. Not called after job_detach. */
    void (*wake)(job *self);
    /* Frees what holds the job. */
    void (*release)(job *self);
} job_client;

/* A cancellation and a change to what is stored race, and the first wins. */
typedef enum job_fate { JOB_OPEN, JOB_COMMITTED, JOB_CANCELLED } job_fate;

struct job {
    service *daemon;
    TAILQ_ENTRY(job) link;
    const job_client *client;
    bool attached;
    double began;

    /* Text that is too long is cut, and then names nothing. */
    const route *route;            /* NULL if there is none */
    char parameter[JOB_NAME_SIZE]; /* what stands for the route's {name} */
    char request_id[JOB_NAME_SIZE];
    identity who;
    bool revoked;    /* the key has since been removed */
    uint64_t number; /* 0 unless it is listed among the jobs */
    proto_request request;

    size_t expected;   /* the body's length, or JOB_UNKNOWN_LENGTH */
    proto_buffer body; /* of a stream: the messages that no task has taken yet */
    spool body_file;   /* instead of `body`, where memory is short */
    size_t wanted;     /* the capacity that it is waiting for, or 0 */
    double wanted_since;
    stream *messages; /* NULL unless it is a stream */
    char *block;      /* of a stream: the messages that are being answered */

    task task;
    _Atomic job_fate fate;
    bool abandoned; /* the task is stuck, and the client need not wait for it */
    proto_dataset *dataset;
    backend_choice backend;
    registry_receipt receipt;

    /* A refusal is the answer as soon as it is made, whatever a running task goes on to find. */
    proto_problem refusal;
    bool answered; /* `response` is the answer */
    proto_response response;
    const char *constant; /* the response's body, if it is built into the program */
    spool answer_file;    /* the response's body, if it is not empty */
    char *outgoing;       /* of a stream: the answers that its client is sending */
};

/* Whether the answer is known. */
static inline bool job_decided(const job *self)
{
    return self->answered || self->refusal.code != PROTO_OK;
}

/* Whether its client must wait for its task. */
static inline bool job_busy(const job *self)
{
    return self->task.state != TASK_IDLE && !self->abandoned;
}

#endif
