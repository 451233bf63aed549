#include "proto/array.h"

#include <stdlib.h>

#include "hecs_support.h"

void proto_array_clear(proto_array *array)
{
    hecs_free(array->storage);
    hecs_free(array->row);
    hecs_free(array->column);
    *array = (proto_array){0};
}

hecs_status proto_array_dense(proto_call *call, size_t rows, size_t columns, proto_array *array)
{
    size_t count = 0;
    if (__builtin_mul_overflow(rows, columns, &count) || count > SIZE_MAX / 16) {
        return proto_fail(call, PROTO_TOO_LARGE, "a dense array of %zu by %zu fits in no memory",
                          rows, columns);
    }
    array->rows = rows;
    array->columns = columns;
    array->sparse = false;
    array->values = array->storage = hecs_allocate(call->context, count, sizeof(double));
    return array->storage == NULL ? HECS_NO_MEMORY : HECS_OK;
}

hecs_status proto_array_sparse(proto_call *call, size_t rows, size_t columns, size_t count,
                               proto_array *array)
{
    if (rows > INT32_MAX || columns > INT32_MAX || count > INT32_MAX) {
        return proto_fail(call, PROTO_TOO_LARGE,
                          "a matrix of %zu by %zu with %zu entries; each may be at most %d", rows,
                          columns, count, INT32_MAX);
    }
    array->rows = rows;
    array->columns = columns;
    array->sparse = true;
    array->count = count;
    array->values = array->storage = hecs_allocate(call->context, count, sizeof(double));
    if (array->storage != NULL) {
        array->row = hecs_allocate(call->context, count, sizeof(int32_t));
    }
    if (array->row != NULL) {
        array->column = hecs_allocate(call->context, count, sizeof(int32_t));
    }
    return array->column == NULL ? HECS_NO_MEMORY : HECS_OK;
}

typedef struct triplet {
    int32_t row, column;
    double value;
} triplet;

static int compare_places(const void *left, const void *right)
{
    const triplet *first = left;
    const triplet *second = right;
    return first->row != second->row ? first->row - second->row : first->column - second->column;
}

hecs_status proto_array_sum_repeats(proto_call *call, proto_array *array)
{
    /* As many again, for the copy that qsort may take. */
    const size_t count = array->count;
    triplet *sorted = hecs_allocate(call->context, 2 * count, sizeof *sorted);
    if (sorted == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < count; i++) {
        sorted[i] = (triplet){array->row[i], array->column[i], array->values[i]};
    }
    qsort(sorted, count, sizeof *sorted, compare_places);
    array->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && compare_places(&sorted[i - 1], &sorted[i]) == 0) {
            array->storage[array->count - 1] += sorted[i].value;
        } else {
            array->row[array->count] = sorted[i].row;
            array->column[array->count] = sorted[i].column;
            array->storage[array->count++] = sorted[i].value;
        }
    }
    hecs_free(sorted);
    return HECS_OK;
}
