/* The symmetric matrix G that Krylov methods apply and preconditioners are built from.
 *
 * With D = R^-1 A C, the system (D D^T + shift I) x = b is G u = R b and x = R u, where
 *
 *     G = A C^2 A^T + shift R^2,     and for a whole Hodge operator also + R^2 B_k^T W_{k-1}^-2 B_k
 * R^2,
 *
 * on the rows and columns that the reduction leaves. */
#ifndef HECS_OPERATOR_OPERATOR_H
#define HECS_OPERATOR_OPERATOR_H

#include "operator/passes.h"
#include "operator/reduction.h"
#include "sparse/sparse.h"

typedef struct hecs_linear_operator {
    hecs_system system;
    hecs_extent extent;
    hecs_incidence incidence; /* the system's D */
    const hecs_reduction *reduction;
    int32_t rows;

    hecs_gram gram;
    hecs_faces down;        /* B_k scaled by R^2; without columns if G has no such term */
    hecs_reals down_weight; /* 1 / w_{k-1}; NULL for all 1 */
    hecs_reals mass, norm;  /* R^2 and its inverse, NULL for all 1. |residual|^2 = sum(norm r^2). */
    bool single;            /* every array is there in single precision too */
} hecs_linear_operator;

/* Valid until the scope closes. */
hecs_status hecs_operator_open(hecs_scope *scope, hecs_system system, hecs_extent extent,
                               hecs_linear_operator *matrix);

/* Whether that of the least extent has been opened before. */
bool hecs_operator_is_cached(hecs_scope *scope, hecs_system system);

/* The key of a factor that is built from an operator; and, for its builder, the way back. */
hecs_factor_key hecs_operator_key(hecs_system system, hecs_extent extent,
                                  const hecs_factor_type *type, int detail);
hecs_status hecs_operator_of_key(hecs_scope *scope, const hecs_factor_key *key,
                                 hecs_linear_operator *matrix, int *detail);

/* G with the work space to apply it to blocks of one width and precision. */
typedef struct hecs_applied_operator {
    const hecs_linear_operator *matrix;
    hecs_passes passes;
    void *divergence;
} hecs_applied_operator;

/* Check the scope afterwards. */
hecs_applied_operator hecs_operator_ready(hecs_scope *scope, const hecs_linear_operator *matrix,
                                          const hecs_kernels *kernels);

/* y += G x but for the shift's term, which the caller's last pass over y can add for free. Returns
 * x . what was added, as the product. */
hecs_sums hecs_operator_apply(const hecs_applied_operator *applied, const void *x, void *y);

/* defect = G x - b, where b may be NULL for 0. */
void hecs_operator_defect(const hecs_applied_operator *applied, const void *x, const void *b,
                          void *defect);

/* diagonal += that of A diag(weights) A^T. */
void hecs_add_gram_diagonal(const hecs_boundary *matrix, const double *weights, double *diagonal);

/* That of G, without the shift's term. */
void hecs_operator_diagonal(const hecs_linear_operator *matrix, double *diagonal);

/* The lower triangle of G without the shift's term, but with every diagonal entry first in its
 * column. Row i becomes row position[i], or is left out where that is negative. Clear `lower`
 * whatever the status. */
hecs_status hecs_operator_assemble(hecs_scope *scope, const hecs_linear_operator *matrix,
                                   const int32_t *position, hecs_sparse *lower);

#endif
