#include "server/jobs/work.h"

#include "hecs_support.h"
#include "server/backend/backend.h"
#include "server/jobs/job.h"

/* A generous guess at a task's memory, from its size. */
enum { WORKING_MULTIPLE = 32 };

bool work_admit(job *self)
{
    const size_t waiting = scheduler_waiting_of(&self->daemon->queue, self->who.name);
    if (waiting >= self->daemon->settings.max_queue) {
        job_refuse(self, PROTO_BUSY, "%zu jobs%s are waiting (--max-queue); try again", waiting,
                   self->daemon->known == NULL ? "" : " of this key");
    }
    return !job_decided(self);
}

void work_enqueue(job *self, proto_span input)
{
    service *daemon = self->daemon;
    task *work = &self->task;
    self->request.body = input.size == 0 ? proto_span_of(NULL) : input;
    self->request.received = hecs_now();
    const bool named = *self->parameter != '\0';
    const size_t stored = named ? registry_resident_bytes(daemon->complexes, self->parameter) : 0;
    const bool may_load = named && stored == 0 && daemon->settings.data_dir != NULL;
    work->user = self;
    work->owner = self->who.name;
    work->size = input.size + self->body_file.size + (route_computes(self->route) ? stored : 0);
    work->slight = !may_load && scheduler_negligible(&daemon->queue, WORKING_MULTIPLE * work->size);
    scheduler_submit(&daemon->queue, work);
}

hecs_status work_find_complex(job *self, proto_call *call)
{
    return self->dataset != NULL
               ? HECS_OK
               : registry_get(self->daemon->complexes, call, self->parameter, &self->dataset);
}

hecs_status work_describe_complex(job *self, proto_call *call)
{
    const service *daemon = self->daemon;
    backend_choice *choice = &self->backend;
    choice->ranks = daemon->ranks;
    choice->complexes = daemon->complexes;
    choice->max_memory = daemon->settings.max_memory;
    choice->id = self->parameter;
    choice->loaded = &self->dataset;
    return backend_describe(choice, call);
}

hecs_status work_on_backend(job *self, proto_call *call, work_step *step, bool can_split)
{
    hecs_context *context = call->context;
    if (self->daemon->ranks == NULL) {
        HECS_TRY(work_find_complex(self, call));
        return step(self, context, self->dataset);
    }
    HECS_TRY(work_describe_complex(self, call));
    self->request.chooser = backend_choose;
    self->request.chooser_user = &self->backend;
    const hecs_status status = step(self, context, NULL);
    /* Beside rivals, the scheduler will try again when they are done. */
    const bool hopeless =
        status == HECS_NO_MEMORY && !can_split &&
        (self->task.alone || context->needed_bytes > self->daemon->settings.max_memory);
    return hopeless && backend_give_way(&self->backend) ? step(self, context, NULL) : status;
}

hecs_status work_commit(job *self, proto_call *call)
{
    return atomic_compare_exchange_strong(&self->fate, &(job_fate){JOB_OPEN}, JOB_COMMITTED)
               ? HECS_OK
               : hecs_fail(call->context, HECS_CANCELLED, "cancelled before anything was changed");
}

void work_abandon(job *self)
{
    job_fate fate = JOB_OPEN;
    if (!atomic_compare_exchange_strong(&self->fate, &fate, JOB_CANCELLED) &&
        fate == JOB_COMMITTED) {
        return;
    }
    const char *stage = self->task.stage;
    job_refuse(self, PROTO_TIMED_OUT,
               "the time (timeout, or the daemon's --max-timeout) ran out in the stage \"%s\", "
               "which cannot be interrupted and has no answer yet",
               stage != NULL ? stage : "reading");
    self->abandoned = true;
    job_wake(self);
}

void work_count(job *self)
{
    metrics_count_vectors(&self->daemon->figures, &self->response);
    self->response.vectors = self->response.missed = 0;
    self->response.iterations = 0;
}

proto_problem work_problem(const job *self, hecs_status status)
{
    if (status == HECS_NO_MEMORY && self->task.crowded) {
        return proto_problem_make(PROTO_BUSY, "other requests hold the memory that this one needs; "
                                              "try again");
    }
    return self->response.problem;
}
