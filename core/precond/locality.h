/* An order of a matrix's columns in which their rows are mostly still in the cache. */
#ifndef HECS_PRECOND_LOCALITY_H
#define HECS_PRECOND_LOCALITY_H

#include "complex/scope.h"

/* Reorders the `count` listed columns, or leaves them if their own order is the better. Sets
 * `rim`, the share of their rows that lie between patches, or a half for a small matrix. */
hecs_status hecs_order_for_locality(hecs_scope *scope, const hecs_boundary *matrix, int32_t count,
                                    int32_t *columns, double *rim);

#endif
