#include "server/jobs/stream.h"

#include "hecs_support.h"
#include "server/jobs/job.h"
#include "server/jobs/transit.h"
#include "server/jobs/work.h"

/* A block is full at MOST_MESSAGES; at ENOUGH_MESSAGES if they have ENOUGH_BYTES; and at one if it
 * has this fraction of the budget. */
enum { MOST_MESSAGES = 1024, ENOUGH_MESSAGES = 32, ENOUGH_BYTES = 1 << 20, BUDGET_FRACTION = 64 };

struct stream {
    stream_sink *sink;

    /* The job's body holds whole messages, and then the start of one more. */
    size_t whole_bytes, whole_messages;
    proto_problem dropped; /* why the message after the whole ones was not kept, if it was not */
    bool skipping;         /* the rest of that message */
    size_t left_behind;    /* of the unfinished message: in the block, for want of room to copy */
    bool ended;
    proto_problem stopped;
    bool owes_reason; /* the sink has yet to be told why it was stopped */

    proto_span rest; /* of the block, not yet answered */
    size_t at_once;  /* messages in one attempt; it halves when they do not fit in memory */

    /* The task's, while it runs. */
    proto_problem refused; /* if set, the task only writes it as the next answer */
    size_t index;
    bool cut_short;

    size_t answered; /* `index`, for the loop thread */
};

/* ---- On a worker ---------------------------------------------------------------------------- */

/* Outside the budget, which may be what the message was refused for. */
static hecs_status write_refusal(job *self, const proto_problem *problem)
{
    proto_buffer out = {.context = &(hecs_context){0}};
    proto_put_stream_error(&out, self->request.prefixed, self->messages->index, problem);
    if (proto_respond(&out, PROTO_NDJSON_TYPE, &self->response) != HECS_OK) {
        self->response.problem = *problem;
        return HECS_FAILED;
    }
    return HECS_OK;
}

static bool pass_to_sink(job *self, bool last_words)
{
    proto_response *response = &self->response;
    const bool kept =
        self->messages->sink(self, (proto_span){response->body, response->size}, last_words);
    hecs_free(response->body);
    response->body = NULL;
    return kept;
}

/* A stream whose answers cannot be kept ends with one that says so. */
static hecs_status keep_answers(job *self, size_t count)
{
    stream *messages = self->messages;
    if (messages->sink == NULL || pass_to_sink(self, false)) {
        messages->index += count;
        return HECS_OK;
    }
    messages->cut_short = true;
    HECS_TRY(write_refusal(self, &self->response.problem));
    return pass_to_sink(self, true) ? HECS_OK : HECS_FAILED;
}

static size_t count_messages(const job *self)
{
    return proto_count_messages(self->request.body, self->request.prefixed);
}

static hecs_status answer_block(job *self, hecs_context *context, proto_dataset *dataset)
{
    return self->route->lines(context, dataset, &self->request, self->messages->index,
                              &self->response);
}

static hecs_status run(void *user, hecs_context *context)
{
    job *self = user;
    stream *messages = self->messages;
    proto_call call = {.context = context};
    if (messages->refused.code != PROTO_OK) {
        HECS_TRY(write_refusal(self, &messages->refused));
        return keep_answers(self, 1);
    }
    const size_t count = count_messages(self);
    self->response.problem.code = PROTO_OK;
    const hecs_status status = work_on_backend(self, &call, answer_block, count > 1);
    if (status != HECS_OK && self->response.problem.code == PROTO_OK) {
        self->response.problem = proto_problem_of(&call, status);
    }
    HECS_TRY(status);
    return keep_answers(self, count);
}

/* ---- Between tasks -------------------------------------------------------------------------- */

static proto_span first_messages(proto_span all, bool prefixed, size_t count)
{
    proto_span rest = all;
    proto_stream_message message;
    while (count-- > 0 && proto_next_message(&rest, prefixed, &message)) {
    }
    return (proto_span){all.data, all.size - rest.size};
}

