/* How "auto" chooses: Jacobi, then an incomplete factor, then Cholesky's. It climbs when the
 * iterations spent and those in sight would pay for the next factor. */
#ifndef HECS_SOLVE_POLICY_H
#define HECS_SOLVE_POLICY_H

#include "krylov/krylov.h"
#include "solve/work.h"

/* Start from the first three fields. */
typedef struct hecs_policy {
    hecs_work *work;
    const hecs_system *system;
    const hecs_reduction *reduction;
    double digits; /* that the solve must gain */
    hecs_rung rung;
    int changes;
    bool no_cholesky; /* it was refused, or did not work */
} hecs_policy;

/* Sets the plan, building it if need be, and for an iteration its precision and patience. */
hecs_status hecs_policy_choose(hecs_policy *policy, hecs_attempt *attempt);

/* After an iterative attempt of so many steps. Only one that began at x = 0 tells their rate. */
void hecs_policy_learn(hecs_policy *policy, const hecs_attempt *attempt, int64_t steps,
                       bool from_zero);

#endif
