#include "server/backend/petsc.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "hecs_support.h"
#include "proto/answers/answer.h"
#include "server/backend/choice.h"
#include "server/backend/session.h"
#include "server/store/header.h"

enum { BYTES_BETWEEN_POLLS = 16 << 20 };

typedef struct transfer {
    const proto_task *task;
    order sent;
    double *outputs[ORDER_MOST_OUTPUTS];
} transfer;

static hecs_status write_bytes(proto_call *call, int file, const void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        HECS_TRY(hecs_poll(call->context, "sending", 0, -1));
        const size_t step =
            length - done < BYTES_BETWEEN_POLLS ? length - done : BYTES_BETWEEN_POLLS;
        const ssize_t written = write(file, (const char *)bytes + done, step);
        if (written < 0 && errno != EINTR) {
            return file_failure(call, "write", "the vectors for the ranks");
        }
        done += written > 0 ? (size_t)written : 0;
    }
    return HECS_OK;
}

static hecs_status write_order(proto_call *call, void *user, int file)
{
    const transfer *self = user;
    const size_t bytes = self->sent.count * self->sent.length * sizeof(double);
    HECS_TRY(write_bytes(call, file, &self->sent, sizeof self->sent));
    HECS_TRY(write_bytes(call, file, self->task->input, bytes));
    return write_bytes(call, file, self->task->guess, self->sent.has_guess ? bytes : 0);
}

/* What was never written is not an error where `may_lack`, and leaves `bytes` as they are. */
static hecs_status read_bytes(proto_call *call, int file, size_t offset, void *bytes, size_t length,
                              bool may_lack)
{
    for (size_t done = 0; done < length;) {
        const ssize_t got =
            pread(file, (char *)bytes + done, length - done, (off_t)(offset + done));
        if (got == 0) {
            return may_lack ? HECS_OK
                            : proto_fail(call, PROTO_RANKS_FAILED,
                                         "a rank's answer is not in the data directory; every "
                                         "machine must share it");
        }
        if (got < 0 && errno != EINTR) {
            return file_failure(call, "read", "the answer of the ranks");
        }
        done += got > 0 ? (size_t)got : 0;
    }
    return HECS_OK;
}

static void take_report(const proto_task *task, size_t vector, const order_report *report)
{
    static const char *const obstacles[ORDER_OBSTACLES] = {
        "the residual stopped falling; try a shift, or backend=native",
        "max_iterations ran out; raise it, or leave it out",
        "rounding x to doubles leaves a residual of that size; raise tol or the shift",
        "the weights lie too far apart to project that exactly; raise tol, or try backend=native",
        "x may not be the solution of least norm; min_norm=false accepts it",
        "a potential cannot be found that exactly; raise tol, or leave out potentials"};
    hecs_stats *stats = &task->answer->stats[vector];
    *stats = report->stats;
    for (int stage = 0; stage < HECS_MAX_STAGES; stage++) {
        stats->stages[stage].name = session_stage_name(report->stages[stage]);
    }
    if (task->parts.shares != NULL) {
        task->parts.shares[vector] = report->shares;
    }
    if (stats->outcome == HECS_NOT_CONVERGED) {
        task->answer->obstacle = obstacles[report->obstacle % ORDER_OBSTACLES];
    }
}

static hecs_status read_vector(proto_call *call, const transfer *self, int file, size_t vector,
                               int rank_count)
{
    const order *sent = &self->sent;
    for (int output = 0; output < sent->output_count; output++) {
        const size_t length = sent->output_lengths[output];
        for (int rank = 0; rank < rank_count; rank++) {
            const size_t first = order_share(length, rank, rank_count);
            const size_t rows = order_share(length, rank + 1, rank_count) - first;
            HECS_TRY(read_bytes(
                call, file, order_output_offset(sent, vector, output, rank, rank_count),
                self->outputs[output] + vector * length + first, rows * sizeof(double), false));
        }
    }
    return HECS_OK;
}

static hecs_status read_answers(proto_call *call, void *user, int file, int rank_count)
{
    const transfer *self = user;
    for (size_t vector = 0; vector < self->sent.count; vector++) {
        order_report report = {0};
        HECS_TRY(read_bytes(call, file, order_report_offset(&self->sent, vector), &report,
                            sizeof report, true));
        if (report.finished) {
            HECS_TRY(read_vector(call, self, file, vector, rank_count));
            take_report(self->task, vector, &report);
        }
    }
    return HECS_OK;
}

