#include "proto/buffer.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/number.h"

enum { FIRST_CAPACITY = 768, PIECE = 2048, PIECES = 64 };

char *proto_buffer_room(proto_buffer *buffer, size_t bytes)
{
    if (buffer->failed) {
        return NULL;
    }
    if (buffer->data == NULL || bytes > buffer->capacity - buffer->size) {
        const size_t needed = bytes > SIZE_MAX - buffer->size ? SIZE_MAX : buffer->size + bytes;
        const size_t grown = buffer->capacity + buffer->capacity / 2 + FIRST_CAPACITY;
        const size_t capacity = needed > grown ? needed : grown;
        char *data = hecs_reallocate(buffer->context, buffer->data, capacity, 1);
        if (data == NULL) {
            buffer->failed = true;
            return NULL;
        }
        buffer->data = data;
        buffer->capacity = capacity;
    }
    return buffer->data + buffer->size;
}

void proto_put_bytes(proto_buffer *buffer, const void *bytes, size_t size)
{
    char *room = proto_buffer_room(buffer, size);
    if (room != NULL && size > 0) {
        memcpy(room, bytes, size);
        buffer->size += size;
    }
}

void proto_put(proto_buffer *buffer, const char *text)
{
    proto_put_bytes(buffer, text, strlen(text));
}

void proto_put_integer(proto_buffer *buffer, int64_t value)
{
    char *room = proto_buffer_room(buffer, PROTO_NUMBER_BYTES);
    if (room != NULL) {
        buffer->size += (size_t)(proto_print_integer(room, value) - room);
    }
}

static char *print_number(char *out, double value)
{
    return isfinite(value) ? proto_print_double(out, value) : stpcpy(out, "null");
}

void proto_put_double(proto_buffer *buffer, double value)
{
    char *room = proto_buffer_room(buffer, PROTO_NUMBER_BYTES);
    if (room != NULL) {
        buffer->size += (size_t)(print_number(room, value) - room);
    }
}

char *proto_print_string(char *out, proto_span text)
{
    static const char digits[] = "0123456789abcdef";
    *out++ = '"';
    while (text.size > 0) {
        const unsigned char byte = (unsigned char)text.data[0];
        size_t length = byte < 0x80 ? 1 : proto_utf8_length(text);
        if (length == 0) {
            out = stpcpy(out, "\xef\xbf\xbd");
            length = 1;
        } else if (byte < ' ' || byte == 0x7F) {
            out = stpcpy(out, "\\u00");
            *out++ = digits[byte >> 4];
            *out++ = digits[byte & 15];
        } else {
            if (byte == '"' || byte == '\\') {
                *out++ = '\\';
            }
            out = mempcpy(out, text.data, length);
        }
        text.data += length;
        text.size -= length;
    }
    *out++ = '"';
    return out;
}

void proto_put_string(proto_buffer *buffer, proto_span text)
{
    char *room = proto_buffer_room(buffer, text.size < SIZE_MAX / 8 ? 6 * text.size + 2 : SIZE_MAX);
    if (room != NULL) {
        buffer->size += (size_t)(proto_print_string(room, text) - room);
    }
}

/* Each piece is printed where it would start if all before it were of the greatest length. */
typedef struct printing {
    const double *values;
    size_t count;
    char *room;
    size_t length[PIECES];
} printing;

static hecs_status print_piece(hecs_context *context, void *argument, size_t piece)
{
    (void)context;
    printing *job = argument;
    const size_t first = piece * PIECE;
    const size_t last = job->count - first < PIECE ? job->count : first + PIECE;
    char *const start = job->room + first * PROTO_NUMBER_BYTES;
    char *out = start;
    for (size_t i = first; i < last; i++) {
        out = print_number(out, job->values[i]);
        *out++ = ',';
    }
    job->length[piece] = (size_t)(out - start);
    return HECS_OK;
}

/* At most PIECES * PIECE values, each with a comma after it. */
static void put_pieces(proto_buffer *buffer, const double *values, size_t count)
{
    printing job = {values, count, proto_buffer_room(buffer, count * PROTO_NUMBER_BYTES), {0}};
    if (job.room == NULL) {
        return;
    }
    const size_t pieces = (count + PIECE - 1) / PIECE;
    /* No piece can fail. */
    (void)(pieces == 1 ? print_piece(buffer->context, &job, 0)
                       : hecs_parallel_for(buffer->context, pieces, print_piece, &job));
    for (size_t piece = 0; piece < pieces; piece++) {
        memmove(buffer->data + buffer->size, job.room + piece * PIECE * PROTO_NUMBER_BYTES,
                job.length[piece]);
        buffer->size += job.length[piece];
    }
}

void proto_put_doubles(proto_buffer *buffer, const double *values, size_t count)
{
    const size_t most = (size_t)PIECES * PIECE;
    proto_put(buffer, "[");
    for (size_t done = 0; done < count; done += most) {
        put_pieces(buffer, values + done, count - done < most ? count - done : most);
    }
    if (count > 0 && !buffer->failed) {
        buffer->size--; /* the last comma */
    }
    proto_put(buffer, "]");
}
