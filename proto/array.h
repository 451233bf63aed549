/* Numbers as a file or a JSON value held them, before they mean a boundary or vectors. */
#ifndef PROTO_ARRAY_H
#define PROTO_ARRAY_H

#include "proto/problem.h"

/* Start from {0}. Whoever passed it to a reader clears it, even after a failure. */
typedef struct proto_array {
    size_t rows, columns;
    bool flat;   /* it had one axis, and is held as one row */
    bool sparse; /* it is held as triplets */
    bool by_columns;
    bool mirrored; /* the file held one triangle, and the other was made from it */

    /* Dense: rows * columns values, row after row unless `by_columns`. Sparse: `count` values. */
    const double *values;
    double *storage; /* the block that holds `values`; NULL if they lie in the request */

    /* Sparse: counted from 0, within the shape, in any order. Repeats add up, as in SciPy. */
    size_t count;
    int32_t *row, *column;
} proto_array;

/* Frees `storage`, `row` and `column`, and zeroes the array. */
void proto_array_clear(proto_array *array);

/* Shape the array and allocate its storage, which is left unset. */
hecs_status proto_array_dense(proto_call *call, size_t rows, size_t columns, proto_array *array);
/* Refuses more than 2^31 - 1 rows, columns or entries. */
hecs_status proto_array_sparse(proto_call *call, size_t rows, size_t columns, size_t count,
                               proto_array *array);

/* Adds up a sparse array's repeated entries, and sorts the entries by row and column. */
hecs_status proto_array_sum_repeats(proto_call *call, proto_array *array);

#endif
