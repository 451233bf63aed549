/* The exact ranks of B_1 .. B_{k+1}, and what is needed to write down the cocycles of level k. */
#ifndef HECS_TOPOLOGY_REDUCE_H
#define HECS_TOPOLOGY_REDUCE_H

#include "collapse/collapse.h"
#include "topology/equations.h"

/* Whether to stop at a multiple of the matrix's size, or else what must be found at any cost. */
typedef enum hecs_effort { HECS_WITHIN_LIMIT, HECS_UNTIL_RANKS, HECS_UNTIL_KERNEL } hecs_effort;

typedef struct hecs_exact_reduction {
    hecs_boundary boundary; /* B_{k+1} */
    int64_t work_limit;     /* a multiple of its size; none for HECS_UNTIL_KERNEL */
    hecs_collapse peeled;
    bool *gauge;       /* by face: independent columns of B_k, none of them a pivot of `peeled` */
    bool *loose;       /* by face: present, but no pivot, not in the gauge and not in the core */
    bool *independent; /* by coface */

    /* The rest holds only if finished, and then `gauge` and `independent` are bases. */
    bool finished;
    hecs_kernel kernel; /* the cocycles of the core that are 0 on the gauge; unset if only ranks
                           were asked for */
    int32_t ranks[HECS_MAX_DIMENSION + 2]; /* of B_0 .. B_{k+1} */
} hecs_exact_reduction;

/* For k = 0 only `independent`, a spanning forest,
 * and the ranks are set. Clear the reduction even if this fails, and do not move it. */
hecs_status hecs_reduce(hecs_context *context, const hecs_complex *complex, int k,
                        hecs_effort effort, hecs_exact_reduction *reduction);
void hecs_exact_reduction_clear(hecs_exact_reduction *reduction);

#endif
