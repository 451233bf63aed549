/* On a manifold with a boundary, D = D_{k+1} has independent columns and at most two entries a row.
 * Then D^T D has the non-zero eigenvalues of up_k = D D^T, and is the smaller matrix: a Laplacian
 * of the dual graph, without a kernel to project out. Its eigenvector u gives up_k the vector D u.
 */
#ifndef HECS_ANALYSIS_DUAL_H
#define HECS_ANALYSIS_DUAL_H

#include "analysis/sequence.h"

/* Whether level k is of that kind, with mild weights and a small Cholesky factor of D^T D. */
hecs_status hecs_dual_suits(hecs_scope *scope, int k, bool *suits);

/* x = (D^T D)^-1 rhs, as hecs_sequence_solve. */
hecs_status hecs_dual_solve(hecs_sequence *sequence, const hecs_options *options, size_t count,
                            const double *rhs, double *x, double *residual);

/* Replaces each vector u with D u / |D u|. */
hecs_status hecs_dual_lift(hecs_context *context, const hecs_complex *complex, int k,
                           hecs_eigenpairs *pairs);

#endif
