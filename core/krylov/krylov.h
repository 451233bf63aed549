/* Solving G x = b with a plan, for a block of right-hand sides in the plan's order. Each lane is a
 * problem of its own, with its own scalars; the lanes share only the passes over the matrix. */
#ifndef HECS_KRYLOV_KRYLOV_H
#define HECS_KRYLOV_KRYLOV_H

#include "precond/plan.h"

typedef struct hecs_history {
    double *values;
    size_t length, capacity;
} hecs_history;

typedef struct hecs_goal {
    const char *stage;
    /* What is bounded: the residual in the symmetric scaling or, for a projection, an estimate of
     * the error in G's norm. */
    bool energy;
    bool doubtful; /* b may be inconsistent, and is worth no effort once that shows */
    double target[HECS_MAX_LANES];
    double unit[HECS_MAX_LANES]; /* progress and history are relative to it */
    int64_t max_steps;
    hecs_history *history; /* one for each lane, or NULL */
} hecs_goal;

/* What was reached. The counts add up over calls. */
typedef struct hecs_tally {
    hecs_method method;
    hecs_preconditioner preconditioner;
    double start[HECS_MAX_LANES], error[HECS_MAX_LANES]; /* before and after */
    int64_t iterations[HECS_MAX_LANES];
    int64_t steps; /* of the block */
    double seconds;
} hecs_tally;

typedef struct hecs_attempt {
    const hecs_plan *plan;
    bool cgls;
    /* Iterate in single precision, between residuals in double. Cleared if that does not work. */
    bool narrow;
    /* Give up when more steps than this seem necessary; `expected` then says how many. */
    double patience, expected;
    bool guessed; /* x holds a first guess */
} hecs_attempt;

/* Both leave the best x that they found, also when they return HECS_DEADLINE. */

/* CG or CGLS, for as long as it makes progress. */
hecs_status hecs_iterate(hecs_scope *scope, const hecs_kernels *kernels, hecs_attempt *attempt,
                         const hecs_goal *goal, const double *b, double *x, hecs_tally *tally);

/* Substitution with a Cholesky factor, and iterative refinement. Overwrites b. */
hecs_status hecs_refine(hecs_scope *scope, const hecs_kernels *kernels, const hecs_plan *plan,
                        const hecs_goal *goal, double *b, double *x, hecs_tally *tally);

#endif
