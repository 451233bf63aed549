#include "server/jobs/work.h"

#include <inttypes.h>

#include "proto/number.h"

enum {
    SEARCHED_BYTES = 1024, /* at each end of a body, for its timeout */
    WORKING_MULTIPLE = 32  /* a generous guess at a job's memory, from its size */
};

job_id work_id(const exchange *self)
{
    job_id id = {""};
    if (self->job_number > 0) {
        (void)snprintf(id.text, sizeof id.text, "j-%016" PRIx64,
                       self->daemon->instance + self->job_number);
    }
    return id;
}

static double number_at(const char *begin, const char *end)
{
    double value = 0;
    while (begin < end && (*begin == ':' || *begin <= ' ')) {
        begin++;
    }
    return proto_parse_double(begin, end, &value) != NULL && value > 0 ? value : 0;
}

static double timeout_within(const char *text, size_t size)
{
    static const char name[] = "\"timeout\"";
    const char *found = size == 0 ? NULL : memmem(text, size, name, strlen(name));
    return found == NULL ? 0 : number_at(found + strlen(name), text + size);
}

/* The request's `timeout`, or 0, as far as it shows without parsing: in JSON it stands before or
 * after the long arrays. It only says when a waiting job should get a look at its own clock. */
static double guess_timeout(const proto_request *request)
{
    for (size_t index = 0; index < request->query_count; index++) {
        const proto_pair pair = request->query[index];
        if (proto_span_is(pair.name, "timeout")) {
            return number_at(pair.value.data, pair.value.data + pair.value.size);
        }
    }
    const proto_span body = request->body;
    const size_t size = body.size < SEARCHED_BYTES ? body.size : SEARCHED_BYTES;
    const double early = timeout_within(body.data, size);
    return early > 0 || size == body.size ? early
                                          : timeout_within(body.data + body.size - size, size);
}

void work_enqueue(exchange *self, proto_span input)
{
    job *task = &self->task;
    self->request.body = input.size == 0 ? proto_span_of(NULL) : input;
    self->request.received = hecs_now();
    const double timeout = guess_timeout(&self->request);
    task->deadline = timeout > 0 ? self->request.received + timeout : 0;
    task->user = self;
    task->owner = self->who.name;
    const size_t stored = *self->parameter == '\0'
                              ? 0
                              : registry_resident_bytes(self->daemon->complexes, self->parameter);
    const bool computes = route_takes_body(self->route);
    const bool may_load =
        stored == 0 && *self->parameter != '\0' && self->daemon->settings.data_dir != NULL;
    task->size = input.size + (computes ? stored : 0);
    task->slight =
        !may_load && scheduler_negligible(&self->daemon->queue, WORKING_MULTIPLE * task->size);
    task->brief = self->lines == NULL && task->size <= JOB_TINY_BYTES;
    scheduler_submit(&self->daemon->queue, task);
}

hecs_status work_find_complex(exchange *self, proto_call *call)
{
    return self->dataset != NULL
               ? HECS_OK
               : registry_get(self->daemon->complexes, call, self->parameter, &self->dataset);
}

void work_count(exchange *self)
{
    metrics_count_vectors(&self->daemon->figures, &self->response);
    self->response.vectors = self->response.missed = 0;
    self->response.iterations = 0;
}

proto_problem work_problem(const exchange *self, hecs_status status)
{
    if (status == HECS_NO_MEMORY && self->task.crowded) {
        return proto_problem_make(PROTO_BUSY, "other requests hold the memory that this one needs; "
                                              "try again");
    }
    return self->response.problem;
}

static hecs_status run(void *user, hecs_context *context)
{
    exchange *self = user;
    proto_call call = {.context = context, .max_body = self->request.max_body};
    self->response.problem.code = PROTO_OK;
    const hecs_status status = self->route->work(self, &call);
    if (status != HECS_OK && self->response.problem.code == PROTO_OK) {
        self->response.problem = proto_problem_of(&call, status);
    }
    /* Here, as it may be the last reference, and so that a waiting job pins no memory. */
    proto_dataset_release(self->dataset);
    proto_dataset_release(self->receipt.dataset);
    self->dataset = self->receipt.dataset = NULL;
    return status;
}

static void done(void *user, hecs_status status)
{
    exchange *self = user;
    metrics_count_wait(&self->daemon->figures, self->task.waited);
    if (status == HECS_OK) { /* even if it was cancelled too late: a change has been made */
        work_count(self);
        self->refusal.code = PROTO_OK;
        self->answered = true;
    } else if (!exchange_decided(self)) {
        self->refusal = work_problem(self, status);
    }
    body_discard(self);
    exchange_wake(self);
}

void work_submit(exchange *self)
{
    if (admit_to_queue(self)) {
        self->task.run = run;
        self->task.done = done;
        work_enqueue(self, (proto_span){self->body.data, self->body.size});
    }
}
