/* The smallest non-zero eigenvalues of down + S, where S is a Schur complement as in schur.h. The
 * two have orthogonal ranges, so those are the eigenvalues of one or the other. */
#ifndef HECS_PERSISTENT_SMALLEST_H
#define HECS_PERSISTENT_SMALLEST_H

#include "persistent/schur.h"

typedef struct hecs_smallest {
    size_t count, rank;          /* how many are wanted, and the exact rank of S */
    const hecs_eigenpairs *down; /* its smallest `count`, or all */
    double tol;                  /* as in hecs_spectrum */
    double norm;                 /* a lower bound on that of the sum */

    double *values; /* the caller's, with room for `count` */
    size_t found;
    double residual; /* the greatest |L v - value v| / |L| */
    bool shown;      /* that each is right, and that none was skipped */
} hecs_smallest;

hecs_status hecs_find_smallest(hecs_schur *schur, hecs_smallest *search);

#endif
