/* CSparse calls malloc itself and cannot be cancelled. So each call here first reserves a bound on
 * what CSparse will take, then moves the result into charged arrays, and then polls. */
#include "sparse/sparse.h"

#include <string.h>

#include "hecs_support.h"

enum { ENTRIES_PER_POLL = 1 << 18 };

static hecs_status check_entries(hecs_context *context, size_t entries)
{
    return entries <= INT32_MAX
               ? HECS_OK
               : hecs_fail(context, HECS_TOO_LARGE,
                           "a sparse matrix would have %zu entries; the limit is %d", entries,
                           INT32_MAX);
}

hecs_status hecs_sparse_allocate(hecs_context *context, int32_t rows, int32_t columns,
                                 size_t entries, hecs_sparse *matrix)
{
    *matrix = (hecs_sparse){.m = rows, .n = columns, .nz = -1};
    HECS_TRY(check_entries(context, entries));
    matrix->nzmax = (int)entries;
    if ((matrix->p = hecs_allocate(context, (size_t)columns + 1, sizeof *matrix->p)) == NULL ||
        (matrix->i = hecs_allocate(context, entries, sizeof *matrix->i)) == NULL ||
        (matrix->x = hecs_allocate(context, entries, sizeof *matrix->x)) == NULL) {
        hecs_sparse_clear(matrix);
        return HECS_NO_MEMORY;
    }
    matrix->p[0] = 0;
    return HECS_OK;
}

void hecs_sparse_clear(hecs_sparse *matrix)
{
    hecs_free(matrix->p);
    hecs_free(matrix->i);
    hecs_free(matrix->x);
    *matrix = (hecs_sparse){0};
}

size_t hecs_sparse_bytes(const hecs_sparse *matrix)
{
    return hecs_allocated_bytes(matrix->p) + hecs_allocated_bytes(matrix->i) +
           hecs_allocated_bytes(matrix->x);
}

static size_t entries_of(const hecs_sparse *matrix)
{
    return (size_t)matrix->p[matrix->n];
}

static hecs_status replace(hecs_sparse *result, hecs_sparse made)
{
    hecs_sparse_clear(result);
    *result = made;
    return HECS_OK;
}

/* What CSparse takes for a result with room for so many entries, and for its work arrays. */
static size_t bytes_for(size_t entries, size_t rows, size_t columns)
{
    return (sizeof(int) + sizeof(double)) * (entries + rows + columns + 2) + sizeof(cs_di);
}

/* Takes over what CSparse returned, and gives back the bytes that were reserved for it. */
static hecs_status adopt(hecs_context *context, cs_di *made, size_t reserved, hecs_sparse *result)
{
    hecs_sparse copy = {0};
    hecs_status status =
        made == NULL ? hecs_fail(context, HECS_NO_MEMORY, "the system refused CSparse's memory")
                     : hecs_poll(context, "assembling", 0, -1);
    if (status == HECS_OK) {
        status = hecs_sparse_allocate(context, made->m, made->n, entries_of(made), &copy);
    }
    if (status == HECS_OK) {
        memcpy(copy.p, made->p, ((size_t)made->n + 1) * sizeof *copy.p);
        memcpy(copy.i, made->i, entries_of(made) * sizeof *copy.i);
        memcpy(copy.x, made->x, entries_of(made) * sizeof *copy.x);
        replace(result, copy);
    }
    cs_di_spfree(made);
    hecs_unreserve(context->budget, reserved);
    return status;
}

hecs_status hecs_sparse_of_boundary(hecs_context *context, const hecs_boundary *boundary,
                                    const double *row_scale, const double *column_scale,
                                    hecs_sparse *result)
{
    hecs_sparse made;
    HECS_TRY(hecs_sparse_allocate(context, boundary->rows, boundary->columns,
                                  (size_t)boundary->start[boundary->columns], &made));
    int32_t filled = 0;
    for (int32_t column = 0; column < boundary->columns; column++) {
        const double scale = column_scale == NULL ? 1 : column_scale[column];
        for (int32_t entry = boundary->start[column]; entry < boundary->start[column + 1];
             entry++) {
            const int32_t row = made.i[filled] = boundary->row[entry];
            made.x[filled] =
                boundary->sign[entry] * scale * (row_scale == NULL ? 1 : row_scale[row]);
            filled += made.x[filled] != 0;
        }
        made.p[column + 1] = filled;
    }
    return replace(result, made);
}

hecs_status hecs_sparse_diagonal(hecs_context *context, int32_t size, const double *diagonal,
                                 hecs_sparse *result)
{
    hecs_sparse made;
    HECS_TRY(hecs_sparse_allocate(context, size, size, (size_t)size, &made));
    for (int32_t row = 0; row < size; row++) {
        made.p[row + 1] = row + 1;
        made.i[row] = row;
        made.x[row] = diagonal == NULL ? 1 : diagonal[row];
    }
    return replace(result, made);
}

