/* A sparse matrix modulo a prime whose rows are written once each, in any order, as sums. */
#ifndef HECS_TOPOLOGY_ROWS_H
#define HECS_TOPOLOGY_ROWS_H

#include "hecs.h"
#include "support/queue.h"
#include "topology/modular.h"

typedef struct hecs_term {
    uint64_t value;
    int32_t column;
} hecs_term;

typedef struct hecs_row {
    uint32_t first, length;
} hecs_row;

typedef struct hecs_rows {
    uint64_t prime;
    int32_t columns;
    hecs_row *rows; /* empty until written */
    hecs_term *terms;
    size_t count, room;
    int64_t work; /* the terms added so far */

    /* The sum that is being formed, and a queue of its columns, the last one first. */
    uint64_t *sum;
    hecs_queue queue;
} hecs_rows;

/* Clear the matrix even if this fails. */
hecs_status hecs_rows_create(hecs_context *context, uint64_t prime, int32_t rows, int32_t columns,
                             hecs_rows *matrix);
void hecs_rows_clear(hecs_rows *matrix);

static inline void hecs_rows_add(hecs_rows *matrix, int32_t column, uint64_t value)
{
    matrix->sum[column] = hecs_modular_sum(matrix->sum[column], value, matrix->prime);
    hecs_queue_push(&matrix->queue, (uint32_t)(matrix->columns - 1 - column));
    matrix->work++;
}

static inline void hecs_rows_add_row(hecs_rows *matrix, int32_t row, uint64_t factor)
{
    const hecs_term *terms = matrix->terms + matrix->rows[row].first;
    for (uint32_t i = 0, length = matrix->rows[row].length; i < length; i++) {
        hecs_rows_add(matrix, terms[i].column,
                      hecs_modular_product(terms[i].value, factor, matrix->prime));
    }
}

/* The product of a row with a vector that has a value for each column. */
static inline uint64_t hecs_rows_times(const hecs_rows *matrix, int32_t row, const uint64_t *vector)
{
    const hecs_term *terms = matrix->terms + matrix->rows[row].first;
    uint64_t sum = 0;
    for (uint32_t i = 0, length = matrix->rows[row].length; i < length; i++) {
        const uint64_t term =
            hecs_modular_product(terms[i].value, vector[terms[i].column], matrix->prime);
        sum = hecs_modular_sum(sum, term, matrix->prime);
    }
    return sum;
}

/* Takes the non-zero term of the last column out of the sum; false if there is none. */
bool hecs_rows_take(hecs_rows *matrix, hecs_term *term);

/* Moves the sum, times `factor`, into a row. */
hecs_status hecs_rows_write(hecs_context *context, hecs_rows *matrix, int32_t row, uint64_t factor);

#endif
