/* A complex that the ranks keep between orders, with all that they have built for it. */
#ifndef SERVER_RANKS_HELD_H
#define SERVER_RANKS_HELD_H

#include "server/ranks/components.h"
#include "server/ranks/multigrid.h"

typedef struct held_complex {
    bool is_open;
    int built; /* levels, from 0 up */
    digest content;
    stored file;
    level levels[HECS_MAX_DIMENSION + 2];
    components null_space;
    multigrid unshifted, shifted; /* the second for the last shift that needed one */

    /* The least Ritz values that projections have seen, or 0: of up_k and down_k with Jacobi, and
     * of up_0 with multigrid. */
    double up_ritz[HECS_MAX_DIMENSION + 2], down_ritz[HECS_MAX_DIMENSION + 2], multigrid_ritz;
} held_complex;

/* One order, as every rank sees it. */
typedef struct assignment {
    order asked;
    int file; /* the order's */
    held_complex *complex;
    bool stopped;
    order_verdict verdict;
    double setup_seconds;
} assignment;

/* All are collective, and build only what is missing. The first leaves the verdict
 * ORDER_OTHER_CONTENT, or `stopped`, or the levels up to k + 1. */
PetscErrorCode held_load(assignment *work, int directory);
PetscErrorCode held_find_components(assignment *work);
PetscErrorCode held_build_multigrid(assignment *work, double shift);

/* The one for this shift, or NULL if it is not built. */
const multigrid *held_multigrid(const held_complex *self, double shift);

PetscErrorCode held_free(held_complex *self);

#endif
