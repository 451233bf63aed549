/* The symbolic half of a Cholesky factor, which depends only on the topology. */
#ifndef HECS_PRECOND_ORDERING_H
#define HECS_PRECOND_ORDERING_H

#include <cholmod.h>

#include "operator/operator.h"

typedef struct hecs_ordering {
    double entries, flops; /* of the factor */
    double matrix_entries;
    /* False, and the supernodes unset, where the factor could never fit in memory. */
    bool fits;
    int32_t *sequence; /* the operator's rows in the order of elimination */
    bool *pinned;      /* for each row: its unknown can be 0, so the factor leaves it out */
    hecs_supernodes supernodes; /* without values */
    size_t largest_update, largest_overhang;
} hecs_ordering;

/* By minimum degree, which is quick; or by nested dissection. */
hecs_factor_key hecs_ordering_key(hecs_system system, bool dissected);

/* Whether a dissection is likely to repay its time, given the ordering by minimum degree. */
bool hecs_dissection_pays(const hecs_ordering *quick);

/* Of the ordering by minimum degree and, where it pays, the dissection: that with the fewer flops.
 */
hecs_status hecs_best_ordering_of(hecs_scope *scope, hecs_system system,
                                  const hecs_ordering **ordering);

/* A view of the lower triangle. */
cholmod_sparse hecs_cholmod_view(const hecs_sparse *gram);
/* Silent, and with no ordering of its own choice. */
void hecs_cholmod_start(cholmod_common *common);
hecs_status hecs_cholmod_status(hecs_context *context, const cholmod_common *common);

#endif
