/* The solver's parts that the analyses build on. Vectors are as in hecs.h, and always in the
 * symmetric scaling. */
#ifndef HECS_SOLVE_INNER_H
#define HECS_SOLVE_INNER_H

#include "hecs.h"

/* Refuses a level that the complex lacks, and any option out of its range. */
hecs_status hecs_check_options(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options);

/* y = M^-1 x for the symmetric positive definite M with which options->preconditioner solves
 * up_k + shift I; by default, that of CGLS. Faces without a coface may come out as 0. */
hecs_status hecs_precondition(hecs_context *context, hecs_complex *complex,
                              const hecs_options *options, size_t count, const double *x,
                              double *y);

#endif
