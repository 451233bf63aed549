#include "proto/matlab/level5.h"

#define ZLIB_CONST
#include <zlib.h>

#include "hecs_support.h"

enum { TAG_BYTES = 8, TYPE_MATRIX = 14, TYPE_COMPRESSED = 15 };
enum { CLASS_CELL = 1, CLASS_CHAR = 4, CLASS_SPARSE = 5, CLASS_UINT64 = 15, CLASS_OBJECT = 17 };
enum { INFLATER_BYTES = 48 << 10, PIECE_BYTES = 16 << 10, BYTES_BETWEEN_POLLS = 1 << 22 };

/* The bytes of one variable, decompressed as they are asked for. */
typedef struct source {
    proto_call *call;
    proto_span rest;
    bool big_endian, compressed;
    z_stream stream;
    int state; /* of zlib */
    size_t position, room;
} source;

typedef struct part {
    uint32_t type, size;
    size_t padding;
} part;

typedef struct array_header {
    size_t end;
    uint32_t class;
    uint64_t count; /* the product of its lengths, or more than any file holds */
    char name[PROTO_MATLAB_NAME_BYTES];
} array_header;

static uint32_t word_at(const char *bytes, bool big_endian)
{
    uint32_t word = 0;
    for (int at = 0; at < 4; at++) {
        word = word << 8 | (unsigned char)bytes[big_endian ? at : 3 - at];
    }
    return word;
}

/* Up to PIECE_BYTES. `*size` is less afterwards if the variable has ended. */
static hecs_status take_piece(source *in, char *out, size_t *size)
{
    if (in->compressed) {
        in->stream.next_out = (Bytef *)out;
        in->stream.avail_out = (uInt)*size;
        in->state = in->state == Z_OK ? inflate(&in->stream, Z_NO_FLUSH) : in->state;
        *size -= in->stream.avail_out;
        in->stream.next_out = NULL;
    } else {
        *size = *size < in->rest.size ? *size : in->rest.size;
        memcpy(out, in->rest.data, *size);
        in->rest = (proto_span){in->rest.data + *size, in->rest.size - *size};
    }
    if (in->state == Z_MEM_ERROR) {
        return hecs_fail(in->call->context, HECS_NO_MEMORY, "no room to decompress the .mat file");
    }
    if (in->state == Z_DATA_ERROR || in->state == Z_NEED_DICT) {
        return proto_refuse_matlab(in->call, "its compressed data is wrong");
    }
    in->position += *size;
    if (in->position > in->room) {
        return proto_fail(in->call, PROTO_TOO_LARGE,
                          "the .mat file grows past %zu bytes, the limit of --max-body",
                          in->call->max_body);
    }
    return in->position % BYTES_BETWEEN_POLLS < *size
               ? hecs_poll(in->call->context, "reading", (int64_t)in->position, -1)
               : HECS_OK;
}

static hecs_status take(source *in, char *out, size_t size)
{
    size_t taken = size;
    HECS_TRY(size == 0 ? HECS_OK : take_piece(in, out, &taken));
    return taken == size ? HECS_OK
                         : proto_refuse_matlab(in->call, "a variable is shorter than it states");
}

static hecs_status skip(source *in, size_t size)
{
    char piece[PIECE_BYTES];
    for (; size > sizeof piece; size -= sizeof piece) {
        HECS_TRY(take(in, piece, sizeof piece));
    }
    return take(in, piece, size);
}

static hecs_status take_word(source *in, uint32_t *word)
{
    char bytes[4] = {0};
    HECS_TRY(take(in, bytes, sizeof bytes));
    *word = word_at(bytes, in->big_endian);
    return HECS_OK;
}

/* A part of at most four bytes may have its type and size in one word. */
static hecs_status take_tag(source *in, part *tag)
{
    HECS_TRY(take_word(in, &tag->type));
    if (tag->type >> 16 == 0) {
        HECS_TRY(take_word(in, &tag->size));
        tag->padding = -tag->size % TAG_BYTES;
        return HECS_OK;
    }
    tag->size = tag->type >> 16;
    tag->type &= 0xffff;
    tag->padding = 4 - tag->size;
    return tag->size <= 4 ? HECS_OK : proto_refuse_matlab(in->call, "a tag is wrong");
}

static hecs_status take_lengths(source *in, uint64_t *count)
{
    part tag = {0};
    HECS_TRY(take_tag(in, &tag));
    *count = 1;
    for (uint32_t length = 0; tag.size >= 4; tag.size -= 4) {
        HECS_TRY(take_word(in, &length));
        *count = *count * length > UINT32_MAX ? UINT32_MAX : *count * length;
    }
    return skip(in, tag.size + tag.padding);
}

