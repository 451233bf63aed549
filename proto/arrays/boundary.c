#include "proto/arrays/boundary.h"

#include <math.h>

#include "support/context.h"
#include "support/memory.h"

/* Empty columns are wrong, and the library says best why; but offsets for more than this many
 * would cost memory that nothing in the request paid for. */
enum { MOST_EMPTY_COLUMNS = 1 << 20 };

/* Triplets of the array's entries that are not zero. */
static hecs_status sparsify(proto_call *call, const proto_array *dense, proto_array *sparse)
{
    const size_t total = dense->rows * dense->columns;
    size_t count = 0;
    for (size_t i = 0; i < total; i++) {
        count += dense->values[i] != 0;
    }
    HECS_TRY(proto_array_sparse(call, dense->rows, dense->columns, count, sparse));
    const size_t run = dense->by_columns ? dense->rows : dense->columns;
    int32_t *outer = dense->by_columns ? sparse->column : sparse->row;
    int32_t *inner = dense->by_columns ? sparse->row : sparse->column;
    for (size_t i = 0, entry = 0; i < total; i++) {
        if (dense->values[i] != 0) {
            outer[entry] = (int32_t)(i / run);
            inner[entry] = (int32_t)(i % run);
            sparse->storage[entry++] = dense->values[i];
        }
    }
    return HECS_OK;
}

static hecs_status refuse_entry(proto_call *call, const proto_array *matrix, int k, size_t entry)
{
    bool like_labels = matrix->columns == (size_t)k + 1;
    for (size_t i = 0; like_labels && i < matrix->count; i++) {
        like_labels = matrix->values[i] >= 0 && matrix->values[i] == floor(matrix->values[i]);
    }
    const char *hint = "; weights are probably multiplied in: send the signs here, and the weights "
                       "as w0, w1, w2";
    if (like_labels) {
        hint = "; it looks like a list of simplices, which goes in `file`, `edges` or `triangles`";
    }
    return proto_fail(call, PROTO_INVALID_COMPLEX,
                      "row %d, column %d (counted from 0) is %.15g; expected +1, -1 or 0%s",
                      matrix->row[entry], matrix->column[entry], matrix->values[entry],
                      isfinite(matrix->values[entry]) ? hint : "");
}

/* A counting sort by column. Until it ends, start[c + 1] is where column c's next entry goes. */
static hecs_status compress(proto_call *call, const proto_array *matrix, int k, bool transposed,
                            hecs_boundary *boundary)
{
    const int32_t *row_of = transposed ? matrix->column : matrix->row;
    const int32_t *column_of = transposed ? matrix->row : matrix->column;
    const size_t columns = transposed ? matrix->rows : matrix->columns;
    if (columns > matrix->count + MOST_EMPTY_COLUMNS) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "it is %zu by %zu with only %zu entries; expected the faces of each of "
                          "its %zu simplices",
                          matrix->rows, matrix->columns, matrix->count, columns);
    }
    int32_t *start = hecs_allocate_zeroed(call->context, columns + 2, sizeof *start);
    int32_t *row = start == NULL ? NULL : hecs_allocate(call->context, matrix->count, sizeof *row);
    int8_t *sign = row == NULL ? NULL : hecs_allocate(call->context, matrix->count, sizeof *sign);
    *boundary = (hecs_boundary){(int32_t)(transposed ? matrix->columns : matrix->rows),
                                (int32_t)columns, start, row, sign};
    if (sign == NULL) {
        return HECS_NO_MEMORY;
    }
    const double *values = matrix->values;
    const size_t count = matrix->count;
    for (size_t entry = 0; entry < count; entry++) {
        if (fabs(values[entry]) == 1) {
            start[(size_t)column_of[entry] + 2]++;
        } else if (values[entry] != 0) {
            return refuse_entry(call, matrix, k, entry);
        }
    }
    for (size_t column = 0; column < columns; column++) {
        start[column + 2] += start[column + 1];
    }
    for (size_t entry = 0; entry < count; entry++) {
        if (values[entry] != 0) {
            const int32_t place = start[(size_t)column_of[entry] + 1]++;
            row[place] = row_of[entry];
            sign[place] = (int8_t)values[entry];
        }
    }
    return HECS_OK;
}

hecs_status proto_make_boundary(proto_call *call, const proto_array *array, int k, bool transposed,
                                hecs_boundary *boundary)
{
    if (array->sparse) {
        return compress(call, array, k, transposed, boundary);
    }
    proto_array dense = *array;
    if (array->flat && array->columns == 0) {
        dense.rows = 0;
    }
    proto_array sparse = {0};
    hecs_status status = sparsify(call, &dense, &sparse);
    if (status == HECS_OK) {
        status = compress(call, &sparse, k, transposed || array->flat, boundary);
    }
    proto_array_clear(&sparse);
    return status;
}

void proto_boundary_clear(hecs_boundary *boundary)
{
    hecs_free((void *)boundary->start);
    hecs_free((void *)boundary->row);
    hecs_free((void *)boundary->sign);
    *boundary = (hecs_boundary){0};
}
