/* A short basis of a level's real homology, and the cocycles that are dual to it. */
#ifndef HECS_TOPOLOGY_CYCLES_H
#define HECS_TOPOLOGY_CYCLES_H

#include "topology/chains.h"
#include "topology/echelon.h"

typedef struct hecs_homology {
    hecs_rows annotations; /* as in annotation.h */
    hecs_chains cycles;    /* shortest first */
    double *lengths, unit; /* of the simplices, in a unit that is a power of 2 */
} hecs_homology;

/* With the arguments of hecs_cycles. It may find more than `count` cycles. Clear it even if this
 * fails. */
hecs_status hecs_homology_find(hecs_context *context, hecs_complex *complex, int k,
                               const double *lengths, size_t count, hecs_homology *homology);
void hecs_homology_clear(hecs_homology *homology);

/* For a whole basis, writes `count` vectors of `rows` numbers. Vector j is a cocycle that sums to 1
 * round cycle j and to 0 round the others. `found` is false unless all are small fractions. */
hecs_status hecs_dual_cocycles(hecs_context *context, const hecs_homology *homology, int32_t rows,
                               size_t count, double *vectors, bool *found);

#endif
