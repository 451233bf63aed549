/* A stage is one linear system, solved for a block. */
#ifndef HECS_SOLVE_STAGE_H
#define HECS_SOLVE_STAGE_H

#include "solve/auto.h"

typedef struct hecs_stage {
    hecs_demand demand; /* its digits follow from the goal */
    hecs_goal goal;
    hecs_method method;
    hecs_preconditioner preconditioner;
    hecs_record record;
    bool gave_up; /* the demand's patience ran out */
} hecs_stage;

/* Replaces b with some x, and sets record.error. The caller sets record.start. Without a shift, b
 * must be consistent up to its target. A missed target is no failure, nor is the deadline, which
 * sets work->timed_out. */
hecs_status hecs_stage_solve(hecs_work *work, hecs_stage *stage, int32_t rows, double *b);

/* The same for a goal on the residual, given the norms of b. Where one is within its target, x is
 * 0. */
hecs_status hecs_stage_solve_above_target(hecs_work *work, hecs_stage *stage, const double *norms,
                                          double *b);

/* What CGLS uses on the up-Laplacian of level k, if no preconditioner is named. */
hecs_preconditioner hecs_usual_preconditioner(hecs_preconditioner named, int k);

/* A named preconditioner gets the operator as it is, so that its steps are those of the literature.
 */
hecs_extent hecs_named_extent(hecs_system system, hecs_preconditioner named);

/* A lane's entry in `stats`. */
hecs_stage_stats hecs_stage_report(const hecs_record *record, const char *name, double unit,
                                   int lane);

#endif
