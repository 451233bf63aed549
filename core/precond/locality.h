/* An order of a matrix's columns in which their rows are mostly still in the cache. */
#ifndef HECS_PRECOND_LOCALITY_H
#define HECS_PRECOND_LOCALITY_H

#include "complex/scope.h"

/* Reorders the `count` listed columns, or leaves them if their own order is the better. Sets
 * `rim`, the share of their rows that lie between patches, or a half for a small matrix. */
hecs_status hecs_order_for_locality(hecs_scope *scope, const hecs_boundary *matrix, int32_t count,
                                    int32_t *columns, double *rim);

/* For a loop over a list of columns that lie anywhere: asks for those that come soon. */
static inline void hecs_prefetch_columns(const hecs_boundary *matrix, int32_t count,
                                         const int32_t *columns, int32_t index)
{
    if (count - index > 16) {
        const int32_t first = matrix->start[columns[index + 8]];
        __builtin_prefetch(&matrix->start[columns[index + 16]]);
        __builtin_prefetch(&matrix->row[first]);
        __builtin_prefetch(&matrix->sign[first]);
    }
}

#endif
