/* A sparse matrix by compressed columns that owns its arrays. */
#ifndef HECS_SUPPORT_SPARSE_H
#define HECS_SUPPORT_SPARSE_H

#include "hecs.h"

typedef struct hecs_sparse {
    int32_t rows, columns;
    int32_t *start; /* columns + 1 */
    int32_t *row;
    double *value;
} hecs_sparse;

/* Room for `entries`, with start[0] = 0 and the rest unset. HECS_TOO_LARGE past 2^31 - 1. */
hecs_status hecs_sparse_allocate(hecs_context *context, int32_t rows, int32_t columns,
                                 size_t entries, hecs_sparse *matrix);
void hecs_sparse_clear(hecs_sparse *matrix);
size_t hecs_sparse_bytes(const hecs_sparse *matrix);

/* Its rows come out ascending in each column. */
hecs_status hecs_sparse_transpose(hecs_context *context, const hecs_sparse *matrix,
                                  hecs_sparse *transpose);

#endif
