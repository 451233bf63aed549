/* Growing text, charged to a budget. After a failed allocation the rest is dropped and `failed`
 * stays set, so a writer checks once, at its end. Start from {.context = context}, and free `data`
 * with hecs_free. */
#ifndef PROTO_BUFFER_H
#define PROTO_BUFFER_H

#include "hecs.h"
#include "proto/span.h"

typedef struct proto_buffer {
    hecs_context *context;
    char *data;
    size_t size, capacity;
    bool failed;
} proto_buffer;

/* Room for `bytes` more, or NULL. The caller writes there and adds what it wrote to `size`. */
char *proto_buffer_room(proto_buffer *buffer, size_t bytes);

void proto_put_bytes(proto_buffer *buffer, const void *bytes, size_t size);
void proto_put(proto_buffer *buffer, const char *text);
void proto_put_integer(proto_buffer *buffer, int64_t value);
/* As JSON: exact, or null if it is not finite. */
void proto_put_double(proto_buffer *buffer, double value);
/* As JSON: quoted and escaped, with U+FFFD for bytes that are not UTF-8. */
void proto_put_string(proto_buffer *buffer, proto_span text);
/* As a JSON array. Idle threads help with a long one. */
void proto_put_doubles(proto_buffer *buffer, const double *values, size_t count);

/* What proto_put_string writes, in at most 6 * text.size + 2 bytes. Returns the end. */
char *proto_print_string(char *out, proto_span text);

static inline hecs_status proto_buffer_status(const proto_buffer *buffer)
{
    return buffer->failed ? HECS_NO_MEMORY : HECS_OK;
}

#endif
