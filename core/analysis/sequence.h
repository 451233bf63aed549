/* Many solves or products in a row on one thread, each for a block of vectors in the symmetric
 * scaling. They share their work space, and the solver knows that more are to come. */
#ifndef HECS_ANALYSIS_SEQUENCE_H
#define HECS_ANALYSIS_SEQUENCE_H

#include "solve/work.h"

typedef struct hecs_sequence {
    hecs_complex *complex;
    hecs_work work;
    double solves_ahead; /* a guess at how many a factor would serve */
} hecs_sequence;

void hecs_sequence_open(hecs_context *context, hecs_complex *complex, hecs_sequence *sequence);
void hecs_sequence_close(hecs_sequence *sequence);

/* As hecs_solve and hecs_apply, for at most HECS_MAX_LANES vectors whose removed rows do not
 * matter. A solve that times out returns HECS_DEADLINE. `residual` takes the greatest. */
hecs_status hecs_sequence_solve(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *rhs, double *x, double *residual);
hecs_status hecs_sequence_apply(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *x, double *y);

/* x loses its part in ker up_k, to within `tol` of its norm. `error` takes the greatest bound. */
hecs_status hecs_sequence_keep_curl(hecs_sequence *sequence, int k, double tol, size_t count,
                                    double *x, double *error);

#endif
