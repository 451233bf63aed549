/* One level of a complex, spread over the ranks. With R_k = diag(sqrt(w_k)), its weighted
 * coboundary is G_k = R_k B_k^T R_{k-1}^-1, so that
 *
 *     up_k = G_{k+1}^T G_{k+1}      down_k = G_k G_k^T
 *
 * A row that is removed or fixed has the root 0, and 0 stands for its inverse. */
#ifndef SERVER_RANKS_LEVEL_H
#define SERVER_RANKS_LEVEL_H

#include <petscmat.h>

#include "server/ranks/stored.h"

typedef struct level {
    /* This rank's share, in the client's order. */
    PetscLayout share;
    PetscInt *places; /* each row's number in `layout` */
    double *weights;  /* as stored, even where fixed; only if the level above has a rule */
    bool *removed;    /* of weight 0, and not fixed */

    PetscLayout layout;
    Vec root;
    double weight_ratio; /* of the largest weight to the least above 0 */

    /* From level 1 on. */
    Mat coboundary;
    Vec down_diagonal, up_diagonal_below; /* of down_k and of up_{k-1} */
} level;

/* Collective. `self` is level k of an array in which those below it are built. */
PetscErrorCode level_build(const stored *file, int k, level *self);
PetscErrorCode level_free(level *self);

/* The ratio of a vector's largest entry to its least above 0; 1 if there is none. */
PetscErrorCode positive_ratio(Vec vector, double *ratio);

#endif
