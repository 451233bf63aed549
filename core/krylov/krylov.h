/* Solving G x = b for a block of right-hand sides in the operator's rows. Each lane is a problem of
 * its own, with its own scalars; the lanes share only the passes over the matrix. */
#ifndef HECS_KRYLOV_KRYLOV_H
#define HECS_KRYLOV_KRYLOV_H

#include "precond/preconditioner.h"

typedef struct hecs_history {
    double *values;
    size_t length, capacity;
} hecs_history;

typedef struct hecs_goal {
    const char *stage;
    /* The error that the target bounds is the residual in the symmetric scaling or, for a
     * projection, an estimate of the error in G's energy norm. */
    bool energy;
    bool maybe_inconsistent; /* and worth no effort once that shows */
    double target[HECS_MAX_LANES];
    double unit[HECS_MAX_LANES]; /* progress and history are relative to it */
    int64_t max_steps;
    hecs_history *history; /* one for each lane, or NULL */
} hecs_goal;

/* What was reached. The counts add up over calls. */
typedef struct hecs_record {
    hecs_method method;
    hecs_preconditioner preconditioner;
    double start[HECS_MAX_LANES]; /* the error of x = 0, or a bound on it; set by the caller */
    double error[HECS_MAX_LANES];
    int64_t iterations[HECS_MAX_LANES];
    int64_t steps; /* of the block */
    double seconds;
} hecs_record;

static inline bool hecs_meets_goal(const hecs_goal *goal, const hecs_record *record, int lanes)
{
    bool met = true;
    for (int lane = 0; lane < lanes; lane++) {
        met = met && record->error[lane] <= goal->target[lane];
    }
    return met;
}

/* The slowest lane of a running iteration. */
typedef struct hecs_course {
    int64_t steps;
    double error_ratio; /* its error over what that was at first */
    double distance;    /* its error over its target */
} hecs_course;

typedef enum hecs_stop {
    HECS_STOP_CONVERGED,
    HECS_STOP_STAGNATED,
    HECS_STOP_OUT_OF_STEPS,
    HECS_STOP_MONITOR
} hecs_stop;

typedef struct hecs_krylov_method hecs_krylov_method;
extern const hecs_krylov_method hecs_cg, hecs_cgls;

typedef struct hecs_iteration {
    const hecs_linear_operator *matrix;
    const hecs_inverse *inverse;
    const hecs_krylov_method *method;
    const hecs_goal *goal;
    /* Iterate in single precision, between residuals in double. Cleared if that does not work. */
    bool single;
    bool has_x; /* x holds a first guess; set once it holds a result */
    /* NULL, or called after each step; false stops the iteration. */
    bool (*monitor)(void *user, const hecs_course *course);
    void *user;
    hecs_stop stop; /* why it ended */
} hecs_iteration;

/* Both leave the best x that they found, also when they return HECS_DEADLINE. `kernels` are those
 * of b and x, in double precision. */

/* Runs a Krylov method for as long as it makes progress. */
hecs_status hecs_iterate(hecs_scope *scope, const hecs_kernels *kernels, hecs_iteration *iteration,
                         const double *b, double *x, hecs_record *record);

/* Iterative refinement from x = 0, for an exact preconditioner. It reads no method or monitor. */
hecs_status hecs_refine(hecs_scope *scope, const hecs_kernels *kernels, hecs_iteration *iteration,
                        const double *b, double *x, hecs_record *record);

#endif
