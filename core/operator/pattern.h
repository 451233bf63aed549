/* Making the arrays that the kernels read, as part of a factor. */
#ifndef HECS_OPERATOR_PATTERN_H
#define HECS_OPERATOR_PATTERN_H

#include "complex/scope.h"
#include "kernels/kernels.h"

/* A matrix that may still be written. */
typedef struct hecs_columns {
    int32_t rows, columns;
    int32_t *start, *row;
    int8_t *sign;
} hecs_columns;

static inline hecs_boundary hecs_columns_view(hecs_columns matrix)
{
    return (hecs_boundary){matrix.rows, matrix.columns, matrix.start, matrix.row, matrix.sign};
}

/* Keeps `count` columns of a matrix, those listed or for NULL the first, with each row i renamed
 * position[i] unless that is NULL. */
hecs_status hecs_keep_columns(hecs_scope *scope, const hecs_boundary *matrix, int32_t count,
                              const int32_t *list, const int32_t *position, hecs_columns *kept);

/* A view of the matrix. */
hecs_pattern hecs_pattern_of(hecs_boundary matrix);

/* The same for a Gram matrix, which does not change when a column is negated or its entries are
 * reordered. That is done where it makes the signs alternate. */
hecs_pattern hecs_gram_pattern_of(hecs_columns matrix);

/* Keeps a copy in single precision, or returns false if a value is too large for that, or is
 * positive and below `least`. Check the scope afterwards. */
bool hecs_keep_floats(hecs_scope *scope, hecs_reals *array, int32_t count, double least);

/* Single precision has room for products of numbers within this factor of 1. */
#define HECS_FLOAT_RANGE 1e14

#endif
