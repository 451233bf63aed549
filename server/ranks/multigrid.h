/* One cycle of hypre's BoomerAMG for up_0 + shift. It is built on R_0 (up_0 + shift) R_0, the graph
 * Laplacian, since it interpolates constants. */
#ifndef SERVER_RANKS_MULTIGRID_H
#define SERVER_RANKS_MULTIGRID_H

#include <petscpc.h>

#include "server/ranks/level.h"

typedef struct multigrid {
    PC cycle; /* NULL until built */
    double shift;
    Vec root, scaled;
} multigrid;

/* `levels` has levels 0 and 1. */
PetscErrorCode multigrid_build(const level *levels, double shift, multigrid *self);
PetscErrorCode multigrid_free(multigrid *self);

/* x may be r. */
PetscErrorCode multigrid_apply(const multigrid *self, Vec r, Vec x);

#endif
