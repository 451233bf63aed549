/* Solving with A = hodge_k + shift I on some of its rows and the same columns. */
#ifndef HECS_SOLVE_SUBMATRIX_H
#define HECS_SOLVE_SUBMATRIX_H

#include "solve/solving.h"

/* The vectors are as in hecs_solve, and `rhs` is 0 in the rows that are left out. */
typedef struct hecs_submatrix_solve {
    const hecs_options *options;
    bool singular; /* false only if A is known to be regular */
    const double *rhs, *x0;
    double *x;
    /* Takes the part of each right-hand side that is in the null space; NULL if there is none. An
     * eigenvalue under about 1e-13 |L| counts as 0. */
    double *unsolvable;
    hecs_stats *stats;
    hecs_diagnosis *diagnoses;
} hecs_submatrix_solve;

/* `relative` is the scope's complex with the rows that are left out fixed. The only iteration is CG
 * with Jacobi, which stands for any that the options name. */
hecs_status hecs_solve_submatrix(hecs_scope *scope, hecs_complex *relative, size_t count,
                                 hecs_submatrix_solve *ask);

#endif
