/* The symbolic half of a Cholesky factor, which depends only on the topology. */
#ifndef HECS_PRECOND_ORDERING_H
#define HECS_PRECOND_ORDERING_H

#include <cholmod.h>

#include "precond/reduction.h"
#include "support/sparse.h"

typedef struct hecs_ordering {
    double entries, flops; /* of the factor */
    /* False, and the supernodes unset, where the factor could never fit in memory. */
    bool fits;
    int32_t *sequence; /* the core's rows in the order of elimination */
    bool
        *pinned; /* for each in that order: its unknown can be 0, so it is left out of the factor */
    hecs_supernodes supernodes; /* without values */
    size_t largest_update, largest_overhang;
} hecs_ordering;

hecs_factor_key hecs_ordering_key(const hecs_system *system);

/* The lower triangle of A diag(weights) A^T + diag(diagonal), or with NULL for both its pattern.
 * The pinned rows of A count as empty. */
hecs_status hecs_assemble(hecs_context *context, const hecs_boundary *matrix, const bool *pinned,
                          const double *weights, const double *diagonal, hecs_sparse *gram);

/* A view of the lower triangle. */
cholmod_sparse hecs_cholmod_view(const hecs_sparse *gram);
/* Silent, and with AMD alone: METIS is not reentrant and takes over SIGTERM. */
void hecs_cholmod_start(cholmod_common *common);
hecs_status hecs_cholmod_status(hecs_context *context, const cholmod_common *common);

#endif
