#include "proto/arrays/npy.h"

#include "hecs_support.h"
#include "proto/number.h"

static const char magic[] = "\x93NUMPY";
enum { MAGIC_BYTES = sizeof magic - 1, LENGTH_AT = MAGIC_BYTES + 2, MOST_AXES_READ = 2 };

static const bool big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

bool proto_is_npy(proto_span file)
{
    return proto_span_starts(file, magic);
}

/* Takes `token` from the front of `rest` if it stands there. */
static bool take(proto_span *rest, const char *token)
{
    *rest = proto_span_trim(*rest);
    const bool found = proto_span_starts(*rest, token);
    if (found) {
        rest->data += strlen(token);
        rest->size -= strlen(token);
    }
    return found;
}

static bool take_string(proto_span *rest, proto_span *string)
{
    const bool single = take(rest, "'");
    if (!single && !take(rest, "\"")) {
        return false;
    }
    *string = proto_span_split(rest, single ? '\'' : '"');
    return true;
}

static bool take_shape(proto_span *rest, proto_npy_shape *shape)
{
    if (!take(rest, "(")) {
        return false;
    }
    for (shape->axes = 0; !take(rest, ")"); shape->axes++) {
        int64_t length = 0;
        const char *end = proto_parse_integer(rest->data, rest->data + rest->size, &length);
        if (end == NULL || length < 0 || shape->axes > UINT8_MAX) {
            return false;
        }
        if (shape->axes < PROTO_NPY_AXES) {
            shape->length[shape->axes] = (size_t)length;
        }
        *rest = (proto_span){end, rest->size - (size_t)(end - rest->data)};
        (void)take(rest, "L"); /* Python 2's long integers */
        (void)take(rest, ",");
    }
    return true;
}

/* Returns a bit that stands for the key, or 0 if the entry cannot be read. */
static unsigned take_entry(proto_span *rest, proto_npy *npy)
{
    proto_span key;
    if (!take_string(rest, &key) || !take(rest, ":")) {
        return 0;
    }
    if (proto_span_is(key, "descr")) {
        return take_string(rest, &npy->type) ? 1 : 0;
    }
    if (proto_span_is(key, "fortran_order")) {
        npy->shape.fortran_order = take(rest, "True");
        return npy->shape.fortran_order || take(rest, "False") ? 2 : 0;
    }
    return proto_span_is(key, "shape") && take_shape(rest, &npy->shape) ? 4 : 0;
}

static hecs_status read_dict(proto_call *call, proto_span header, proto_npy *npy)
{
    proto_span rest = header;
    unsigned seen = 0;
    bool readable = take(&rest, "{");
    while (readable && !take(&rest, "}")) {
        const unsigned key = take_entry(&rest, npy);
        readable = key != 0 && (seen & key) == 0;
        seen |= key;
        (void)take(&rest, ",");
    }
    if (!readable && npy->type.data == NULL && take(&rest, "[")) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "the .npy holds a structured array (records); save one field of it");
    }
    if (!readable || seen != 7 || proto_span_trim(rest).size > 0) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the .npy header is `%s`; expected descr, fortran_order and shape",
                          proto_excerpt_of(header).text);
    }
    if (npy->shape.axes > MOST_AXES_READ) {
        return proto_fail(call, PROTO_INVALID_FILE, "the .npy has %d axes; expected one or two",
                          npy->shape.axes);
    }
    return HECS_OK;
}

hecs_status proto_npy_open(proto_call *call, proto_span file, proto_npy *npy)
{
    *npy = (proto_npy){.shape.length = {1, 1}};
    if (!proto_is_npy(file)) {
        return proto_fail(call, PROTO_INVALID_FILE, "this is not a .npy file");
    }
    const unsigned char *bytes = (const unsigned char *)file.data;
    const unsigned version = file.size > MAGIC_BYTES ? bytes[MAGIC_BYTES] : 1;
    if (version < 1 || version > 3) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "the .npy has version %u; expected 1 to 3", version);
    }
    const size_t start = LENGTH_AT + (version == 1 ? 2 : 4);
    size_t length = 0;
    for (size_t at = start; start <= file.size && at > LENGTH_AT; at--) {
        length = length << 8 | bytes[at - 1];
    }
    if (start > file.size || length > file.size - start) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the .npy is truncated: it is cut off in its header (with curl, send it "
                          "by --data-binary)");
    }
    npy->data = (proto_span){file.data + start + length, file.size - start - length};
    return read_dict(call, (proto_span){file.data + start, length}, npy);
}

