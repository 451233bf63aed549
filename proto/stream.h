/* The messages of a stream, and its answers, as they lie in a block of memory: either as lines of
 * text, or each after a prefix that gives its size and kind. */
#ifndef PROTO_STREAM_H
#define PROTO_STREAM_H

#include "proto/buffer.h"
#include "proto/problem.h"

typedef struct proto_stream_message {
    proto_span content;
    bool binary; /* a .npy, not JSON */
} proto_stream_message;

/* Doubles that are aligned in one message stay so in the next. */
enum { PROTO_PREFIX_BYTES = 8 };

void proto_write_prefix(char prefix[PROTO_PREFIX_BYTES], size_t size, bool binary);

/* Takes the next message from `rest`; false at its end. A blank line is not a message. */
bool proto_next_message(proto_span *rest, bool prefixed, proto_stream_message *message);

size_t proto_count_messages(proto_span all, bool prefixed);

/* What is appended between these two is one message. The first returns the second's `start`. */
size_t proto_begin_message(proto_buffer *out, bool prefixed);
void proto_end_message(proto_buffer *out, bool prefixed, size_t start, bool binary);

enum { PROTO_LINE_ERROR_BYTES = PROTO_PROBLEM_BYTES + 64 };

/* Writes {"index": ..., "error": ...}, for a message that the server itself refuses. Returns the
 * length, and allocates nothing. */
size_t proto_line_error(size_t index, const proto_problem *problem,
                        char out[PROTO_LINE_ERROR_BYTES]);

/* Appends that as a message. */
void proto_put_stream_error(proto_buffer *out, bool prefixed, size_t index,
                            const proto_problem *problem);

#endif
