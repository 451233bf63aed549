/* CSparse's kernels on arrays that the budget knows of. */
#include "support/sparse.h"

#include <string.h>

#define NCOMPLEX
#include <cs.h>

#include "support/context.h"
#include "support/memory.h"

enum { COLUMNS_BETWEEN_POLLS = 4096 };

static cs_di view(const hecs_sparse *matrix)
{
    return (cs_di){.nzmax = matrix->start[matrix->columns],
                   .m = matrix->rows,
                   .n = matrix->columns,
                   .p = matrix->start,
                   .i = matrix->row,
                   .x = matrix->value,
                   .nz = -1};
}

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

/* Stops counting once the product is past the limit of a sparse matrix. */
static hecs_status count_product(hecs_context *context, const hecs_sparse *left,
                                 const hecs_sparse *right, int32_t *seen_in, size_t *entries)
{
    for (int32_t column = 0; column < right->columns && *entries <= INT32_MAX; column++) {
        if (column % COLUMNS_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "assembling", column, -1));
        }
        for (int32_t entry = right->start[column]; entry < right->start[column + 1]; entry++) {
            const int32_t inner = right->row[entry];
            for (int32_t term = left->start[inner]; term < left->start[inner + 1]; term++) {
                *entries += seen_in[left->row[term]] <= column;
                seen_in[left->row[term]] = column + 1;
            }
        }
    }
    return HECS_OK;
}

static hecs_status fill_product(hecs_context *context, const hecs_sparse *left,
                                const hecs_sparse *right, int32_t *seen_in, double *sum,
                                hecs_sparse *product)
{
    const cs_di factor = view(left);
    cs_di result = {.i = product->row, .nz = -1};
    int32_t filled = 0;
    memset(seen_in, 0, (size_t)left->rows * sizeof *seen_in);
    for (int32_t column = 0; column < right->columns; column++) {
        if (column % COLUMNS_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "assembling", column, -1));
        }
        for (int32_t entry = right->start[column]; entry < right->start[column + 1]; entry++) {
            filled = cs_di_scatter(&factor, right->row[entry], right->value[entry], seen_in, sum,
                                   column + 1, &result, filled);
        }
        for (int32_t entry = product->start[column]; entry < filled; entry++) {
            product->value[entry] = sum[product->row[entry]];
        }
        product->start[column + 1] = filled;
    }
    return HECS_OK;
}

hecs_status hecs_sparse_multiply(hecs_context *context, const hecs_sparse *left,
                                 const hecs_sparse *right, hecs_sparse *product)
{
    *product = (hecs_sparse){0};
    size_t entries = 0;
    int32_t *seen_in = hecs_allocate_zeroed(context, (size_t)left->rows, sizeof *seen_in);
    double *sum = hecs_allocate(context, (size_t)left->rows, sizeof *sum);
    hecs_status status = seen_in == NULL || sum == NULL
                             ? HECS_NO_MEMORY
                             : count_product(context, left, right, seen_in, &entries);
    if (status == HECS_OK) {
        status = hecs_sparse_allocate(context, left->rows, right->columns, entries, product);
    }
    if (status == HECS_OK) {
        status = fill_product(context, left, right, seen_in, sum, product);
    }
    if (status != HECS_OK) {
        hecs_sparse_clear(product);
    }
    hecs_free(seen_in);
    hecs_free(sum);
    return status;
}
