/* All that a solve on a reduction's core reads: G = A diag(w) A^T + shift diag(row weights) and a
 * preconditioner or factor M. A Cholesky factor has the rows in its order of elimination. */
#ifndef HECS_PRECOND_PLAN_H
#define HECS_PRECOND_PLAN_H

#include "precond/reduction.h"

typedef struct hecs_plan {
    int32_t *order; /* the system's row for each of the plan's */
    hecs_gram gram;
    /* M is one of these three. */
    hecs_reals inverse_diagonal;
    hecs_triangle triangle;
    hecs_supernodes cholesky;

    hecs_preconditioner preconditioner;
    bool narrow; /* every array is there in single precision too */
    /* Weights that are far apart can hide an eigenvalue of M^-1 G, so that an estimate of an error
     * in G's norm is too small by up to this factor. */
    double caution;
    /* For a factor: the error in G's norm of one solve, over the norm of its solution. */
    double accuracy;
} hecs_plan;

/* For a named preconditioner, on the whole system. With `automatic`, on the peeled one if there is
 * no shift, with whatever variant of the preconditioner suits it. */
hecs_factor_key hecs_plan_key(const hecs_system *system, hecs_preconditioner preconditioner,
                              bool automatic);

/* CHOLMOD's factor, on the peeled system if there is no shift. */
hecs_factor_key hecs_cholesky_key(const hecs_system *system);

/* x = M^-1 x for a preconditioner, and `product` gains x . M^-1 x. */
void hecs_plan_precondition(const hecs_plan *plan, const hecs_kernels *kernels, double *x,
                            double *product);

/* ---- For the builders ----------------------------------------------------------------------- */

/* The weights of a core. */
typedef struct hecs_core_weights {
    double *column;
    double *row; /* all 1 if the system scales no rows */
} hecs_core_weights;

hecs_status hecs_take_core_weights(hecs_scope *scope, const hecs_system *system,
                                   const hecs_reduction *reduction, hecs_core_weights *weights);

/* Adds the diagonal of A diag(weights) A^T to `diagonal`. */
void hecs_add_diagonal(const hecs_boundary *matrix, const double *weights, double *diagonal);

/* Sets `order` and `gram`, so that row i of the plan is row sequence[i] of the core, or row i if
 * `sequence` is NULL. */
hecs_status hecs_plan_lay_out(hecs_scope *scope, const hecs_system *system,
                              const hecs_reduction *reduction, const int32_t *sequence,
                              hecs_plan *plan);

#endif
