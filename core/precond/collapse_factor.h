/* The factor of a collapsible subcomplex, which `hecs` and `hecs-compensated` share. */
#ifndef HECS_PRECOND_COLLAPSE_FACTOR_H
#define HECS_PRECOND_COLLAPSE_FACTOR_H

#include "collapse/collapse.h"
#include "precond/ldl.h"

/* Factors the shift's term and the collapse's columns of G, with the diagonal of the other columns
 * added if it is to `compensate`. The collapse is in the operator's rows and columns. */
hecs_status hecs_factor_collapse(hecs_scope *scope, const hecs_linear_operator *whole,
                                 const hecs_collapse *collapse, bool compensate, hecs_ldl *factor);

/* The result of Algorithm 2 on B_{k+1} of the complex as it was given, cached. */
hecs_status hecs_hold_heavy_collapse(hecs_scope *scope, int k, const hecs_collapse **collapse);

#endif
