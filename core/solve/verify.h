/* What decides that an answer has converged, whatever the stages claim. */
#ifndef HECS_SOLVE_VERIFY_H
#define HECS_SOLVE_VERIFY_H

#include "operator/system.h"
#include "solve/inner.h"
#include "solve/work.h"

/* A = L + shift I, for one block. */
typedef struct hecs_problem {
    hecs_work *work;
    const hecs_options *options;
    int32_t rows;
    bool up, down; /* which terms L has, and are not empty */
    const hecs_profile *up_profile, *down_profile;
    double norm[HECS_MAX_LANES];    /* of the right-hand side as given */
    double allowed[HECS_MAX_LANES]; /* tol * norm */
} hecs_problem;

static inline hecs_system hecs_whole_system(const hecs_problem *problem)
{
    return (hecs_system){problem->options->k, problem->up ? HECS_FAMILY_HODGE : HECS_FAMILY_DOWN,
                         problem->options->shift};
}

/* What is known of one lane of an x. All are norms. */
typedef struct hecs_figures {
    double residual;   /* of the right-hand side less its unsolvable part, as computed */
    double rounding;   /* a bound on the error of that computation */
    double attainable; /* about the residual that rounding x to doubles leaves */
    bool projected;    /* an unsolvable part was looked for */
    double unsolvable;
    double projection_error; /* may have been taken for unsolvable, but is not */
    double null_part;        /* a bound on the part of x in the null space */
    double x_norm;
} hecs_figures;

/* out += factor L x, on level k. `below` is a block on level k - 1. */
void hecs_add_laplacian(const hecs_work *work, int k, bool up, bool down, double factor,
                        const double *x, double *below, double *out);

/* r = b - A x from the complex's own boundaries and weights, for an x whose norms are in the
 * figures. Where rounding could change the verdict, a lane is computed again in extended precision.
 */
hecs_status hecs_find_residual(const hecs_problem *problem, const double *b, const double *x,
                               double *r, hecs_figures *figures);

/* The least tolerance that an x with these figures meets in each criterion, and in both. */
double hecs_residual_tol(const hecs_problem *problem, const hecs_figures *figures, int lane);
double hecs_least_norm_tol(const hecs_problem *problem, const hecs_figures *figures);
double hecs_tol_met(const hecs_problem *problem, const hecs_figures *figures, int lane);

#endif
