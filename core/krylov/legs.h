/* A recurrence is run in legs. A leg starts from the true residual, in double precision, and ends
 * by adding what it found to x. In single precision a leg gains four digits and hands its direction
 * to the next, so that the answer is as good as one found in double. */
#ifndef HECS_KRYLOV_LEGS_H
#define HECS_KRYLOV_LEGS_H

#include <math.h>

#include "krylov/krylov.h"
#include "krylov/recurrence.h"
#include "krylov/watch.h"

typedef struct lane {
    enum { RUNNING, ARRIVED, ASTRAY, FINISHED } state;
    double aim;                    /* a little below the target */
    double error, saved, verified; /* by the recurrence; of x; by the last true residual */
    double rho, first_rho;         /* in the units of b; the last that made an alpha */
    double leg_rho, inverse_eigenvalue;
    hecs_watch watch;
} lane;

typedef struct run {
    hecs_scope *scope;
    const hecs_kernels *wide;
    hecs_attempt *attempt;
    const hecs_goal *goal;
    hecs_tally *tally;
    const hecs_iteration *method;
    const double *b;
    double *x, *excess; /* G x - b */
    int32_t rows;
    int depth, used; /* of the scope below the recurrence's blocks; lanes of the recurrence */
    hecs_recurrence state;
    hecs_lane_map map;
    lane lanes[HECS_MAX_LANES];
    int64_t steps, leg_steps;
} run;

/* Measures the true errors and, unless this is the `last` look, readies the next leg. */
hecs_status hecs_leg_begin(run *task, bool last);

/* Adds the leg's result to x: in every lane that goes on, and in the others if it is better. */
void hecs_leg_end(run *task, bool last);

/* The recurrence holds the unfinished lanes in its slots. */
static inline lane *lane_at(run *task, int slot)
{
    return &task->lanes[task->map.source[slot]];
}

static inline double true_rho(const run *task, int slot)
{
    const double factor = task->map.factor[slot];
    return task->state.rho[slot] / factor / factor;
}

static inline bool any_running(const run *task)
{
    bool any = false;
    for (int index = 0; index < task->wide->lanes; index++) {
        any = any || task->lanes[index].state != FINISHED;
    }
    return any;
}

/* The error in G's norm is at most sqrt(r . M^-1 r / the least eigenvalue of M^-1 G). Until a
 * lane has gained two digits, that eigenvalue is taken to be 1e-10. */
static inline double energy_error(const run *task, const lane *one, double rho)
{
    const double inverse = rho <= 1e-4 * one->first_rho && one->inverse_eigenvalue > 0
                               ? one->inverse_eigenvalue
                               : 1e10;
    return task->attempt->plan->caution * sqrt(rho * inverse);
}

#endif
