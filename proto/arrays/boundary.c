#include "proto/arrays/boundary.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"

/* Empty columns are wrong, and the library says best why; but offsets for more than this many
 * would cost memory that nothing in the request paid for. */
enum { MOST_EMPTY_COLUMNS = 1 << 20 };

enum { BATCH = 512, SHORT_COLUMN = 32 };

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
    bool like_triplets = matrix->columns == 3;
    for (size_t i = 0; like_triplets && i < matrix->count; i++) {
        const double value = matrix->values[i];
        like_triplets =
            matrix->column[i] == 2 ? fabs(value) == 1 : value >= 0 && value == floor(value);
    }
    const char *hint = "; weights are probably multiplied in: send the signs here, and the weights "
                       "as w0, w1, w2";
    if (like_triplets) {
        hint = "; it looks like a sparse matrix as triplets, which need the banner and the sizes "
               "of Matrix Market above them";
    } else if (like_labels) {
        hint = "; it looks like a list of simplices, which goes in `file`, `edges` or `triangles`";
    }
    return proto_fail(call, PROTO_INVALID_COMPLEX,
                      "row %d, column %d (counted from 0) is %.15g; expected +1, -1 or 0%s",
                      matrix->row[entry], matrix->column[entry], matrix->values[entry],
                      isfinite(matrix->values[entry]) ? hint : "");
}

/* A counting sort by column. Until it ends, start[c + 1] is where column c's next entry goes. */
static hecs_status compress(proto_call *call, const proto_array *matrix, int k, bool transposed,
                            proto_compressed *out)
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
    const int32_t rows = (int32_t)(transposed ? matrix->columns : matrix->rows);
    *out = (proto_compressed){{rows, (int32_t)columns, start, row, sign}, start, row, sign, {0}};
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

/* Whether a column may name a row twice. A long one passes only if it ascends. */
static bool may_repeat(const hecs_boundary *matrix)
{
    const int32_t *row = matrix->row;
    bool found = false;
    for (int32_t column = 0; column < matrix->columns && !found; column++) {
        const int32_t first = matrix->start[column];
        const int32_t end = matrix->start[column + 1];
        bool ascends = true;
        for (int32_t entry = first + 1; entry < end; entry++) {
            ascends &= row[entry - 1] < row[entry];
        }
        found = !ascends && end - first > SHORT_COLUMN;
        for (int32_t entry = first + 1; !ascends && !found && entry < end; entry++) {
            for (int32_t earlier = first; earlier < entry; earlier++) {
                found |= row[earlier] == row[entry];
            }
        }
    }
    return found;
}

static bool holds_only_signs(const proto_array *matrix)
{
    bool signs = true;
    for (size_t entry = 0; entry < matrix->count; entry++) {
        signs &= (fabs(matrix->values[entry]) == 1) | (matrix->values[entry] == 0);
    }
    return signs;
}

/* Repeated entries are rare, so the sort that adds them up is run only where there may be some. */
static hecs_status from_triplets(proto_call *call, proto_array *matrix, int k, bool transposed,
                                 proto_compressed *columns)
{
    if (holds_only_signs(matrix)) {
        HECS_TRY(compress(call, matrix, k, transposed, columns));
        if (!may_repeat(&columns->boundary)) {
            return HECS_OK;
        }
        proto_compressed_clear(columns);
    }
    HECS_TRY(proto_array_sum_repeats(call, matrix));
    return compress(call, matrix, k, transposed, columns);
}

static hecs_status from_array(proto_call *call, proto_array *array, int k, bool transposed,
                              proto_compressed *columns)
{
    if (array->sparse) {
        return from_triplets(call, array, k, transposed || array->flat, columns);
    }
    proto_array dense = *array;
    if (array->flat && array->columns == 0) {
        dense.rows = 0;
    }
    proto_array sparse = {0};
    hecs_status status = sparsify(call, &dense, &sparse);
    if (status == HECS_OK) {
        status = compress(call, &sparse, k, transposed || array->flat, columns);
    }
    proto_array_clear(&sparse);
    return status;
}

