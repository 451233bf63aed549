/* The last check of a decomposition's potentials, as the caller will get them. A potential can be
 * so long beside its part that rounding it, or D, spoils a product which looks right in double. */
#ifndef HECS_SOLVE_POTENTIALS_H
#define HECS_SOLVE_POTENTIALS_H

#include "hecs.h"

/* Raises the residuals, and withdraws the outcomes, of the flows whose potentials miss their parts.
 */
hecs_status hecs_verify_potentials(hecs_context *context, const hecs_complex *complex,
                                   const hecs_options *options, size_t count, const double *flows,
                                   const hecs_decomposition *parts);

#endif
