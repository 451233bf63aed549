#include "proto/formats/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include "hecs_support.h"

enum { GZIP_WINDOW = 16 + MAX_WBITS, STEP = 1 << 20, TRAILER = 8, BEST_RATIO = 1032 };

static bool is_gzip(proto_span file)
{
    return proto_span_starts(file, "\x1f\x8b");
}

static void *allocate(void *context, unsigned count, unsigned size)
{
    return hecs_allocate(context, count, size);
}

static void release(void *context, void *memory)
{
    (void)context;
    hecs_free(memory);
}

static size_t smaller(size_t first, size_t second)
{
    return first < second ? first : second;
}

/* The trailer states the size, but in a cut-off file it is noise, so it is believed only so far. */
static size_t first_capacity(proto_span file)
{
    uint32_t stated = 0;
    if (file.size >= TRAILER) {
        memcpy(&stated, file.data + file.size - sizeof stated, sizeof stated);
    }
    return smaller(stated, 16 * file.size) + BEST_RATIO;
}

static bool is_padding(proto_span rest)
{
    while (rest.size > 0 && rest.data[0] == '\0') {
        rest.data++;
        rest.size--;
    }
    return rest.size == 0;
}

/* Members that follow one another, as bgzip and cat write them, are one file. */
static hecs_status inflate_members(proto_call *call, z_stream *stream, proto_span rest,
                                   char **storage, size_t *size)
{
    const size_t limit = call->max_body > 0 ? smaller(call->max_body, SIZE_MAX / 2) : SIZE_MAX / 2;
    const char *name = is_gzip(rest) ? "gzip file" : "deflate stream";
    size_t capacity = 0;
    for (;;) {
        if (*size == capacity) {
            capacity = smaller(capacity == 0 ? first_capacity(rest) : 2 * capacity, limit + 1);
            char *grown = hecs_reallocate(call->context, *storage, capacity, 1);
            if (grown == NULL) {
                return HECS_NO_MEMORY;
            }
            *storage = grown;
        }
        stream->next_in = (const Bytef *)rest.data;
        stream->avail_in = (uInt)smaller(rest.size, STEP);
        stream->next_out = (Bytef *)*storage + *size;
        stream->avail_out = (uInt)smaller(capacity - *size, STEP);
        const int result = inflate(stream, Z_NO_FLUSH);
        rest.size -= (size_t)((const char *)stream->next_in - rest.data);
        rest.data = (const char *)stream->next_in;
        *size = (size_t)((char *)stream->next_out - *storage);

        if (*size > limit) {
            return proto_fail(call, PROTO_TOO_LARGE,
                              "the %s grows past %zu bytes, the limit of --max-body", name, limit);
        }
        if (result == Z_MEM_ERROR) {
            return HECS_NO_MEMORY;
        }
        if (result == Z_STREAM_END) {
            if (is_padding(rest)) {
                return HECS_OK;
            }
            if (!is_gzip(rest) || inflateReset(stream) != Z_OK) {
                return proto_fail(call, PROTO_INVALID_FILE,
                                  "the %s has %zu other bytes after its end", name, rest.size);
            }
        } else if (result == Z_BUF_ERROR) {
            return proto_fail(call, PROTO_INVALID_FILE,
                              "the %s is cut off (with curl, send it by --data-binary)", name);
        } else if (result != Z_OK) {
            return proto_fail(call, PROTO_INVALID_FILE, "the %s is damaged: %s", name,
                              stream->msg != NULL ? stream->msg : "it cannot be inflated");
        }
        HECS_TRY(hecs_poll(call->context, "inflating", (int64_t)*size, -1));
    }
}

static hecs_status inflate_file(proto_call *call, int window, proto_span *file, char **storage)
{
    z_stream stream = {.zalloc = allocate, .zfree = release, .opaque = call->context};
    const int started = inflateInit2(&stream, window);
    if (started != Z_OK) {
        return started == Z_MEM_ERROR ? HECS_NO_MEMORY
                                      : hecs_fail(call->context, HECS_FAILED, "zlib did not start");
    }
    size_t size = 0;
    const hecs_status status = inflate_members(call, &stream, *file, storage, &size);
    (void)inflateEnd(&stream); /* it fails only for a stream that was never started */
    if (status == HECS_OK) {
        *file = (proto_span){*storage, size};
    } else {
        hecs_free(*storage);
        *storage = NULL;
    }
    return status;
}

hecs_status proto_gunzip(proto_call *call, proto_span *file, char **storage)
{
    *storage = NULL;
    return is_gzip(*file) ? inflate_file(call, GZIP_WINDOW, file, storage) : HECS_OK;
}

hecs_status proto_inflate(proto_call *call, proto_span *file, char **storage)
{
    const unsigned char *bytes = (const unsigned char *)file->data;
    const bool framed =
        file->size >= 2 && (bytes[0] & 15) == Z_DEFLATED && (bytes[0] << 8 | bytes[1]) % 31 == 0;
    *storage = NULL;
    return inflate_file(call,
                        is_gzip(*file) ? GZIP_WINDOW
                        : framed       ? MAX_WBITS
                                       : -MAX_WBITS,
                        file, storage);
}
