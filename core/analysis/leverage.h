/* The leverage of each coface: its weight times its effective resistance, a number in [0, 1]. */
#ifndef HECS_ANALYSIS_LEVERAGE_H
#define HECS_ANALYSIS_LEVERAGE_H

#include "hecs.h"

/* Estimates those of level k + 1 into `scores`, which start at 0, from the random `state`. The
 * report gets the solves' iterations and their worst residual. */
hecs_status hecs_estimate_leverage(hecs_context *context, hecs_complex *complex,
                                   const hecs_options *options, uint64_t *state, double *scores,
                                   hecs_report *report);

#endif
