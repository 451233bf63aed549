#include "server/jobs/lines.h"

#include "server/jobs/stream.h"

static bool keep_answers(job *self, proto_span answers, bool last_words)
{
    const spool_result result = spool_append(&self->answer_file, answers, last_words);
    if (result == SPOOL_FULL) {
        self->response.problem = proto_problem_make(
            PROTO_STORAGE_FULL,
            "the stream's answers would pass its part of the %zu bytes of --max-spool, so it ends "
            "here; send the rest as another request",
            self->daemon->settings.max_spool);
    } else if (result == SPOOL_FAILED) {
        self->response.problem = proto_problem_make(
            PROTO_STORAGE_FULL, "the stream's answers cannot be written to TMPDIR (%m), so it "
                                "ends here; send the rest as another request");
    }
    return result == SPOOL_OK;
}

void lines_open(job *self)
{
    stream_open(self, keep_answers);
}

size_t lines_add(job *self, proto_span bytes)
{
    size_t taken = 0;
    while (taken < bytes.size) {
        const char *start = bytes.data + taken;
        const char *newline = memchr(start, '\n', bytes.size - taken);
        const size_t size = newline == NULL ? bytes.size - taken : (size_t)(newline + 1 - start);
        if (!stream_add(self, (proto_stream_message){{start, size}, false}, newline != NULL)) {
            break;
        }
        taken += size;
    }
    stream_advance(self);
    return taken;
}
