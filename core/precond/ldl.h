/* Preconditioners of the form M = P^T (I + L) D (I + L)^T P. */
#ifndef HECS_PRECOND_LDL_H
#define HECS_PRECOND_LDL_H

#include "sparse/sparse.h"

typedef struct hecs_ldl {
    int32_t *order;    /* position i holds the matrix's row order[i] */
    hecs_sparse lower; /* L: strictly lower triangular, in positions */
    double *pivot;     /* D > 0, in positions; any value of the right size where M is singular */
} hecs_ldl;

/* Room for `entries` in L, with all but lower.start[0] unset. */
hecs_status hecs_ldl_allocate(hecs_context *context, int32_t size, size_t entries,
                              hecs_ldl *factor);

/* Frees the arrays. The builders leave none behind when they fail. */
void hecs_ldl_clear(hecs_ldl *factor);

/* Kyng and Sachdeva's randomised elimination of B diag(weights) B^T + diag(diagonal), where each
 * column of B has a +1 and a -1. Weights may be 0, and `diagonal` (>= 0) may be NULL. */
hecs_status hecs_approx_cholesky(hecs_context *context, const hecs_boundary *graph,
                                 const double *weights, const double *diagonal, uint64_t seed,
                                 hecs_ldl *factor);

/* Incomplete Cholesky of up_k + alpha down_k + shift I, in the symmetric scaling. The second
 * term only fills the kernel of the first, so alpha is 0 where there is a shift. */
hecs_status hecs_ichol(hecs_context *context, const hecs_complex *complex, int k, double shift,
                       hecs_ldl *factor);

#endif
