/* What is left of a system's matrix A to iterate on or to factor.
 *
 * Without a shift, eliminating a free face removes its coface and changes nothing else. So the
 * paper's Algorithm 1 (peeling) is an exact factorisation of all but the 2-core, for any weights.
 */
#ifndef HECS_OPERATOR_REDUCTION_H
#define HECS_OPERATOR_REDUCTION_H

#include "operator/system.h"

typedef enum hecs_extent {
    HECS_EXTENT_PEELED,  /* the 2-core */
    HECS_EXTENT_COVERED, /* every column, and the rows that are in one */
    HECS_EXTENT_WHOLE,   /* every row too */
    HECS_EXTENTS
} hecs_extent;

typedef struct hecs_reduction {
    /* In the system's rows, without inverse pivots: step i has weight[cofaces[i]] * squares[i]. */
    hecs_triangle peel;
    int32_t *cofaces;
    int16_t *squares;
    /* Rows that are neither pivots nor left. A consistent right-hand side leaves 0 there. */
    int32_t isolated_count;
    int32_t *isolated;

    hecs_pattern left;
    int32_t *rows, *columns; /* the system's, for each that is left; the rows ascend */
    double pairs;            /* the sum of its columns' squared lengths */
    bool manifold;           /* none of its rows is in more than two columns */
} hecs_reduction;

/* The least that is exact. */
hecs_extent hecs_least_extent(hecs_system system);

hecs_factor_key hecs_reduction_key(hecs_system system, hecs_extent extent);

#endif
