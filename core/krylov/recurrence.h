/* The vector recurrences of CG and CGLS. When to stop is iterate.c's business. */
#ifndef HECS_KRYLOV_RECURRENCE_H
#define HECS_KRYLOV_RECURRENCE_H

#include "krylov/team.h"
#include "precond/plan.h"

typedef struct hecs_recurrence {
    const hecs_plan *plan;
    const hecs_kernels *kernels;
    hecs_team team;
    /* The solution less alpha p, the direction, the next direction's raw form or the image of this
     * one, and the residual. */
    void *x, *p, *q, *r;
    void *z, *u; /* CGLS only: M^-1 r and M^-1 G p */
    double alpha[HECS_MAX_LANES], beta[HECS_MAX_LANES];
    double rho[HECS_MAX_LANES];     /* the numerator of the next alpha */
    double squares[HECS_MAX_LANES]; /* |r|^2 */
    bool moving[HECS_MAX_LANES];    /* the other lanes get alpha = 0 */
} hecs_recurrence;

typedef struct hecs_iteration {
    int extra_blocks;
    /* Takes up a new r. */
    void (*begin)(hecs_recurrence *state);
    /* From r, sets q and rho. */
    void (*aim)(hecs_recurrence *state);
    /* With beta, turns p and steps along it: sets alpha, r and squares. */
    void (*move)(hecs_recurrence *state);
} hecs_iteration;

extern const hecs_iteration hecs_cg, hecs_cgls;

#endif
