/* How `auto` picks a preconditioner: the kind with the least estimated time, for its build and for
 * all the solves in sight. When an iteration's course shows that its estimate was too hopeful, it
 * is stopped, and the choice is made again with its measured rate. */
#ifndef HECS_SOLVE_AUTO_H
#define HECS_SOLVE_AUTO_H

#include "krylov/krylov.h"
#include "solve/work.h"

/* A way that has been begun is left only for one that promises to be this much faster. */
static const double hecs_least_gain = 1.5;

/* What is asked of one system. */
typedef struct hecs_demand {
    hecs_system system;
    double digits;  /* that a solve must gain */
    int repeats;    /* further solves of this system for the same block */
    bool iterative; /* no exact preconditioner will do */
    /* 0, or the estimated seconds beyond which the caller has a better way. */
    double patience;
} hecs_demand;

/* How many more blocks a system is expected to get: as many as it has had since a preconditioner
 * was last built for it. So a factor is built once the iterations so far would have paid for it. */
double hecs_blocks_expected(const hecs_work *work, hecs_system system);

/* The estimated seconds of the best kind. It builds nothing costly. */
hecs_status hecs_auto_seconds(hecs_work *work, const hecs_demand *demand, double *seconds);

/* Builds the operator and the preconditioner that a solve would begin with. */
hecs_status hecs_auto_build(hecs_work *work, const hecs_demand *demand);

/* Solves with iteration->matrix and ->goal. Sets *gave_up if the patience ran out. A missed target
 * shows only in the record. */
hecs_status hecs_auto_solve(hecs_work *work, const hecs_demand *demand, hecs_iteration *iteration,
                            const double *b, double *x, hecs_record *record, bool *gave_up);

/* Solves with this kind of preconditioner, by refinement if it is exact. */
hecs_status hecs_solve_with(hecs_work *work, int kind, hecs_iteration *iteration, const double *b,
                            double *x, hecs_record *record);

#endif
