/* A = L + shift I on one level, with its preconditioner. L is applied through the coboundaries and
 * never assembled, since a hub would make it dense. */
#ifndef SERVER_RANKS_LAPLACIAN_H
#define SERVER_RANKS_LAPLACIAN_H

#include "server/ranks/held.h"

/* Start from {work, k, terms, shift}, and perhaps a preconditioner. It must not move once open. */
typedef struct laplacian {
    assignment *work;
    int k;
    hecs_operator terms;
    double shift;
    hecs_preconditioner named; /* auto, jacobi or none */

    Mat matrix;
    Mat down, up; /* G_k and G_{k+1}, where L has that term; else NULL */
    Vec below, above;
    Vec inverse_diagonal; /* 0 on an empty row */
} laplacian;

PetscErrorCode laplacian_open(laplacian *self);
PetscErrorCode laplacian_close(laplacian *self);

/* Whether `auto` may turn from Jacobi to multigrid. */
bool laplacian_may_use_multigrid(const laplacian *self);
/* The one that is in use. Multigrid goes by the name `multilevel`. */
hecs_preconditioner laplacian_preconditioner(const laplacian *self);
PetscErrorCode laplacian_precondition(const laplacian *self, Vec r, Vec z);

/* About how far rounding x and the matrix to doubles moves `matrix` x. */
PetscErrorCode rounding_of_product(Mat matrix, Vec x, double *error);

/* Entries of either sign and a size from 1/2 to 1, which are the same for the same `draw`. */
PetscErrorCode fill_randomly(Vec vector, int draw);

#endif
