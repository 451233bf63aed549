#include "server/jobs/body.h"

#include "hecs_support.h"
#include "server/backend/backend.h"
#include "server/jobs/job.h"
#include "server/jobs/transit.h"
#include "server/jobs/work.h"

/* ---- On a worker ---------------------------------------------------------------------------- */

static hecs_status work_on_body(job *self, proto_call *call)
{
    if (self->body_file.size == 0) {
        return self->route->work(self, call);
    }
    char *body = hecs_allocate(call->context, self->body_file.size, 1);
    hecs_status status =
        body == NULL ? HECS_NO_MEMORY : spool_read(call->context, &self->body_file, body);
    if (status == HECS_OK) {
        self->request.body = (proto_span){body, self->body_file.size};
        status = self->route->work(self, call);
    }
    hecs_free(body);
    return status;
}

static void spool_answer_if_crowded(job *self)
{
    proto_response *response = &self->response;
    if (response->body != NULL && transit_is_crowded(self->daemon, response->size, 0) &&
        spool_write(&self->answer_file, (proto_span){response->body, response->size}) == SPOOL_OK) {
        hecs_free(response->body);
        response->body = NULL;
    }
}

static hecs_status run(void *user, hecs_context *context)
{
    job *self = user;
    proto_call call = {.context = context, .max_body = self->request.max_body};
    self->response.problem.code = PROTO_OK;
    const hecs_status status = work_on_body(self, &call);
    if (status == HECS_OK) {
        spool_answer_if_crowded(self);
    } else {
        (void)atomic_compare_exchange_strong(&self->fate, &(job_fate){JOB_COMMITTED}, JOB_OPEN);
        if (self->response.problem.code == PROTO_OK) {
            self->response.problem = proto_problem_of(&call, status);
        }
    }
    /* Here, as it may be the last reference, and so that a waiting job pins no memory. */
    proto_dataset_release(self->dataset);
    proto_dataset_release(self->receipt.dataset);
    self->dataset = self->receipt.dataset = NULL;
    backend_forget_complex(&self->backend);
    return status;
}

/* ---- On the loop thread --------------------------------------------------------------------- */

static void done(void *user, hecs_status status)
{
    job *self = user;
    metrics_count_wait(&self->daemon->figures, self->task.waited);
    if (status == HECS_OK && self->fate != JOB_CANCELLED) {
        work_count(self);
        self->refusal.code = PROTO_OK; /* a cancellation came after a change had been made */
        self->answered = true;
    } else if (!job_decided(self)) {
        self->refusal = work_problem(self, status);
    }
    transit_discard_body(self);
    job_wake(self);
}

static void stuck(void *user)
{
    work_abandon(user);
}

void body_end(job *self)
{
    if (work_admit(self)) {
        self->task.run = run;
        self->task.done = done;
        self->task.stuck = stuck;
        work_enqueue(self, (proto_span){self->body.data, self->body.size});
    }
}

static bool refuse_if_past_budget(job *self, size_t bytes)
{
    const size_t limit = self->daemon->memory.account.limit;
    if (bytes >= limit) {
        job_refuse(self, PROTO_OUT_OF_MEMORY,
                   "the body needs %zu bytes, but the memory budget is %zu; raise --max-memory",
                   bytes, limit);
    }
    return bytes >= limit;
}

void body_open(job *self)
{
    const service *daemon = self->daemon;
    const size_t bytes = self->expected;
    /* One block of the final size can reuse pages, and is quicker. It is taken ahead of the bytes
     * only where it cannot be in anybody's way. */
    if (bytes > 0 && bytes != JOB_UNKNOWN_LENGTH && !refuse_if_past_budget(self, bytes) &&
        scheduler_negligible(&daemon->queue, daemon->queue.in_transit + bytes) &&
        budget_shortfall(&daemon->memory, 2 * bytes) == 0) {
        (void)transit_grow(self, bytes);
    }
}

static size_t most_bytes(const job *self)
{
    return self->expected == JOB_UNKNOWN_LENGTH ? self->daemon->settings.max_body : self->expected;
}

/* Puts what has arrived, and the piece, into a file if the budget is crowded and a file can be had.
 */
static bool move_to_file(job *self, proto_span piece)
{
    const size_t bytes = self->expected != JOB_UNKNOWN_LENGTH
                             ? self->expected
                             : transit_next_capacity(self, piece.size, most_bytes(self));
    if (self->body.size + piece.size <= self->body.capacity ||
        !transit_is_crowded(self->daemon, bytes, self->task.held) ||
        !spool_has_room(self->daemon, bytes)) {
        return false;
    }
    spool file = spool_create(self->daemon);
    if (spool_write(&file, (proto_span){self->body.data, self->body.size}) != SPOOL_OK ||
        spool_write(&file, piece) != SPOOL_OK) {
        spool_clear(&file);
        return false;
    }
    transit_discard_body(self);
    self->body_file = file;
    return true;
}

static void add_to_file(job *self, proto_span piece)
{
    const spool_result result = spool_write(&self->body_file, piece);
    if (result != SPOOL_OK) {
        job_refuse(self, PROTO_BUSY, "the body has no room in memory, and %s; try again",
                   result == SPOOL_FULL ? "--max-spool is full" : "cannot be written to TMPDIR");
    }
}

static bool add_in_memory(job *self, proto_span piece)
{
    proto_problem problem;
    const size_t liked = transit_next_capacity(self, piece.size, most_bytes(self));
    const transit_room room = transit_make_room(self, piece.size, liked, &problem);
    if (room == TRANSIT_NO_ROOM) {
        job_cancel(self, &problem);
    } else if (room == TRANSIT_ROOM) {
        memcpy(self->body.data + self->body.size, piece.data, piece.size);
        self->body.size += piece.size;
    }
    return room != TRANSIT_WAIT;
}

bool body_add(job *self, proto_span piece)
{
    const size_t max_body = self->daemon->settings.max_body;
    const size_t size = self->body.size + self->body_file.size + piece.size;
    if (size > max_body) {
        job_refuse(self, PROTO_TOO_LARGE,
                   "the body is longer than the limit of %zu bytes (--max-body)", max_body);
        return true;
    }
    if (refuse_if_past_budget(self, size)) {
        return true;
    }
    if (self->body_file.size > 0) {
        add_to_file(self, piece);
        return true;
    }
    return move_to_file(self, piece) || add_in_memory(self, piece);
}
