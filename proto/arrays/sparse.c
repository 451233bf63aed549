#include "proto/arrays/sparse.h"

#include <math.h>

#include "hecs_support.h"

/* Indices are converted this many at a time, so that they stay in the cache. */
enum { BATCH = 512 };

static const char one_based[] = "; it probably counts from 1: add \"base\": 1, or subtract 1";
static const char zero_based[] = "; it probably counts from 0: leave out \"base\"";

hecs_status proto_read_sparse_format(proto_call *call, proto_span name, proto_sparse *matrix)
{
    static const char *const names[] = {"coo", "csr", "csc"};
    for (matrix->format = PROTO_COO; matrix->format <= PROTO_CSC; matrix->format++) {
        if (proto_span_is(name, names[matrix->format])) {
            return HECS_OK;
        }
    }
    return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                      "the sparse format is `%s`; expected coo, csr or csc (in SciPy: tocsc())",
                      proto_excerpt_of(name).text);
}

const char *proto_sparse_index_name(const proto_sparse *matrix, int which)
{
    static const char *const names[2][2] = {{"row", "col"}, {"indptr", "indices"}};
    return names[matrix->format != PROTO_COO][which];
}

static double element(const proto_typed *numbers, size_t position)
{
    double value = 0;
    proto_typed_to_doubles(numbers, position, 1, &value);
    return value;
}

static hecs_status read_shape(proto_call *call, const proto_sparse *matrix, size_t shape[2])
{
    const proto_typed *numbers = &matrix->shape;
    if (numbers->count != 2 && !matrix->flat) {
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "shape has %zu entries; expected [rows, columns]", numbers->count);
    }
    shape[0] = 1;
    for (size_t axis = 0; axis < numbers->count; axis++) {
        const double length = element(numbers, axis);
        if (!(length >= 0 && length <= 0x1p62) || length != floor(length)) {
            return proto_fail(call, PROTO_INVALID_INPUT,
                              "shape[%zu] is %g; expected a whole number of 0 or more", axis,
                              length);
        }
        shape[axis + matrix->flat] = (size_t)length;
    }
    return HECS_OK;
}

/* Why indices that should lie below `size` do not; `other` is the length of the other axis. */
static const char *guess_cause(const proto_typed *indices, int base, size_t size, size_t other)
{
    double least = INFINITY;
    double most = -INFINITY;
    for (size_t i = 0; i < indices->count; i++) {
        least = fmin(least, element(indices, i));
        most = fmax(most, element(indices, i));
    }
    if (base == 0 && least >= 1 && most == (double)size) {
        return one_based;
    }
    if (base == 1 && least == 0 && most < (double)size) {
        return zero_based;
    }
    const bool fits_other = most >= (double)(size + base) && most < (double)(other + base);
    return fits_other ? "; the shape is probably transposed" : "";
}

static hecs_status read_indices(proto_call *call, const proto_sparse *matrix, int which,
                                size_t size, size_t other, int32_t *out)
{
    const proto_typed *indices = &matrix->index[which];
    const char *name = proto_sparse_index_name(matrix, which);
    if (indices->count != matrix->data.count) {
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "%s has %zu entries and data has %zu; expected as many of each", name,
                          indices->count, matrix->data.count);
    }
    const double limit = (double)size;
    double batch[BATCH];
    for (size_t first = 0; first < indices->count; first += BATCH) {
        const size_t count = indices->count - first < BATCH ? indices->count - first : BATCH;
        proto_typed_to_doubles(indices, first, count, batch);
        for (size_t i = 0; i < count; i++) {
            const double index = batch[i] - matrix->base;
            if (!(index >= 0 && index < limit) || index != (int32_t)index) {
                return proto_fail(call, PROTO_INVALID_INPUT,
                                  "%s[%zu] is %.15g; expected a whole number from %d to %.0f%s",
                                  name, first + i, batch[i], matrix->base, limit - 1 + matrix->base,
                                  guess_cause(indices, matrix->base, size, other));
            }
            out[first + i] = (int32_t)index;
        }
    }
    return HECS_OK;
}

static hecs_status check_offset_ends(proto_call *call, const proto_sparse *matrix, size_t size,
                                     size_t other)
{
    const proto_typed *offsets = &matrix->index[0];
    if (offsets->count != size + 1) {
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "indptr has %zu entries; expected %zu, one more than the %s%s",
                          offsets->count, size + 1,
                          matrix->format == PROTO_CSR ? "rows" : "columns",
                          offsets->count == other + 1
                              ? "; csr and csc are probably mixed up, or the shape is transposed"
                              : "");
    }
    const double first = element(offsets, 0);
    const double last = element(offsets, size);
    const double end = (double)matrix->data.count + matrix->base;
    if (first != matrix->base || last != end) {
        const char *hint = first != 1 - matrix->base ? "" : first == 1 ? one_based : zero_based;
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "indptr runs from %.15g to %.15g; expected %d to %.0f, as data has %zu "
                          "entries%s",
                          first, last, matrix->base, end, matrix->data.count, hint);
    }
    return HECS_OK;
}

/* Writes for each entry the row (CSR) or column (CSC) whose offsets enclose it. */
static hecs_status expand_offsets(proto_call *call, const proto_sparse *matrix, size_t size,
                                  int32_t *out)
{
    const double entries = (double)matrix->data.count;
    int32_t entry = 0;
    double batch[BATCH];
    for (size_t first = 0; first < size; first += BATCH) {
        const size_t count = size - first < BATCH ? size - first : BATCH;
        proto_typed_to_doubles(&matrix->index[0], first + 1, count, batch);
        for (size_t i = 0; i < count; i++) {
            const double end = batch[i] - matrix->base;
            if (!(end >= entry && end <= entries) || end != (int32_t)end) {
                return proto_fail(call, PROTO_INVALID_INPUT,
                                  "indptr[%zu] is %.15g; expected a whole number from %.0f (the "
                                  "one before it) to %.0f",
                                  first + i + 1, batch[i], (double)entry + matrix->base,
                                  entries + matrix->base);
            }
            while (entry < (int32_t)end) {
                out[entry++] = (int32_t)(first + i);
            }
        }
    }
    return HECS_OK;
}

hecs_status proto_read_sparse(proto_call *call, const proto_sparse *matrix, proto_array *array)
{
    size_t shape[2] = {0};
    HECS_TRY(read_shape(call, matrix, shape));
    HECS_TRY(proto_array_sparse(call, shape[0], shape[1], matrix->data.count, array));
    proto_typed_to_doubles(&matrix->data, 0, matrix->data.count, array->storage);

    int32_t *const out[2] = {array->row, array->column};
    const int major = matrix->format == PROTO_CSC;
    const int minor = 1 - major;
    array->flat = matrix->flat;
    if (matrix->format == PROTO_COO && matrix->flat) {
        memset(array->row, 0, array->count * sizeof *array->row);
    } else if (matrix->format == PROTO_COO) {
        HECS_TRY(read_indices(call, matrix, 0, shape[major], shape[minor], out[major]));
    } else {
        HECS_TRY(check_offset_ends(call, matrix, shape[major], shape[minor]));
        HECS_TRY(expand_offsets(call, matrix, shape[major], out[major]));
    }
    return read_indices(call, matrix, 1, shape[minor], shape[major], out[minor]);
}