static const char *name_of_kind(char kind)
{
    switch (kind) {
    case 'O':
        return "pickled Python objects";
    case 'c':
        return "complex numbers";
    case 'b':
        return "booleans";
    case 'S':
    case 'U':
        return "strings";
    case 'M':
    case 'm':
        return "dates or times";
    case 'f':
        return "floats of half or extended precision";
    default:
        return "values of an unknown type";
    }
}

static hecs_status read_type(proto_call *call, proto_span type, proto_typed *numbers)
{
    /* The byte order is this machine's unless it is '<' or '>'. */
    const size_t mark =
        type.size > 0 && type.data[0] != '\0' && strchr("<>=|", type.data[0]) != NULL;
    char code[2] = {0};
    memcpy(code, type.data + mark, type.size - mark < sizeof code ? type.size - mark : sizeof code);
    const size_t width = (size_t)(code[1] - '0');
    const bool wide = width == 4 || width == 8;
    const bool is_integer =
        (code[0] == 'i' || code[0] == 'u') && (wide || width == 1 || width == 2);
    if (type.size != mark + 2 || !(is_integer || (code[0] == 'f' && wide))) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "the .npy holds %s (dtype %s); expected float64, float32 or integers: "
                          "convert it with astype(float)",
                          name_of_kind(code[0]), proto_excerpt_of(type).text);
    }
    numbers->kind = code[0];
    numbers->width = width;
    numbers->swapped = type.data[0] == (big_endian ? '<' : '>');
    return HECS_OK;
}

hecs_status proto_npy_numbers(proto_call *call, const proto_npy *npy, proto_typed *numbers)
{
    HECS_TRY(read_type(call, npy->type, numbers));
    size_t bytes = 0;
    if (__builtin_mul_overflow(npy->shape.length[0], npy->shape.length[1], &numbers->count) ||
        __builtin_mul_overflow(numbers->count, numbers->width, &bytes)) {
        bytes = SIZE_MAX;
    }
    if (bytes != npy->data.size) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the .npy %s: it has %zu bytes of data, and its shape needs %zu",
                          bytes > npy->data.size ? "is truncated (cut off)"
                                                 : "goes on past its end",
                          npy->data.size, bytes);
    }
    numbers->data = npy->data.data;
    return HECS_OK;
}

hecs_status proto_read_npy(proto_call *call, proto_span file, proto_array *array)
{
    proto_npy npy;
    proto_typed numbers;
    HECS_TRY(proto_npy_open(call, file, &npy));
    HECS_TRY(proto_npy_numbers(call, &npy, &numbers));
    array->flat = npy.shape.axes < 2;
    array->by_columns = !array->flat && npy.shape.fortran_order;
    array->rows = array->flat ? 1 : npy.shape.length[0];
    array->columns = npy.shape.length[array->flat ? 0 : 1];
    if (numbers.kind == 'f' && numbers.width == sizeof(double) && !numbers.swapped &&
        (uintptr_t)numbers.data % _Alignof(double) == 0) {
        array->values = numbers.data;
        return HECS_OK;
    }
    HECS_TRY(proto_array_dense(call, array->rows, array->columns, array));
    proto_typed_to_doubles(&numbers, 0, numbers.count, array->storage);
    return HECS_OK;
}

/* The fixed text has under 70 bytes, which leaves room for any shape that fits in memory. */
void proto_npy_header(const proto_npy_shape *shape, char header[PROTO_NPY_HEADER_BYTES])
{
    const char version_and_length[] = {1, 0, PROTO_NPY_HEADER_BYTES - LENGTH_AT - 2, 0};
    char *end = mempcpy(header, magic, MAGIC_BYTES);
    end = mempcpy(end, version_and_length, sizeof version_and_length);
    end = stpcpy(end, big_endian ? "{'descr': '>f8'" : "{'descr': '<f8'");
    end =
        stpcpy(end, shape->fortran_order ? ", 'fortran_order': True" : ", 'fortran_order': False");
    end = stpcpy(end, ", 'shape': (");
    for (int axis = 0; axis < shape->axes; axis++) {
        char digits[PROTO_NUMBER_BYTES];
        const char *last = proto_print_integer(digits, (int64_t)shape->length[axis]);
        end = mempcpy(stpcpy(end, axis == 0 ? "" : ", "), digits, (size_t)(last - digits));
    }
    end = stpcpy(end, shape->axes == 1 ? ",), }" : "), }");
    memset(end, ' ', (size_t)(header + PROTO_NPY_HEADER_BYTES - end));
    header[PROTO_NPY_HEADER_BYTES - 1] = '\n';
}