/* The body becomes the block, and the message that it ends in starts a new body. */
static void take_block(job *self)
{
    stream *messages = self->messages;
    const size_t unfinished = self->body.size - messages->whole_bytes;
    self->block = self->body.data;
    messages->rest = (proto_span){self->block, messages->whole_bytes};
    messages->whole_bytes = messages->whole_messages = 0;
    self->body = (proto_buffer){0};
    if (unfinished > 0) {
        hecs_context context = {.budget = &self->daemon->memory.account};
        char *start = hecs_duplicate(&context, self->block + messages->rest.size, unfinished, 1);
        if (start != NULL) {
            self->body = (proto_buffer){.data = start, .size = unfinished, .capacity = unfinished};
        }
        messages->left_behind = start == NULL ? unfinished : 0;
    }
}

static void release_block(job *self)
{
    stream *messages = self->messages;
    const size_t size = messages->left_behind;
    if (size > 0) {
        memmove(self->block, messages->rest.data, size);
        self->body = (proto_buffer){.data = self->block, .size = size, .capacity = size};
    } else {
        hecs_free(self->block);
    }
    self->block = NULL;
    messages->left_behind = 0;
}

static void finish(job *self)
{
    self->response = (proto_response){.status = 200, .content_type = PROTO_NDJSON_TYPE};
    self->answered = true;
}

/* Finds what the next task is for: a block, or a refusal. */
static void take_next(job *self)
{
    stream *messages = self->messages;
    if (messages->ended) { /* the last line needs no newline */
        messages->whole_bytes = self->body.size;
    }
    if (messages->whole_bytes > 0) {
        take_block(self);
    } else if (messages->dropped.code != PROTO_OK) {
        messages->refused = messages->dropped;
        messages->dropped.code = PROTO_OK;
    } else if (messages->owes_reason) {
        messages->refused = messages->stopped;
        messages->owes_reason = false;
    }
}

void stream_advance(job *self)
{
    stream *messages = self->messages;
    if (self->task.state != TASK_IDLE) {
        return;
    }
    if (!job_decided(self) && messages->cut_short) {
        finish(self);
    }
    if (messages->rest.size == 0 || job_decided(self)) {
        release_block(self);
    }
    if (job_decided(self)) {
        transit_discard_body(self);
        return;
    }
    const bool answers_wait = self->response.body != NULL;
    if (!answers_wait && self->block == NULL && messages->refused.code == PROTO_OK) {
        take_next(self);
    }
    transit_account(self);
    if (answers_wait) {
        return;
    }
    if (messages->refused.code != PROTO_OK) {
        work_enqueue(self, proto_span_of(NULL));
    } else if (self->block != NULL) {
        work_enqueue(self,
                     first_messages(messages->rest, self->request.prefixed, messages->at_once));
    } else if (messages->ended) {
        finish(self);
    }
}

static void done(void *user, hecs_status status)
{
    job *self = user;
    stream *messages = self->messages;
    const proto_span tried = self->request.body;
    const size_t count = status == HECS_NO_MEMORY ? count_messages(self) : 0;
    if (self->abandoned) {
        hecs_free(self->response.body);
        self->response.body = NULL;
    } else if (count > 1) {
        messages->at_once = count / 2;
    } else if (status == HECS_OK || count == 1) {
        work_count(self);
        messages->refused = count == 1 ? work_problem(self, status) : (proto_problem){0};
        messages->answered = messages->index;
        if (tried.size > 0) {
            messages->rest =
                (proto_span){tried.data + tried.size, messages->rest.size - tried.size};
        }
    } else if (!job_decided(self)) {
        self->refusal = work_problem(self, status);
    }
    stream_advance(self);
    job_wake(self);
}

/* A timeout spoils only its block, so it is no reason to give up the answers that a sink holds. */
static void stuck(void *user)
{
    job *self = user;
    if (job_decided(self) || self->messages->sink == NULL || self->messages->answered == 0) {
        work_abandon(self);
    }
}

void stream_open(job *self, stream_sink *sink)
{
    stream *messages = hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *messages);
    if (messages == NULL) {
        job_refuse(self, PROTO_BUSY, "the system has no memory for the request; try again");
        return;
    }
    messages->sink = sink;
    messages->at_once = MOST_MESSAGES;
    self->messages = messages;
    self->task.run = run;
    self->task.done = done;
    self->task.stuck = stuck;
    work_enqueue(self, proto_span_of(NULL));
}

