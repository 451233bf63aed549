/* The solver's parts that the analyses build on. Vectors are as in hecs.h, and always in the
 * symmetric scaling. */
#ifndef HECS_SOLVE_INNER_H
#define HECS_SOLVE_INNER_H

#include <math.h>

#include "hecs.h"

/* The greater of two relative errors. fmax would drop a NaN, so that counts as 1, past any tol. */
static inline double hecs_worse_error(double known, double error)
{
    return fmax(known, isnan(error) ? 1 : error);
}

/* Every outcome is declared here. An error that is no number meets no tolerance. */
hecs_outcome hecs_outcome_of(double error, double tol, bool timed_out);

/* y = M^-1 x for the symmetric positive definite M with which options->preconditioner solves
 * up_k + shift I; by default, that of CGLS. Faces without a coface may come out as 0. */
hecs_status hecs_precondition(hecs_context *context, hecs_complex *complex,
                              const hecs_options *options, size_t count, const double *x,
                              double *y);

#endif