hecs_status hecs_sparse_transpose(hecs_context *context, const hecs_sparse *a, hecs_sparse *result)
{
    const size_t bytes = bytes_for(entries_of(a), (size_t)a->m, 0);
    HECS_TRY(hecs_reserve(context, bytes));
    return adopt(context, cs_di_transpose(a, true), bytes, result);
}

hecs_status hecs_sparse_sum(hecs_context *context, const hecs_sparse *a, double factor,
                            const hecs_sparse *b, hecs_sparse *result)
{
    const size_t entries = entries_of(a) + entries_of(b);
    const size_t bytes = bytes_for(entries, (size_t)a->m, (size_t)a->n);
    HECS_TRY(check_entries(context, entries));
    HECS_TRY(hecs_reserve(context, bytes));
    return adopt(context, cs_di_add(a, b, 1, factor), bytes, result);
}

/* A bound on the entries of a b. */
static size_t bound_product(const hecs_sparse *a, const hecs_sparse *b)
{
    size_t entries = 0;
    for (int32_t column = 0; column < b->n; column++) {
        size_t terms = 0;
        for (int32_t entry = b->p[column]; entry < b->p[column + 1]; entry++) {
            terms += (size_t)(a->p[b->i[entry] + 1] - a->p[b->i[entry]]);
        }
        entries += terms < (size_t)a->m ? terms : (size_t)a->m;
    }
    return entries;
}

/* CSparse starts with room for both operands' entries, and doubles it whenever a full column might
 * not fit. */
hecs_status hecs_sparse_product(hecs_context *context, const hecs_sparse *a, const hecs_sparse *b,
                                hecs_sparse *result)
{
    const size_t rows = (size_t)a->m, at_first = entries_of(a) + entries_of(b);
    const size_t entries = bound_product(a, b) + rows;
    const size_t room = entries <= at_first ? at_first : 2 * entries + rows;
    const size_t bytes = bytes_for(room, rows, (size_t)b->n);
    HECS_TRY(check_entries(context, room));
    HECS_TRY(hecs_reserve(context, bytes));
    return adopt(context, cs_di_multiply(a, b), bytes, result);
}

/* As CSparse's product, but each column drops its upper part as soon as it is scattered. */
static hecs_status fill_gram(hecs_context *context, const hecs_sparse *a, const hecs_sparse *right,
                             const double *weights, hecs_sparse *gram)
{
    int32_t *seen_in = hecs_allocate_zeroed(context, (size_t)a->m, sizeof *seen_in);
    double *sum = hecs_allocate(context, (size_t)a->m, sizeof *sum);
    hecs_status status = seen_in == NULL || sum == NULL ? HECS_NO_MEMORY : HECS_OK;
    for (int32_t column = 0, filled = 0; status == HECS_OK && column < a->m; column++) {
        const int32_t first = filled;
        int32_t end = first + 1;
        gram->i[first] = column;
        seen_in[column] = column + 1;
        sum[column] = 0;
        for (int32_t entry = right->p[column]; entry < right->p[column + 1]; entry++) {
            const double factor =
                right->x[entry] * (weights == NULL ? 1 : weights[right->i[entry]]);
            end = cs_di_scatter(a, right->i[entry], factor, seen_in, sum, column + 1, gram, end);
        }
        for (int32_t entry = first; entry < end; entry++) {
            const int32_t row = gram->i[filled] = gram->i[entry];
            gram->x[filled] = sum[row];
            filled += row >= column;
        }
        gram->p[column + 1] = filled;
        if (filled / ENTRIES_PER_POLL > first / ENTRIES_PER_POLL) {
            status = hecs_poll(context, "assembling", column, -1);
        }
    }
    hecs_free(seen_in);
    hecs_free(sum);
    return status;
}

hecs_status hecs_sparse_gram(hecs_context *context, const hecs_sparse *a, const double *weights,
                             hecs_sparse *result)
{
    hecs_sparse right = {0}, gram = {0};
    HECS_TRY(hecs_sparse_transpose(context, a, &right));
    hecs_status status = hecs_sparse_allocate(
        context, a->m, a->m, bound_product(a, &right) / 2 + 2 * (size_t)a->m, &gram);
    status = status == HECS_OK ? fill_gram(context, a, &right, weights, &gram) : status;
    hecs_sparse_clear(&right);
    if (status != HECS_OK) {
        hecs_sparse_clear(&gram);
        return status;
    }
    return replace(result, gram);
}
