/* Orthogonal projections of a block on level k. */
#ifndef HECS_SOLVE_PROJECT_H
#define HECS_SOLVE_PROJECT_H

#include "krylov/krylov.h"
#include "solve/work.h"

/* flow -= D^T potential, the projection onto im D^T, to within `target`. The potential is any that
 * does so. With `verify`, the estimate in tally->error is checked against D flow = 0. */
hecs_status hecs_project(hecs_work *work, const hecs_system *system, const double *target,
                         bool verify, double *flow, double *potential, hecs_tally *tally);

/* How to find the part of a flow that is in ker up_k. */
typedef struct hecs_projector {
    enum {
        HECS_BY_HARMONICS, /* few holes: the gradient, and a dense basis of the rest */
        HECS_BY_KERNEL,    /* many: one system, of HECS_FAMILY_KERNEL */
        HECS_BY_RANGE      /* no cocycles were found: HECS_FAMILY_RANGE */
    } way;
    int holes;
    double *basis; /* row after row, `holes` orthonormal columns */
    double basis_error;
} hecs_projector;

hecs_status hecs_projector_of(hecs_scope *scope, int k, const hecs_projector **projector);

/* flow = D_k^T potential + curl + rest. Set the fields down to `rest`; the tallies add up. */
typedef struct hecs_split {
    int k;
    bool gradient, curl; /* which parts to take; what is not taken stays in the rest */
    bool verify;
    double target[HECS_MAX_LANES];
    double *flow; /* becomes the curl */
    double *potential, *rest;

    double error[HECS_MAX_LANES]; /* of the worst part */
    /* The share of `error` that may have gone into the rest, where no residual would show it. */
    double hidden[HECS_MAX_LANES];
    hecs_tally gradient_tally, curl_tally;
} hecs_split;

hecs_status hecs_split_flow(hecs_work *work, hecs_split *split);

/* Keeps the part of x that is in im up_k, to within `target`. With `spare_gradient`, its gradient
 * part may stay too. Sets `impurity`, a bound on what else stays. */
hecs_status hecs_keep_curl(hecs_work *work, int k, bool spare_gradient, const double *target,
                           double *x, double *impurity, hecs_tally *tally);

/* Whether level k has simplices that are not removed. */
bool hecs_level_is_present(const hecs_complex *complex, int k);

#endif
