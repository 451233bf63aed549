/* x = (L + shift I)^+ rhs for one block: by the strategy with the best estimate, refined until the
 * true residual meets the tolerance, and failing that by the other. */
#ifndef HECS_SOLVE_SOLUTION_H
#define HECS_SOLVE_SOLUTION_H

#include "solve/vectors.h"

/* Why a vector missed its tolerance, as far as time was not the reason. */
typedef enum hecs_obstacle {
    HECS_OBSTACLE_NONE,
    HECS_OBSTACLE_STEPS,      /* max_iterations */
    HECS_OBSTACLE_STAGNATION, /* the residual stopped falling */
    HECS_OBSTACLE_ROUNDING,   /* it is as low as doubles allow */
    HECS_OBSTACLE_PROJECTION, /* the unsolvable part is too uncertain */
    HECS_OBSTACLE_LEAST_NORM  /* so is the part of x in the null space */
} hecs_obstacle;

/* What hecs_stats has no room for. */
typedef struct hecs_diagnosis {
    hecs_obstacle obstacle;
    double tol_met; /* the least tolerance that x meets */
} hecs_diagnosis;

typedef struct hecs_block_solve {
    const hecs_options *options;
    const hecs_units *units;
    const double *rhs;
    double *guess; /* NULL, or a block that is overwritten */
    /* work->count entries each. The seconds are left to the caller; `diagnoses` may be NULL. */
    hecs_stats *stats;
    hecs_diagnosis *diagnoses;
} hecs_block_solve;

/* `*x` is a block of the scope. */
hecs_status hecs_solve_block(hecs_work *work, const hecs_block_solve *ask, double **x);

#endif
