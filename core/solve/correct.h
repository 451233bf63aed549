/* One pass of the joint solver (the paper's Theorem 3.1): from a residual to a correction. */
#ifndef HECS_SOLVE_CORRECT_H
#define HECS_SOLVE_CORRECT_H

#include "solve/project.h"
#include "solve/stage.h"

/* A = L + shift I on one block, and what its solve has found so far. */
typedef struct hecs_joint {
    hecs_work *work;
    const hecs_options *options;
    int32_t rows;
    bool up, down; /* which terms L has, and are not empty */
    hecs_system up_system, down_system;
    hecs_stage up_stage, down_stage;
    hecs_tally up_tally, down_tally, cleaning_tally;
    hecs_split split;

    double *rhs;                    /* loses its unsolvable part */
    double norm[HECS_MAX_LANES];    /* of the right-hand side as given */
    double allowed[HECS_MAX_LANES]; /* tol * norm */
    double unsolvable[HECS_MAX_LANES];
    double hidden[HECS_MAX_LANES]; /* may have been taken for unsolvable, but is not */
    double size[HECS_MAX_LANES];   /* of x so far */
} hecs_joint;

/* Replaces r, whose norms are given, with A^+ r, and overwrites `spare`. If r is `trusted` to be
 * consistent it is not projected. Sets `impurity`, a bound on the result's part in ker A. */
hecs_status hecs_correct(hecs_joint *joint, bool trusted, const double *norms, double *r,
                         double *spare, double *impurity);

/* Takes ker L out of x, whose norms are given. */
hecs_status hecs_purify(hecs_joint *joint, const double *norms, double *x, double *spare,
                        double *impurity);

#endif
