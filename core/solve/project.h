/* Orthogonal projections of a block on level k. */
#ifndef HECS_SOLVE_PROJECT_H
#define HECS_SOLVE_PROJECT_H

#include "solve/projector.h"

/* flow = D_k^T potential + curl + rest. Set the fields down to `target`; the records add up. */
typedef struct hecs_split {
    int k;
    bool gradient, curl; /* which parts to take; what is not taken stays in the rest */
    bool verify;         /* as in hecs_projection */
    int repeats;         /* as in hecs_demand, for each system */
    double target[HECS_MAX_LANES];

    bool has_rest;                /* otherwise the rest is 0, and was not written */
    double error[HECS_MAX_LANES]; /* of the worst part */
    /* The share of `error` that may have gone into the rest, where no residual would show it. */
    double error_in_rest[HECS_MAX_LANES];
    hecs_record on_gradients, on_curls;
} hecs_split;

/* `flow` becomes the curl. */
hecs_status hecs_split_flow(hecs_work *work, hecs_split *split, double *flow, double *potential,
                            double *rest);

/* Splits x, and keeps all but the rest. Overwrites `spare`. */
hecs_status hecs_drop_rest(hecs_work *work, hecs_split *split, double *x, double *spare);

/* The error that is allowed depends on where it lies, which depends on the projector. */
typedef struct hecs_curl_goal {
    double in_range[HECS_MAX_LANES], in_null_space[HECS_MAX_LANES];
    double relative; /* so much of the input's norm is allowed in the null space too */
    bool gradient_may_stay;
} hecs_curl_goal;

/* Keeps the part of x that is in im up_k. Sets `null_part`, a bound on what else stays. Once time
 * has run out, that may be all of it. */
hecs_status hecs_keep_curl(hecs_work *work, int k, const hecs_curl_goal *goal, double *x,
                           double *null_part, hecs_record *record);

#endif
