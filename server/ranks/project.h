/* Orthogonal projections on the gradients, im G_k, and on the curls, im G_{k+1}^T. Each is M y for
 * a solution of the normal equations M^T M y = M^T b, so it lies in the range whatever y is, and
 * any preconditioner may be used. */
#ifndef SERVER_RANKS_PROJECT_H
#define SERVER_RANKS_PROJECT_H

#include "server/ranks/held.h"

/* What one projection reached. Errors are norms. */
typedef struct projection {
    hecs_stage_stats stats; /* its `method` is auto if there was nothing to project on */
    double error;           /* an estimate of what is left of the range in the rest */
    double rounding;        /* by which the part may lie outside the range */
} projection;

/* Moves the part of `rest` that is a gradient, or a curl, to `part`, to which it is added. */
PetscErrorCode project(assignment *work, order_stage stage, hecs_operator onto, double target,
                       Vec rest, Vec part, projection *result);

/* The error of two projections of one vector, whose rest is this long. */
double projections_error(const projection both[2], double rest);

#endif
