/* CSparse's matrix by compressed columns, with its arrays charged to the budget. */
#ifndef HECS_SPARSE_SPARSE_H
#define HECS_SPARSE_SPARSE_H

#define NCOMPLEX
#include <cs.h>

#include "hecs.h"

/* It has m rows and n columns. Column j has the rows i[p[j] .. p[j + 1]) and the values x there. */
typedef cs_di hecs_sparse;

/* Room for `entries`, with p[0] = 0 and the rest unset. HECS_TOO_LARGE past 2^31 - 1. */
hecs_status hecs_sparse_allocate(hecs_context *context, int32_t rows, int32_t columns,
                                 size_t entries, hecs_sparse *matrix);
void hecs_sparse_clear(hecs_sparse *matrix);
size_t hecs_sparse_bytes(const hecs_sparse *matrix);

/* Each of the following replaces *result, which is zeroed or a matrix, and may be an operand. After
 * a failure it is as it was. A scale that is NULL is all 1. */

/* diag(row_scale) B diag(column_scale), without the entries that are 0. */
hecs_status hecs_sparse_of_boundary(hecs_context *context, const hecs_boundary *boundary,
                                    const double *row_scale, const double *column_scale,
                                    hecs_sparse *result);
hecs_status hecs_sparse_diagonal(hecs_context *context, int32_t size, const double *diagonal,
                                 hecs_sparse *result);
/* Its rows come out ascending in each column. */
hecs_status hecs_sparse_transpose(hecs_context *context, const hecs_sparse *a, hecs_sparse *result);
/* a + factor b */
hecs_status hecs_sparse_sum(hecs_context *context, const hecs_sparse *a, double factor,
                            const hecs_sparse *b, hecs_sparse *result);
/* Entries that cancel stay in the pattern of these two. */
hecs_status hecs_sparse_product(hecs_context *context, const hecs_sparse *a, const hecs_sparse *b,
                                hecs_sparse *result);
/* The lower triangle of A diag(weights) A^T. Each column begins with its diagonal, even if that is
 * 0. */
hecs_status hecs_sparse_gram(hecs_context *context, const hecs_sparse *a, const double *weights,
                             hecs_sparse *result);

#endif
