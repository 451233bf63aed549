#include "server/jobs/stream.h"

#include "hecs_support.h"
#include "server/jobs/spool.h"
#include "server/jobs/work.h"

/* A block is full at MOST_LINES; at ENOUGH_LINES if they have ENOUGH_BYTES; and at one line if it
 * has this fraction of the budget. */
enum { MOST_LINES = 1024, ENOUGH_LINES = 32, ENOUGH_BYTES = 1 << 20, BUDGET_FRACTION = 64 };

struct stream {
    /* The exchange's body holds whole lines, and then the start of one more. */
    size_t whole_bytes, whole_lines;
    proto_problem dropped; /* why the line after the whole ones was not kept, if it was not */
    bool skipping;         /* the rest of that line */
    size_t left_behind;    /* of the unfinished line: in the block, for want of room for a copy */
    bool ended;

    /* The job's, while it runs. */
    char *block;
    proto_span rest;            /* of the block, not yet answered */
    size_t at_once;             /* lines in one attempt; it halves when they do not fit in memory */
    proto_problem refused_line; /* if set, the job's only task is to write it as the next answer */
    size_t index;
    spool answers;
    bool cut_short;

    size_t answered; /* `index`, for the loop thread */
};

size_t stream_answered(const stream *lines)
{
    return lines == NULL ? 0 : lines->answered;
}

size_t stream_bytes(const stream *lines)
{
    return lines == NULL ? 0 : hecs_allocated_bytes(lines->block);
}

int stream_take_file(stream *lines)
{
    const int file = lines == NULL ? -1 : lines->answers.file;
    if (file >= 0) {
        lines->answers.file = -1;
    }
    return file;
}

void stream_free(stream *lines)
{
    if (lines != NULL) {
        spool_clear(&lines->answers);
        hecs_free(lines->block);
        hecs_free(lines);
    }
}

/* ---- On a worker ---------------------------------------------------------------------------- */

static proto_span error_line(size_t index, const proto_problem *problem,
                             char line[PROTO_LINE_ERROR_BYTES])
{
    return (proto_span){line, proto_line_error(index, problem, line)};
}

/* A stream whose answers cannot be kept ends with a line that says so. */
static hecs_status keep_answers(exchange *self, proto_span text, size_t count)
{
    stream *lines = self->lines;
    proto_problem *problem = &self->response.problem;
    char line[PROTO_LINE_ERROR_BYTES];
    if (spool_append(&lines->answers, text, false, problem)) {
        lines->index += count;
        return HECS_OK;
    }
    lines->cut_short = true;
    return spool_append(&lines->answers, error_line(lines->index, problem, line), true, problem)
               ? HECS_OK
               : HECS_FAILED;
}

static hecs_status run(void *user, hecs_context *context)
{
    exchange *self = user;
    stream *lines = self->lines;
    proto_response *response = &self->response;
    proto_call call = {.context = context};
    hecs_status status = work_find_complex(self, &call);
    if (status != HECS_OK) {
        response->problem = proto_problem_of(&call, status);
        return status;
    }
    if (lines->refused_line.code != PROTO_OK) {
        char line[PROTO_LINE_ERROR_BYTES];
        return keep_answers(self, error_line(lines->index, &lines->refused_line, line), 1);
    }
    status = self->route->lines(context, self->dataset, &self->request, lines->index, response);
    if (status == HECS_OK) {
        status = keep_answers(self, (proto_span){response->body, response->size},
                              proto_count_lines(self->request.body));
        hecs_free(response->body);
        response->body = NULL;
    }
    return status;
}

/* ---- Between jobs --------------------------------------------------------------------------- */

static proto_span first_lines(proto_span text, size_t count)
{
    proto_span rest = text;
    for (size_t index = 0; index < count && rest.size > 0; index++) {
        (void)proto_span_split(&rest, '\n');
    }
    return (proto_span){text.data, text.size - rest.size};
}

/* The body becomes the block, and the line that it ends in starts a new body. */
static void take_block(exchange *self)
{
    stream *lines = self->lines;
    const size_t unfinished = self->body.size - lines->whole_bytes;
    lines->block = self->body.data;
    lines->rest = (proto_span){lines->block, lines->whole_bytes};
    lines->whole_bytes = lines->whole_lines = 0;
    self->body = (proto_buffer){0};
    if (unfinished > 0) {
        hecs_context context = {.budget = &self->daemon->memory.account};
        char *start = hecs_duplicate(&context, lines->block + lines->rest.size, unfinished, 1);
        if (start != NULL) {
            self->body = (proto_buffer){.data = start, .size = unfinished, .capacity = unfinished};
        }
        lines->left_behind = start == NULL ? unfinished : 0;
    }
}

static void release_block(exchange *self)
{
    stream *lines = self->lines;
    const size_t size = lines->left_behind;
    if (size > 0) {
        memmove(lines->block, lines->rest.data, size);
        self->body = (proto_buffer){.data = lines->block, .size = size, .capacity = size};
    } else {
        hecs_free(lines->block);
    }
    lines->block = NULL;
    lines->left_behind = 0;
}

static void answer(exchange *self)
{
    spool *answers = &self->lines->answers;
    self->response = (proto_response){.status = MHD_HTTP_OK,
                                      .content_type = PROTO_NDJSON_TYPE,
                                      .body = answers->memory,
                                      .size = answers->size};
    answers->memory = NULL;
    self->answered = true;
}

