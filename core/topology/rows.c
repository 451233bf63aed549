#include "topology/rows.h"

#include "hecs_support.h"

hecs_status hecs_rows_create(hecs_context *context, uint64_t prime, int32_t rows, int32_t columns,
                             hecs_rows *matrix)
{
    *matrix = (hecs_rows){.prime = prime, .columns = columns, .room = 2 * (size_t)columns + 16};
    matrix->rows = hecs_allocate_zeroed(context, (size_t)rows, sizeof *matrix->rows);
    matrix->terms = hecs_allocate(context, matrix->room, sizeof *matrix->terms);
    matrix->sum = hecs_allocate_zeroed(context, (size_t)columns, sizeof *matrix->sum);
    const bool made = matrix->rows != NULL && matrix->terms != NULL && matrix->sum != NULL &&
                      hecs_queue_create(context, columns, &matrix->queue);
    return made ? HECS_OK : HECS_NO_MEMORY;
}

void hecs_rows_clear(hecs_rows *matrix)
{
    hecs_free(matrix->rows);
    hecs_free(matrix->terms);
    hecs_free(matrix->sum);
    hecs_queue_clear(&matrix->queue);
    *matrix = (hecs_rows){0};
}

bool hecs_rows_take(hecs_rows *matrix, hecs_term *term)
{
    for (int32_t rank = 0; (rank = hecs_queue_least(&matrix->queue)) >= 0;) {
        hecs_queue_drop(&matrix->queue, (uint32_t)rank);
        term->column = matrix->columns - 1 - rank;
        term->value = matrix->sum[term->column];
        matrix->sum[term->column] = 0;
        if (term->value != 0) {
            return true;
        }
    }
    return false;
}

static hecs_status grow(hecs_context *context, hecs_rows *matrix)
{
    if (matrix->room >= INT32_MAX) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "the exact elimination would have more than %d entries", INT32_MAX);
    }
    const size_t room = matrix->room < INT32_MAX / 2 ? 2 * matrix->room : INT32_MAX;
    hecs_term *terms = hecs_reallocate(context, matrix->terms, room, sizeof *terms);
    if (terms == NULL) {
        return HECS_NO_MEMORY;
    }
    matrix->terms = terms;
    matrix->room = room;
    return HECS_OK;
}

hecs_status hecs_rows_write(hecs_context *context, hecs_rows *matrix, int32_t row, uint64_t factor)
{
    const size_t first = matrix->count;
    for (hecs_term term; hecs_rows_take(matrix, &term);) {
        if (matrix->count == matrix->room) {
            HECS_TRY(grow(context, matrix));
        }
        term.value = hecs_modular_product(factor, term.value, matrix->prime);
        matrix->terms[matrix->count++] = term;
    }
    matrix->rows[row] = (hecs_row){(uint32_t)first, (uint32_t)(matrix->count - first)};
    return HECS_OK;
}