proto_span stream_take_answers(job *self)
{
    proto_span answers = {0};
    hecs_free(self->outgoing);
    self->outgoing = NULL;
    if (self->task.state == TASK_IDLE && self->response.body != NULL) {
        answers = (proto_span){self->response.body, self->response.size};
        self->outgoing = self->response.body;
        self->response.body = NULL;
        stream_advance(self);
    }
    transit_account(self);
    return answers;
}

const proto_problem *stream_why_stopped(const job *self)
{
    return &self->messages->stopped;
}

size_t stream_answered(const job *self)
{
    return self->messages->answered;
}

/* ---- As messages arrive --------------------------------------------------------------------- */

static bool is_full(const job *self)
{
    const stream *messages = self->messages;
    return messages->dropped.code != PROTO_OK || messages->left_behind > 0 ||
           messages->whole_messages >= MOST_MESSAGES ||
           (messages->whole_messages >= ENOUGH_MESSAGES && messages->whole_bytes >= ENOUGH_BYTES) ||
           messages->whole_bytes >= self->daemon->memory.account.limit / BUDGET_FRACTION;
}

/* A block that fills while another is solved is likely to be as large. If it starts at that size,
 * rounded to a power of two, it is not copied as it grows, and gets the pages of an earlier one. */
static size_t liked_capacity(const job *self, size_t bytes)
{
    const size_t most =
        self->messages->whole_bytes + self->daemon->settings.max_body + PROTO_PREFIX_BYTES;
    const size_t doubled = transit_next_capacity(self, bytes, most);
    size_t usual = 1;
    while (usual < self->messages->rest.size) {
        usual *= 2;
    }
    return usual > doubled ? usual : doubled;
}

/* False if it must wait for memory. */
static bool keep_piece(job *self, proto_stream_message piece, bool ends_message)
{
    stream *messages = self->messages;
    proto_buffer *body = &self->body;
    const size_t max_body = self->daemon->settings.max_body;
    const size_t prefix = self->request.prefixed ? PROTO_PREFIX_BYTES : 0;
    const size_t wrapping = self->request.prefixed ? prefix : ends_message; /* a newline */
    const size_t bytes = (body->size == messages->whole_bytes ? prefix : 0) + piece.content.size;
    const size_t size = body->size - messages->whole_bytes + bytes - wrapping;
    proto_problem problem;
    transit_room room = TRANSIT_NO_ROOM;
    if (size > max_body) {
        problem = proto_problem_make(PROTO_TOO_LARGE,
                                     "the %s is longer than the limit of %zu bytes (--max-body)",
                                     self->request.prefixed ? "message" : "line", max_body);
    } else {
        room = transit_make_room(self, bytes, liked_capacity(self, bytes), &problem);
    }
    if (room == TRANSIT_NO_ROOM) {
        messages->dropped = problem;
        messages->skipping = !ends_message;
        body->size = messages->whole_bytes;
    } else if (room == TRANSIT_ROOM) {
        body->size += bytes;
        memcpy(body->data + body->size - piece.content.size, piece.content.data,
               piece.content.size);
        if (ends_message && self->request.prefixed) {
            proto_write_prefix(body->data + messages->whole_bytes, size, piece.binary);
        }
        messages->whole_bytes = ends_message ? body->size : messages->whole_bytes;
        messages->whole_messages += ends_message;
    }
    return room != TRANSIT_WAIT;
}

bool stream_add(job *self, proto_stream_message piece, bool ends_message)
{
    stream *messages = self->messages;
    if (messages->skipping || messages->ended || job_decided(self)) {
        messages->skipping = !ends_message;
        return true;
    }
    if (is_full(self)) {
        stream_advance(self);
    }
    return !is_full(self) && keep_piece(self, piece, ends_message);
}

void stream_end(job *self)
{
    self->messages->ended = true;
    stream_advance(self);
}

void stream_stop(job *self, const proto_problem *why)
{
    stream *messages = self->messages;
    if (!messages->ended && !job_decided(self)) {
        messages->stopped = *why;
        messages->owes_reason = messages->sink != NULL;
        messages->left_behind = 0;
        self->body.size = messages->whole_bytes;
        transit_stop_waiting(self);
        stream_end(self);
        job_wake(self);
    }
}
