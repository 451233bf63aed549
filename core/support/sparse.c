#include "support/sparse.h"

#define NCOMPLEX
#include <cs.h>

#include "hecs_support.h"

hecs_status hecs_sparse_allocate(hecs_context *context, int32_t rows, int32_t columns,
                                 size_t entries, hecs_sparse *matrix)
{
    *matrix = (hecs_sparse){.rows = rows, .columns = columns};
    if (entries > INT32_MAX) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "a sparse matrix would have %zu entries; the limit is %d", entries,
                         INT32_MAX);
    }
    if ((matrix->start = hecs_allocate(context, (size_t)columns + 1, sizeof(int32_t))) == NULL ||
        (matrix->row = hecs_allocate(context, entries, sizeof(int32_t))) == NULL ||
        (matrix->value = hecs_allocate(context, entries, sizeof(double))) == NULL) {
        hecs_sparse_clear(matrix);
        return HECS_NO_MEMORY;
    }
    matrix->start[0] = 0;
    return HECS_OK;
}

void hecs_sparse_clear(hecs_sparse *matrix)
{
    hecs_free(matrix->start);
    hecs_free(matrix->row);
    hecs_free(matrix->value);
    *matrix = (hecs_sparse){0};
}

size_t hecs_sparse_bytes(const hecs_sparse *matrix)
{
    return hecs_allocated_bytes(matrix->start) + hecs_allocated_bytes(matrix->row) +
           hecs_allocated_bytes(matrix->value);
}

hecs_status hecs_sparse_transpose(hecs_context *context, const hecs_sparse *matrix,
                                  hecs_sparse *transpose)
{
    const int32_t entries = matrix->start[matrix->columns];
    HECS_TRY(
        hecs_sparse_allocate(context, matrix->columns, matrix->rows, (size_t)entries, transpose));
    int32_t *next = hecs_allocate_zeroed(context, (size_t)matrix->rows, sizeof *next);
    if (next == NULL) {
        hecs_sparse_clear(transpose);
        return HECS_NO_MEMORY;
    }
    for (int32_t entry = 0; entry < entries; entry++) {
        next[matrix->row[entry]]++;
    }
    cs_di_cumsum(transpose->start, next, matrix->rows);
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            const int32_t place = next[matrix->row[entry]]++;
            transpose->row[place] = column;
            transpose->value[place] = matrix->value[entry];
        }
    }
    hecs_free(next);
    return HECS_OK;
}
