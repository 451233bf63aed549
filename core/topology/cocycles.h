/* Exact generators of a level's holes, from which the projections are built. */
#ifndef HECS_TOPOLOGY_COCYCLES_H
#define HECS_TOPOLOGY_COCYCLES_H

#include "sparse/sparse.h"

/* Of the complex without its removed simplices: the columns of Z = `basis` hold small integers,
 * B_{k+1}^T Z = 0 exactly, and ker B_{k+1}^T is the direct sum of im B_k^T and im Z. So Z has m_k
 * rows and betti_k columns; for k = 0 they indicate the components that touch no fixed vertex. */
typedef struct hecs_cocycles {
    bool found; /* false, with an empty basis, where this would cost more than near-linear work */
    hecs_sparse basis;
    /* m_k flags: simplices whose columns of B_k are independent (for k = 1, a spanning forest), so
     * that their rows of B_{k+1} depend on the other rows. Set even if the basis was not found. */
    bool *gauge;
} hecs_cocycles;

/* The value of this topological factor (complex/cache.h), for key.k, is a hecs_cocycles. */
extern const struct hecs_factor_type hecs_cocycles_type;

#endif