static const int32_t *as_indices(const proto_typed *numbers)
{
    const bool fits = numbers->kind == 'i' && numbers->width == sizeof(int32_t) &&
                      !numbers->swapped && (uintptr_t)numbers->data % sizeof(int32_t) == 0;
    return fits && numbers->count <= INT32_MAX ? numbers->data : NULL;
}

/* Whether the matrix is valid compressed columns already, which `boundary` then points at. */
static bool view_columns(const proto_sparse *matrix, bool transposed, hecs_boundary *boundary)
{
    const int32_t *start = as_indices(&matrix->index[0]);
    const int32_t *row = as_indices(&matrix->index[1]);
    const size_t count = matrix->data.count;
    if (matrix->format != (transposed ? PROTO_CSR : PROTO_CSC) || start == NULL || row == NULL ||
        matrix->shape.count != 2 || matrix->shape.kind != 'i' || matrix->index[1].count != count) {
        return false;
    }
    double shape[2];
    proto_typed_to_doubles(&matrix->shape, 0, 2, shape);
    const double rows = shape[transposed];
    const size_t columns = matrix->index[0].count - 1;
    if (rows < 0 || rows > INT32_MAX || matrix->index[0].count == 0 ||
        shape[!transposed] != (double)columns) {
        return false;
    }
    *boundary = (hecs_boundary){(int32_t)rows, (int32_t)columns, start, row, NULL};
    unsigned wrong = start[0] != 0 || start[columns] != (int32_t)count;
    for (size_t column = 0; column < columns; column++) {
        wrong |= start[column + 1] < start[column];
    }
    for (size_t entry = 0; entry < count; entry++) {
        wrong |= (uint32_t)row[entry] >= (uint32_t)boundary->rows;
    }
    return wrong == 0 && !may_repeat(boundary);
}

/* False unless every number is +1 or -1. */
static bool copy_signs(const proto_typed *data, int8_t *sign)
{
    unsigned wrong = 0;
    double batch[BATCH];
    for (size_t first = 0; first < data->count; first += BATCH) {
        const size_t count = data->count - first < BATCH ? data->count - first : BATCH;
        proto_typed_to_doubles(data, first, count, batch);
        for (size_t i = 0; i < count; i++) {
            wrong |= fabs(batch[i]) != 1;
            sign[first + i] = (int8_t)(2 * (batch[i] > 0) - 1);
        }
    }
    return wrong == 0;
}

/* SciPy's compressed columns are used where they lie. Anything else, and any fault, takes the
 * general way through `array`, and leaves `columns` without signs. */
static hecs_status read_archive(proto_call *call, proto_span file, bool transposed,
                                proto_compressed *columns, proto_array *array)
{
    HECS_TRY(proto_npz_open(call, file, &columns->npz));
    const proto_sparse *matrix = &columns->npz.matrix;
    if (columns->npz.is_sparse && view_columns(matrix, transposed, &columns->boundary)) {
        columns->sign = hecs_allocate(call->context, matrix->data.count, sizeof *columns->sign);
        if (columns->sign == NULL) {
            return HECS_NO_MEMORY;
        }
        if (copy_signs(&matrix->data, columns->sign)) {
            columns->boundary.sign = columns->sign;
            return HECS_OK;
        }
    }
    const hecs_status status = proto_npz_array(call, &columns->npz, array);
    proto_compressed_clear(columns);
    return status;
}

hecs_status proto_read_boundary(proto_call *call, const proto_value *value, int k, bool transposed,
                                proto_compressed *columns)
{
    proto_array array = {0};
    hecs_status status = value->source == PROTO_FROM_FILE && proto_is_zip(value->text)
                             ? read_archive(call, value->text, transposed, columns, &array)
                             : proto_read_array(call, value, &array);
    if (status == HECS_OK && columns->sign == NULL) {
        status = from_array(call, &array, k, transposed, columns);
    }
    proto_array_clear(&array);
    return status;
}

void proto_compressed_clear(proto_compressed *columns)
{
    hecs_free(columns->start);
    hecs_free(columns->row);
    hecs_free(columns->sign);
    proto_npz_clear(&columns->npz);
    *columns = (proto_compressed){0};
}