/* What stands for a vector that the ranks do not reach in time. */
static void preset_answers(const transfer *self)
{
    const order *sent = &self->sent;
    for (int output = 0; output < sent->output_count; output++) {
        memset(self->outputs[output], 0,
               sent->count * sent->output_lengths[output] * sizeof(double));
    }
    for (size_t vector = 0; vector < sent->count; vector++) {
        self->task->answer->stats[vector] =
            (hecs_stats){.outcome = HECS_TIMED_OUT,
                         .residual = 1,
                         .method = HECS_METHOD_CG,
                         .preconditioner = HECS_PRECONDITIONER_NONE};
    }
}

static bool are_finite(const double *values, size_t count)
{
    for (size_t index = 0; values != NULL && index < count; index++) {
        if (!isfinite(values[index])) {
            return false;
        }
    }
    return true;
}

hecs_status petsc_refuse_changed(proto_call *call, const char *id)
{
    return proto_fail(call, PROTO_BUSY,
                      "the complex \"%s\" was replaced or deleted while the ranks needed it; send "
                      "the request again",
                      id);
}

static hecs_status refuse_other_content(proto_call *call, const backend_choice *choice)
{
    record now;
    const bool same =
        store_describe(ranks_store(choice->ranks), call, choice->id, &now) == HECS_OK &&
        digest_equal(&now.content, &choice->stored.content);
    return same ? header_damaged(call, file_name_of(choice->id).text,
                                 "what the ranks read of it does not match its checksum")
                : petsc_refuse_changed(call, choice->id);
}

static hecs_status carry_out(proto_call *call, transfer *self)
{
    const proto_task *task = self->task;
    const backend_choice *choice = task->user;
    order *sent = &self->sent;
    sent->complex = file_name_of(choice->id);
    sent->content = choice->stored.content;
    sent->options = *task->options;
    sent->count = sent->kind == ORDER_PREPARE ? 0 : task->answer->count;
    sent->length = (size_t)proto_dataset_size(task->dataset, task->options->k);
    sent->has_guess = task->guess != NULL;
    if (!are_finite(task->input, sent->count * sent->length) ||
        !are_finite(task->guess, sent->count * sent->length)) {
        return hecs_fail(call->context, HECS_INVALID, "a vector is not finite");
    }
    preset_answers(self);
    ranks_errand errand = {.complex = &choice->stored,
                           .too_large = choice->too_large,
                           .write = write_order,
                           .read = read_answers,
                           .user = self};
    HECS_TRY(ranks_run(choice->ranks, call, &errand));
    task->answer->ranks = errand.rank_count;
    switch (errand.verdict) {
    case ORDER_DONE:
        return HECS_OK;
    case ORDER_STOPPED:
        return sent->kind != ORDER_PREPARE
                   ? HECS_OK
                   : hecs_fail(call->context, HECS_DEADLINE,
                               "the time ran out before the ranks were prepared");
    case ORDER_OTHER_CONTENT:
        return refuse_other_content(call, choice);
    default:
        return hecs_fail(call->context, HECS_INVALID,
                         "an answer is too %s for a double; change the input's unit",
                         errand.verdict == ORDER_TOO_LARGE ? "large" : "small");
    }
}

static void add_output(transfer *self, double *values, int k)
{
    self->outputs[self->sent.output_count] = values;
    self->sent.output_lengths[self->sent.output_count++] =
        (size_t)proto_dataset_size(self->task->dataset, k);
}

static hecs_status prepare(proto_call *call, const proto_task *task)
{
    return carry_out(call, &(transfer){.task = task, .sent.kind = ORDER_PREPARE});
}

static hecs_status solve(proto_call *call, const proto_task *task)
{
    transfer self = {.task = task, .sent.kind = ORDER_SOLVE};
    add_output(&self, task->x, task->options->k);
    return carry_out(call, &self);
}

static hecs_status decompose(proto_call *call, const proto_task *task)
{
    const hecs_decomposition *parts = &task->parts;
    const int k = task->options->k;
    transfer self = {.task = task, .sent.kind = ORDER_DECOMPOSE};
    add_output(&self, parts->gradient, k);
    add_output(&self, parts->curl, k);
    add_output(&self, parts->harmonic, k);
    if (parts->potential != NULL) {
        add_output(&self, parts->potential, k - 1);
        add_output(&self, parts->copotential, k + 1);
    }
    return carry_out(call, &self);
}

const proto_backend petsc_backend = {"petsc", prepare, solve, decompose};
