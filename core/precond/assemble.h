/* The matrix that a Cholesky factor needs written out. */
#ifndef HECS_PRECOND_ASSEMBLE_H
#define HECS_PRECOND_ASSEMBLE_H

#include "sparse/sparse.h"

/* The lower triangle of A diag(weights) A^T + diag(diagonal), or with NULL for both its pattern.
 * The pinned rows of A count as empty. Clear `gram` whatever the status. */
hecs_status hecs_assemble(hecs_context *context, const hecs_boundary *matrix, const bool *pinned,
                          const double *weights, const double *diagonal, hecs_sparse *gram);

#endif
