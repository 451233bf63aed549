/* An answer as .npz: a zip archive of stored members (PKWARE's APPNOTE, section 4.3). libzip would
 * build it outside the budget and then need a second copy, so it is written here. */
#include <libdeflate.h>
#include <stdio.h>
#include <zlib.h>

#include "hecs_support.h"
#include "proto/answers/files.h"
#include "proto/answers/json_answer.h"

enum { LOCAL_HEADER = 30, ALIGNMENT = 64, PIECES = 16, SMALLEST_SHARED = 1 << 20 };

typedef struct member {
    char name[32];
    size_t offset, size;
    uint32_t crc;
} member;

typedef struct archive {
    proto_buffer *buffer;
    member members[PROTO_MOST_OUTPUTS + 1];
    size_t count;
} archive;

typedef struct copying {
    const char *from;
    char *to;
    size_t size, pieces;
    uLong crc[PIECES];
} copying;

static size_t piece_start(const copying *job, size_t piece)
{
    return job->size * piece / job->pieces;
}

static hecs_status copy_piece(hecs_context *context, void *argument, size_t piece)
{
    (void)context;
    copying *job = argument;
    const size_t start = piece_start(job, piece);
    const size_t size = piece_start(job, piece + 1) - start;
    memcpy(job->to + start, job->from + start, size);
    job->crc[piece] = libdeflate_crc32(0, job->from + start, size); /* vectorised, unlike zlib's */
    return HECS_OK;
}

/* Appends the bytes, and returns `crc` continued over them. */
static uLong put_checked(proto_buffer *buffer, proto_span bytes, uLong crc)
{
    copying job = {bytes.data,
                   proto_buffer_room(buffer, bytes.size),
                   bytes.size,
                   bytes.size < SMALLEST_SHARED ? 1 : PIECES,
                   {0}};
    if (job.to == NULL || bytes.size == 0) {
        return crc;
    }
    (void)hecs_parallel_for(buffer->context, job.pieces, copy_piece, &job);
    for (size_t piece = 0; piece < job.pieces; piece++) {
        const size_t size = piece_start(&job, piece + 1) - piece_start(&job, piece);
        crc = crc32_combine(crc, job.crc[piece], (z_off_t)size);
    }
    buffer->size += bytes.size;
    return crc;
}

static void put_little_endian(proto_buffer *buffer, uint64_t value, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++) {
        const unsigned char byte = i < sizeof value ? (unsigned char)(value >> 8 * i) : 0;
        proto_put_bytes(buffer, &byte, 1);
    }
}

/* The fields that a local header and the directory have in common. */
static void put_description(proto_buffer *buffer, const member *entry, size_t extra)
{
    put_little_endian(buffer, 20, 2);   /* the version needed */
    put_little_endian(buffer, 0, 6);    /* no flags, stored, at midnight */
    put_little_endian(buffer, 0x21, 2); /* on 1 January 1980 */
    put_little_endian(buffer, entry->crc, 4);
    put_little_endian(buffer, entry->size, 4);
    put_little_endian(buffer, entry->size, 4);
    put_little_endian(buffer, strlen(entry->name), 2);
    put_little_endian(buffer, extra, 2);
}

/* An extra field pads the header, so that a reader can use the numbers where they lie. */
static void put_local_header(proto_buffer *buffer, const member *entry)
{
    const size_t used = entry->offset + LOCAL_HEADER + strlen(entry->name) + 4;
    const size_t padding = ALIGNMENT - used % ALIGNMENT;
    proto_put(buffer, "PK\x03\x04");
    put_description(buffer, entry, 4 + padding);
    proto_put(buffer, entry->name);
    put_little_endian(buffer, 0xA220, 2); /* the id of padding */
    put_little_endian(buffer, padding, 2);
    put_little_endian(buffer, 0, padding);
}

static hecs_status add_member(archive *self, const char *name, const char *suffix, proto_span head,
                              proto_span data)
{
    proto_buffer *buffer = self->buffer;
    member *entry = &self->members[self->count++];
    *entry = (member){.offset = buffer->size, .size = head.size + data.size};
    (void)snprintf(entry->name, sizeof entry->name, "%s%s", name, suffix);
    if (entry->offset + entry->size > UINT32_MAX - (1U << 16)) {
        return hecs_fail(buffer->context, HECS_TOO_LARGE,
                         "a .npz answer holds at most 4 GB; ask for fewer vectors, or for .npy");
    }
    put_local_header(buffer, entry);
    entry->crc = (uint32_t)put_checked(buffer, data, put_checked(buffer, head, 0));
    HECS_TRY(proto_buffer_status(buffer));
    const size_t end = buffer->size;
    buffer->size = entry->offset;
    put_local_header(buffer, entry); /* again, now with the CRC */
    buffer->size = end;
    return HECS_OK;
}

static void put_directory(const archive *self)
{
    proto_buffer *buffer = self->buffer;
    const size_t start = buffer->size;
    for (size_t i = 0; i < self->count; i++) {
        proto_put(buffer, "PK\x01\x02");
        put_little_endian(buffer, 20, 2); /* the version that made it */
        put_description(buffer, &self->members[i], 0);
        put_little_endian(buffer, 0, 10); /* no comment, the first disk, no attributes */
        put_little_endian(buffer, self->members[i].offset, 4);
        proto_put(buffer, self->members[i].name);
    }
    const size_t size = buffer->size - start;
    proto_put(buffer, "PK\x05\x06");
    put_little_endian(buffer, 0, 4); /* one disk */
    put_little_endian(buffer, self->count, 2);
    put_little_endian(buffer, self->count, 2);
    put_little_endian(buffer, size, 4);
    put_little_endian(buffer, start, 4);
    put_little_endian(buffer, 0, 2); /* no comment */
}

static hecs_status add_figures(archive *self, const proto_answer *answer)
{
    proto_buffer json = {.context = self->buffer->context};
    proto_put(&json, "{");
    proto_put_figures(&json, answer, (proto_selection){0, answer->count, answer->layout.single});
    proto_put(&json, "}");
    const hecs_status status = json.failed ? HECS_NO_MEMORY
                                           : add_member(self, "answer", ".json", (proto_span){0},
                                                        (proto_span){json.data, json.size});
    hecs_free(json.data);
    return status;
}

hecs_status proto_put_npz(proto_buffer *buffer, const proto_answer *answer)
{
    archive self = {.buffer = buffer};
    const proto_layout as_in_json = {.one_axis = answer->layout.single};
    for (size_t i = 0; i < answer->output_count; i++) {
        const proto_output *output = &answer->outputs[i];
        if (output->hidden) {
            continue;
        }
        const proto_npy_shape shape = proto_shape_of(output, answer->count, as_in_json);
        char header[PROTO_NPY_HEADER_BYTES];
        proto_npy_header(&shape, header);
        const proto_span data = {(const char *)output->values,
                                 proto_output_size(output, answer->count) * sizeof(double)};
        HECS_TRY(
            add_member(&self, output->name, ".npy", (proto_span){header, sizeof header}, data));
    }
    HECS_TRY(add_figures(&self, answer));
    put_directory(&self);
    return proto_buffer_status(buffer);
}
