/* Preconditioners of the form M = P^T (I + L) D (I + L)^T P. */
#ifndef HECS_PRECOND_LDL_H
#define HECS_PRECOND_LDL_H

#include "support/sparse.h"

typedef struct hecs_ldl {
    int32_t *order;    /* position i holds the matrix's row order[i] */
    hecs_sparse lower; /* L: strictly lower triangular, in positions */
    double *pivot;     /* D > 0, in positions; any value of the right size where M is singular */
} hecs_ldl;

void hecs_ldl_clear(hecs_ldl *factor);

/* Kyng and Sachdeva's randomised elimination of B diag(weights) B^T + diag(diagonal), where each
 * column of B has a +1 and a -1. Weights may be 0, and `diagonal` (>= 0) may be NULL. */
hecs_status hecs_approx_cholesky(hecs_context *context, const hecs_boundary *graph,
                                 const double *weights, const double *diagonal, uint64_t seed,
                                 hecs_ldl *factor);

/* Incomplete Cholesky of up_k + alpha down_k + shift I, in the symmetric scaling. */
hecs_status hecs_ichol(hecs_context *context, const hecs_complex *complex, int k, double shift,
                       hecs_ldl *factor);

#endif
