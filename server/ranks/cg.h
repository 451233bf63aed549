/* PETSc's conjugate gradients, and when they stop. What they reach is only ever a correction: the
 * callers recompute their residuals. */
#ifndef SERVER_RANKS_CG_H
#define SERVER_RANKS_CG_H

#include "server/ranks/laplacian.h"

typedef struct cg_goal {
    order_stage stage;
    double unit; /* of the residual that is shown as progress */
    /* For the residual's norm; in a projection, for cg_projection_error. */
    double target;
    /* Below this the residual may be rounding error outside the range, on which CG would diverge.
     */
    double floor;
    int64_t max_steps;      /* 0 for as long as it gains */
    const level *projected; /* the level of the vector that is being projected, or NULL */
} cg_goal;

typedef struct cg_outcome {
    int64_t steps; /* it adds to these */
    /* Of the preconditioned matrix, in a projection or without a preconditioner; 0 if unknown. */
    double least_ritz, largest_ritz;
} cg_outcome;

/* A x = b, from x = 0. */
PetscErrorCode cg_solve(const laplacian *matrix, const cg_goal *goal, Vec b, Vec x,
                        cg_outcome *outcome);

/* `matrix` is M^T M, and `size` is sqrt(r . z) for the residual r of M^T M y = M^T b and its
 * preconditioned z. Estimates how far M y is from the projection of b on the range of M. */
double cg_projection_error(const laplacian *matrix, const level *projected, double size);

#endif
