/* One block's solve: what is asked, what is known so far, and what is reported of it. */
#ifndef HECS_SOLVE_SOLVING_H
#define HECS_SOLVE_SOLVING_H

#include "solve/strategy.h"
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

typedef struct hecs_solving {
    hecs_problem problem;
    const hecs_block_solve *ask;
    hecs_stage stages[HECS_STAGES];
    hecs_split split;
    hecs_history history[HECS_MAX_LANES];
    double *solvable;

    /* Of an attempt; the first and the last are taken when they are needed. */
    double *x, *r, *spare;
    hecs_figures guess_figures[HECS_MAX_LANES];

    double *best; /* the best x of each lane so far; NULL for 0 */
    hecs_figures best_figures[HECS_MAX_LANES];
    const hecs_strategy *best_strategy[HECS_MAX_LANES];
} hecs_solving;

bool hecs_is_solved(const hecs_solving *all, const hecs_figures *figures, int lane);
bool hecs_out_of_steps(const hecs_solving *all);

/* Fills in a lane's stats and diagnosis from its best x, and hands over its history. */
void hecs_report_lane(hecs_solving *all, int lane);

#endif
