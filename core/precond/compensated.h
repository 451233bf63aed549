/* HeCS, with or without the diagonal of the cofaces that it drops. */
#ifndef HECS_PRECOND_COMPENSATED_H
#define HECS_PRECOND_COMPENSATED_H

#include "collapse/collapse.h"
#include "complex/scope.h"
#include "precond/ldl.h"

/* Factors the collapse's part of A diag(weights) A^T + shift diag(row_weights), with the diagonal
 * of the other columns added if it is to `compensate`. */
hecs_status hecs_compensated(hecs_scope *scope, const hecs_boundary *matrix, const double *weights,
                             const double *row_weights, double shift, const hecs_collapse *collapse,
                             bool compensate, hecs_ldl *factor);

/* The result of Algorithm 2 on B_{k+1}, cached. */
hecs_status hecs_heavy_collapse_of(hecs_scope *scope, int k, const hecs_collapse **collapse);

#endif