static hecs_status take_header(source *in, array_header *array)
{
    part tag = {0};
    HECS_TRY(take_tag(in, &tag));
    *array = (array_header){.end = in->position + tag.size};
    if (tag.type != TYPE_MATRIX) {
        return proto_refuse_matlab(in->call, "it holds something that is no variable");
    }
    if (tag.size == 0) {
        return HECS_OK;
    }
    HECS_TRY(skip(in, TAG_BYTES));
    HECS_TRY(take_word(in, &array->class));
    array->class &= 0xff;
    HECS_TRY(skip(in, 4));
    HECS_TRY(array->class == CLASS_OBJECT ? HECS_OK : take_lengths(in, &array->count));
    HECS_TRY(take_tag(in, &tag));
    const size_t kept = tag.size < sizeof array->name ? tag.size : sizeof array->name - 1;
    HECS_TRY(take(in, array->name, kept));
    return skip(in, tag.size - kept + tag.padding);
}

static hecs_status check_values(source *in, const array_header *array)
{
    static const uint8_t width_of_type[] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    if (array->class < CLASS_CHAR || array->class > CLASS_UINT64) {
        return HECS_OK;
    }
    /* A sparse matrix has rows and offsets before its values. */
    part tag = {0};
    for (int parts = array->class == CLASS_SPARSE ? 3 : 1; parts > 0; parts--) {
        HECS_TRY(skip(in, tag.padding));
        HECS_TRY(take_tag(in, &tag));
        if (array->class > CLASS_SPARSE &&
            (tag.type >= sizeof width_of_type ||
             tag.size != array->count * width_of_type[tag.type] || tag.size < array->count)) {
            return proto_refuse_matlab(in->call,
                                       "an array has not as many values as its size states");
        }
        HECS_TRY(skip(in, tag.size));
    }
    return HECS_OK;
}

static hecs_status check_variable(source *in, const array_header *variable)
{
    if (variable->class == 0 || variable->class > CLASS_UINT64 ||
        (variable->class > CLASS_CELL && variable->class < CLASS_CHAR)) {
        return proto_fail(in->call, PROTO_UNSUPPORTED_FORMAT,
                          "it is a structure or an object; " PROTO_MATLAB_EXPECTED);
    }
    HECS_TRY(check_values(in, variable));
    for (uint64_t index = 0; variable->class == CLASS_CELL && index < variable->count; index++) {
        array_header cell;
        HECS_TRY(take_header(in, &cell));
        HECS_TRY(check_values(in, &cell));
        HECS_TRY(in->position <= cell.end
                     ? skip(in, cell.end - in->position)
                     : proto_refuse_matlab(in->call, "a cell is longer than it states"));
    }
    /* To the end, where zlib compares its checksum. */
    char piece[PIECE_BYTES];
    for (size_t size = sizeof piece; size == sizeof piece;) {
        HECS_TRY(take_piece(in, piece, &size));
    }
    return HECS_OK;
}

/* Reads the header, and with `content` all the rest. */
static hecs_status walk(proto_call *call, const proto_level5_element *element,
                        array_header *variable, size_t *content)
{
    const proto_span bytes = element->bytes;
    const size_t used = content == NULL ? 0 : *content;
    source in = {.call = call,
                 .rest = bytes,
                 .big_endian = element->big_endian,
                 .compressed = word_at(bytes.data, element->big_endian) == TYPE_COMPRESSED,
                 .stream = {.next_in = (const Bytef *)bytes.data + TAG_BYTES,
                            .avail_in = (uInt)(bytes.size - TAG_BYTES)},
                 .room = call->max_body > 0 ? call->max_body - used : SIZE_MAX};
    HECS_TRY(hecs_reserve(call->context, INFLATER_BYTES));
    in.state = in.compressed && inflateInit(&in.stream) != Z_OK ? Z_MEM_ERROR : Z_OK;
    hecs_status status = take_header(&in, variable);
    if (status == HECS_OK && content != NULL) {
        status = check_variable(&in, variable);
        *content += in.position;
    }
    (void)inflateEnd(&in.stream); /* it fails only for a stream that was never begun */
    hecs_unreserve(call->context->budget, INFLATER_BYTES);
    return status;
}

hecs_status proto_level5_next(proto_call *call, proto_span *rest, bool big_endian,
                              proto_level5_element *element)
{
    const size_t size = rest->size < TAG_BYTES ? 0 : word_at(rest->data + 4, big_endian);
    if (TAG_BYTES + size > rest->size) {
        return proto_refuse_matlab(call, "it ends inside a variable");
    }
    *element = (proto_level5_element){{rest->data, TAG_BYTES + size}, big_endian, ""};
    *rest = (proto_span){rest->data + element->bytes.size, rest->size - element->bytes.size};
    array_header variable;
    HECS_TRY(walk(call, element, &variable, NULL));
    memcpy(element->name, variable.name, sizeof element->name);
    return HECS_OK;
}

hecs_status proto_level5_check(proto_call *call, const proto_level5_element *element,
                               size_t *content)
{
    array_header variable;
    return proto_blame(call, walk(call, element, &variable, content),
                       proto_excerpt_of(proto_span_of(element->name)).text);
}
