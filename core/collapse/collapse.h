/* Weakly collapsible subcomplexes of one boundary matrix, whose rows are faces and whose columns
 * are cofaces. A coface of weight 0 does not exist. */
#ifndef HECS_COLLAPSE_COLLAPSE_H
#define HECS_COLLAPSE_COLLAPSE_H

#include "hecs.h"

/* Step i removes cofaces[i] through its face pivots[i], which no later coface of the list has. */
typedef struct hecs_collapse {
    int32_t count;
    int32_t *pivots, *cofaces;
    int32_t peeled; /* the first steps are Algorithm 1's, on the whole complex */
    int32_t core;   /* the cofaces that Algorithm 1 leaves */
    bool complete;  /* false if a work budget cut the search short */
} hecs_collapse;

/* Algorithm 1: collapses free faces until only the 2-core is left, so count == peeled. */
hecs_status hecs_collapse_peel(hecs_context *context, const hecs_boundary *boundary,
                               const double *weights, hecs_collapse *collapse);

/* Algorithm 2: heaviest first, ties to the lower index. Its searches visit at most about
 * `work_budget` cofaces in all. */
hecs_status hecs_collapse_heavy(hecs_context *context, const hecs_boundary *boundary,
                                const double *weights, int64_t work_budget,
                                hecs_collapse *collapse);

/* Algorithm 1, then growth in the core: the heaviest coface with the fewest unseen faces. */
hecs_status hecs_collapse_grow(hecs_context *context, const hecs_boundary *boundary,
                               const double *weights, hecs_collapse *collapse);

/* Frees the arrays. The builders above leave none behind when they fail. */
void hecs_collapse_clear(hecs_collapse *collapse);

#endif