/* Starts the next job, if none is running and there is something to do. */
static void advance(exchange *self)
{
    stream *lines = self->lines;
    if (self->task.state != JOB_IDLE) {
        return;
    }
    if (!exchange_decided(self) && lines->cut_short) {
        answer(self);
    }
    if (lines->rest.size == 0 || exchange_decided(self)) {
        release_block(self);
    }
    if (exchange_decided(self)) {
        body_discard(self);
        return;
    }
    if (lines->block == NULL && lines->refused_line.code == PROTO_OK) {
        lines->whole_bytes = lines->ended ? self->body.size : lines->whole_bytes;
        if (lines->whole_bytes > 0) {
            take_block(self);
        } else {
            lines->refused_line = lines->dropped;
            lines->dropped.code = PROTO_OK;
        }
    }
    body_account(self);
    if (lines->refused_line.code != PROTO_OK) {
        work_enqueue(self, proto_span_of(NULL));
    } else if (lines->block != NULL) {
        work_enqueue(self, first_lines(lines->rest, lines->at_once));
    } else if (lines->ended) {
        answer(self);
    }
}

static void done(void *user, hecs_status status)
{
    exchange *self = user;
    stream *lines = self->lines;
    const proto_span tried = self->request.body;
    const size_t count = status == HECS_NO_MEMORY ? proto_count_lines(tried) : 0;
    if (count > 1) {
        lines->at_once = count / 2;
    } else if (status == HECS_OK || count == 1) {
        work_count(self);
        lines->refused_line = count == 1 ? work_problem(self, status) : (proto_problem){0};
        lines->answered = lines->index;
        if (tried.size > 0) {
            lines->rest = (proto_span){tried.data + tried.size, lines->rest.size - tried.size};
        }
    } else if (!exchange_decided(self)) {
        self->refusal = work_problem(self, status);
    }
    advance(self);
    exchange_wake(self);
}

void stream_open(exchange *self)
{
    stream *lines = hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *lines);
    if (lines == NULL) {
        exchange_refuse(self, PROTO_BUSY, "the system has no memory for the request; try again");
        return;
    }
    lines->answers = (spool){.daemon = self->daemon, .file = -1};
    lines->at_once = MOST_LINES;
    self->lines = lines;
    self->task.run = run;
    self->task.done = done;
    work_enqueue(self, proto_span_of(NULL));
}

/* ---- As bytes arrive ------------------------------------------------------------------------ */

static bool is_full(const exchange *self)
{
    const stream *lines = self->lines;
    return lines->dropped.code != PROTO_OK || lines->left_behind > 0 ||
           lines->whole_lines >= MOST_LINES ||
           (lines->whole_lines >= ENOUGH_LINES && lines->whole_bytes >= ENOUGH_BYTES) ||
           lines->whole_bytes >= self->daemon->memory.account.limit / BUDGET_FRACTION;
}

/* `piece` lies within one line. False if it must wait for memory. */
static bool keep_piece(exchange *self, proto_span piece, bool ends_line)
{
    stream *lines = self->lines;
    const size_t max_body = self->daemon->settings.max_body;
    proto_problem problem;
    body_room room = BODY_NO_ROOM;
    if (self->body.size - lines->whole_bytes + piece.size - ends_line > max_body) {
        problem = proto_problem_make(PROTO_TOO_LARGE,
                                     "the line is longer than the limit of %zu bytes (--max-body)",
                                     max_body);
    } else {
        room = body_make_room(self, piece.size, lines->whole_bytes + max_body + 1, &problem);
    }
    if (room == BODY_NO_ROOM) {
        lines->dropped = problem;
        lines->skipping = !ends_line;
        self->body.size = lines->whole_bytes;
    } else if (room == BODY_ROOM) {
        memcpy(self->body.data + self->body.size, piece.data, piece.size);
        self->body.size += piece.size;
        lines->whole_bytes = ends_line ? self->body.size : lines->whole_bytes;
        lines->whole_lines += ends_line;
    }
    return room != BODY_WAIT;
}

size_t stream_receive(exchange *self, proto_span bytes)
{
    stream *lines = self->lines;
    if (self->received == 0 && proto_span_starts(bytes, "\x1f\x8b")) {
        exchange_refuse(self, PROTO_UNSUPPORTED_FORMAT, "a stream of lines cannot be gzipped");
        return bytes.size;
    }
    size_t taken = 0;
    while (taken < bytes.size) {
        if (is_full(self)) {
            advance(self);
        }
        const char *start = bytes.data + taken;
        const char *newline = memchr(start, '\n', bytes.size - taken);
        const proto_span piece = {start, newline == NULL ? bytes.size - taken
                                                         : (size_t)(newline + 1 - start)};
        if (lines->skipping) {
            lines->skipping = newline == NULL;
        } else if (is_full(self) || !keep_piece(self, piece, newline != NULL)) {
            break;
        }
        taken += piece.size;
        if (newline != NULL) { /* a program that makes its lines slowly is not a slow client */
            self->peer->since = hecs_now();
        }
    }
    advance(self);
    return taken;
}

void stream_end(exchange *self)
{
    self->lines->ended = true;
    advance(self);
}
