/* A strategy turns a residual of (L + shift I) x = rhs into a correction of x. */
#ifndef HECS_SOLVE_STRATEGY_H
#define HECS_SOLVE_STRATEGY_H

#include "solve/project.h"
#include "solve/verify.h"

enum { HECS_STAGE_UP, HECS_STAGE_DOWN, HECS_STAGE_WHOLE, HECS_STAGES };

/* One strategy's attempt at a problem. The solve's stages and counts outlive it. */
typedef struct hecs_attempt {
    const hecs_problem *problem;
    hecs_stage *stages; /* HECS_STAGES */
    hecs_split *split;
    double patience; /* as in hecs_demand */
    bool consistent; /* take the right-hand side to be so, and do not project it */

    const double *solvable; /* the right-hand side less what was set aside */
    double *own_solvable;   /* room for that */
    hecs_figures *figures;  /* of x so far, for each lane */
    bool gave_up;
} hecs_attempt;

typedef struct hecs_strategy {
    /* The seconds for all the blocks in sight, or INFINITY if it is unsuitable. */
    hecs_status (*estimate)(const hecs_problem *problem, double *seconds);
    /* Replaces r, whose norms are given, with A^+ r, and overwrites `spare`. Adds to each lane's
     * figures what it set aside, and a bound on the result's part in the null space. */
    hecs_status (*correct)(hecs_attempt *attempt, const double *norms, double *r, double *spare);
} hecs_strategy;

extern const hecs_strategy hecs_in_stages, hecs_as_a_whole;

/* Sets `part` (NULL for 0) aside as unsolvable. It may be wrong by `errors`. */
void hecs_set_aside(hecs_attempt *attempt, const double *part, const double *errors);

#endif
