/* What is left of a system to iterate on or to factor, renumbered so that neighbours are close.
 *
 * Without a shift, eliminating a free face removes its coface and changes nothing else. So
 * Algorithm 1 is an exact factorisation of all but the 2-core, for any weights. */
#ifndef HECS_PRECOND_REDUCTION_H
#define HECS_PRECOND_REDUCTION_H

#include "precond/system.h"

typedef enum hecs_extent {
    HECS_EXTENT_PEELED,  /* the 2-core */
    HECS_EXTENT_COVERED, /* every column, and the rows that are in one */
    HECS_EXTENT_WHOLE    /* every row too, as a shift needs */
} hecs_extent;

typedef struct hecs_reduction {
    /* In the system's rows, without inverse pivots: step i has weight[cofaces[i]] * squares[i]. */
    hecs_triangle peel;
    int32_t *cofaces;
    int16_t *squares;
    /* Rows that are neither pivots nor in the core. A consistent right-hand side leaves 0 there. */
    int32_t idle_count;
    int32_t *idle;

    hecs_boundary core;
    int32_t *rows, *columns; /* the system's, for each of the core's */
    int width;               /* of every column of the core, or 0 */
    bool graph;              /* each has a +1 and a -1 */
    double rim;              /* see locality.h; the larger it is, the more a factor fills in */
    double pairs;            /* the sum of their squared lengths: a bound on the entries of D D^T */
} hecs_reduction;

/* For a factor, or for `named` = HECS_PRECONDITIONER_AUTO, the least that is exact. A named
 * preconditioner gets the operator as it is, so that its steps are those of the literature. */
hecs_extent hecs_extent_for(const hecs_system *system, hecs_preconditioner named);

hecs_status hecs_reduction_of(hecs_scope *scope, const hecs_system *system, hecs_extent extent,
                              const hecs_reduction **reduction);

#endif
