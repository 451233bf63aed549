/* The null space of up_0: on each connected component that no edge ties to a fixed vertex, the
 * vector of the roots of its weights. */
#ifndef SERVER_RANKS_COMPONENTS_H
#define SERVER_RANKS_COMPONENTS_H

#include "server/ranks/level.h"

typedef struct components {
    Mat basis; /* a component's vector is in the column of its first vertex; NULL until built */
    Vec inverse_squares, coefficients;
} components;

/* `levels` has levels 0 and 1. */
PetscErrorCode components_find(const level *levels, components *self);
PetscErrorCode components_free(components *self);

/* Takes the null space out of x. */
PetscErrorCode components_remove(const components *self, Vec x);

#endif
