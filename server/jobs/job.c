#include "server/jobs/job.h"

#include <inttypes.h>

#include "hecs_support.h"
#include "server/jobs/transit.h"

void job_open(job *self, service *daemon, const job_client *client)
{
    self->daemon = daemon;
    self->client = client;
    self->attached = true;
    self->began = hecs_now();
    self->body_file = self->answer_file = spool_create(daemon);
    TAILQ_INSERT_TAIL(&daemon->jobs, self, link);
    daemon->attached++;
}

void job_wake_waiting(service *daemon)
{
    for (job *each = TAILQ_FIRST(&daemon->jobs); daemon->waiting_bodies > 0 && each != NULL;
         each = TAILQ_NEXT(each, link)) {
        if (each->attached && transit_wait_is_over(each)) {
            each->client->wake(each);
        }
    }
}

static void destroy(job *self)
{
    service *daemon = self->daemon;
    TAILQ_REMOVE(&daemon->jobs, self, link);
    transit_discard_body(self);
    daemon->queue.in_transit -= self->task.held;
    spool_clear(&self->answer_file);
    proto_dataset_release(self->dataset);
    proto_dataset_release(self->receipt.dataset);
    hecs_free(self->messages);
    hecs_free(self->block);
    hecs_free(self->response.body);
    hecs_free(self->outgoing);
    self->client->release(self);
    job_wake_waiting(daemon);
}

void job_wake(job *self)
{
    if (self->attached) {
        self->client->wake(self);
    } else if (self->task.state == TASK_IDLE) {
        destroy(self);
    }
}

void job_cancel(job *self, const proto_problem *problem)
{
    if (!job_decided(self)) {
        self->refusal = *problem;
    }
    if (self->task.state != TASK_IDLE) {
        (void)atomic_compare_exchange_strong(&self->fate, &(job_fate){JOB_OPEN}, JOB_CANCELLED);
        scheduler_cancel(&self->task);
    } else {
        transit_discard_body(self);
        job_wake(self);
    }
}

void job_detach(job *self)
{
    self->attached = false;
    self->daemon->attached--;
    job_cancel(self, &(proto_problem){.code = PROTO_CANCELLED});
}

void job_respond(job *self, proto_buffer *buffer, const char *content_type)
{
    self->answered = proto_respond(buffer, content_type, &self->response) == HECS_OK;
    if (!self->answered) {
        job_refuse(self, PROTO_BUSY, "the system has no memory for the answer; try again");
    }
}

void job_respond_json(job *self, proto_tree *tree)
{
    proto_buffer out = {.context = &(hecs_context){0}};
    proto_put_tree(&out, tree);
    proto_put(&out, "\n");
    job_respond(self, &out, PROTO_JSON_TYPE);
}

job_id job_id_of(const job *self)
{
    job_id id = {""};
    if (self->number > 0) {
        (void)snprintf(id.text, sizeof id.text, "j-%016" PRIx64,
                       self->daemon->instance + self->number);
    }
    return id;
}
