/* What the preconditioners of the form M = P^T (I + L) D (I + L)^T P share. */
#ifndef HECS_PRECOND_LDL_H
#define HECS_PRECOND_LDL_H

#include "precond/preconditioner.h"

typedef struct hecs_ldl {
    int32_t *order;    /* position i holds the matrix's row order[i] */
    hecs_sparse lower; /* L: strictly lower triangular, in positions */
    double *pivot;     /* D > 0, in positions; any value of the right size where M is singular */
} hecs_ldl;

/* Room for `entries` in L, with all but lower.p[0] unset. */
hecs_status hecs_ldl_allocate(hecs_context *context, int32_t size, size_t entries,
                              hecs_ldl *factor);
void hecs_ldl_clear(hecs_ldl *factor);

/* A type's `build`, for one that makes such a factor of the operator; and its `apply`. */
typedef hecs_status (*hecs_ldl_maker)(hecs_scope *scope, const hecs_linear_operator *matrix,
                                      hecs_ldl *factor);
hecs_status hecs_ldl_build(hecs_scope *scope, const hecs_linear_operator *matrix,
                           hecs_ldl_maker make, hecs_inverse *inverse);
void hecs_ldl_apply(const hecs_pair *pair, const void *r, void *z, double *product);

/* These two leave no array behind when they fail. */

/* Kyng and Sachdeva's randomised elimination of B diag(weights) B^T + diag(diagonal), where each
 * column of B has a +1 and a -1, or one of them. Weights may be 0, and `diagonal` (>= 0) may be
 * NULL. */
hecs_status hecs_approx_cholesky_factor(hecs_context *context, const hecs_boundary *graph,
                                        const double *weights, const double *diagonal,
                                        uint64_t seed, hecs_ldl *factor);

/* Incomplete Cholesky of up_k + alpha down_k + shift I, in the symmetric scaling. The second
 * term only fills the null space of the first, so alpha is 0 where there is a shift. */
hecs_status hecs_ichol_factor(hecs_context *context, const hecs_complex *complex, int k,
                              double shift, hecs_ldl *factor);

#endif
