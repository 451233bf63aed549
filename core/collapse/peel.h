/* What the builders of collapse.h share: free faces, and the core in order of weight. */
#ifndef HECS_COLLAPSE_PEEL_H
#define HECS_COLLAPSE_PEEL_H

#include "collapse/collapse.h"

/* The cofaces of a face, within some set. Where there is one, their XOR names it, so that peeling
 * needs no transpose. */
typedef struct hecs_star {
    int32_t degree, cofaces;
} hecs_star;

/* Adds a coface to the stars of its faces (change = 1) or takes it out (-1). */
static inline void hecs_stars_change(hecs_star *stars, const hecs_boundary *boundary,
                                     int32_t coface, int32_t change)
{
    const int32_t end = boundary->start[coface + 1];
    for (int32_t entry = boundary->start[coface]; entry < end; entry++) {
        hecs_star *star = &stars[boundary->row[entry]];
        star->degree += change;
        star->cofaces ^= coface;
    }
}

/* Collapses until no face is free or the coface `last` (-1 for none) is gone, appending to `steps`.
 * The `queued` faces that are free at first stand in steps->pivots, after the steps so far; that
 * array is also the queue, and needs room for one more than all faces. Breadth first, which keeps
 * the chains of substitutions short and the neighbours of a step close to it. */
hecs_status hecs_peel(hecs_context *context, const hecs_boundary *boundary, hecs_star *stars,
                      int32_t queued, int32_t last, hecs_collapse *steps);

/* What Algorithm 1 leaves. */
typedef struct hecs_core {
    const hecs_boundary *boundary;
    hecs_star *stars; /* within the core */
    int32_t count;
    int32_t *cofaces; /* heaviest first, ties to the lower index */
} hecs_core;

/* Appends a collapsible part of the core to `collapse`, and may overwrite the core's arrays. */
typedef hecs_status (*hecs_core_choice)(hecs_context *context, const hecs_core *core,
                                        int64_t work_budget, hecs_collapse *collapse);

/* Algorithm 1, then `choose` if there is a core. */
hecs_status hecs_collapse_build(hecs_context *context, const hecs_boundary *boundary,
                                const double *weights, hecs_core_choice choose, int64_t work_budget,
                                hecs_collapse *collapse);

#endif
