/* One system, solved for a block: (D D^T + shift I) x = b. */
#ifndef HECS_SOLVE_STAGE_H
#define HECS_SOLVE_STAGE_H

#include "krylov/krylov.h"
#include "solve/work.h"

typedef struct hecs_stage {
    hecs_goal goal;
    hecs_method method;
    hecs_preconditioner preconditioner;
} hecs_stage;

/* Replaces b with some x, and sets tally->error. The caller sets tally->start to the error of
 * x = 0, or a bound on it. Without a shift, b must be consistent up to its
 * target. A missed target is no failure, nor is the deadline, which sets work->timed_out. */
hecs_status hecs_stage_solve(hecs_work *work, const hecs_system *system, const hecs_stage *stage,
                             double *b, hecs_tally *tally);

/* What a named method uses on the up-Laplacian of level k, if no preconditioner is named. */
hecs_preconditioner hecs_usual_preconditioner(hecs_preconditioner named, int k);

#endif
