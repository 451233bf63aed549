/* Many solves or products in a row on one thread, each for a block of vectors in the symmetric
 * scaling. They share their work space, and the solver knows that more are to come. */
#ifndef HECS_ANALYSIS_SEQUENCE_H
#define HECS_ANALYSIS_SEQUENCE_H

#include "solve/work.h"

typedef struct hecs_sequence {
    hecs_work work;
    double solves_ahead; /* a guess at how many a factor would serve */
    bool exact;          /* the last solve took no iteration, and was well within its tolerance */
} hecs_sequence;

void hecs_sequence_open(hecs_context *context, hecs_complex *complex, hecs_sequence *sequence);
void hecs_sequence_close(hecs_sequence *sequence);

/* The work for the next `count` vectors. It reuses the blocks of the last. */
hecs_work *hecs_sequence_next(hecs_sequence *sequence, size_t count);

/* As hecs_solve and hecs_apply, for at most HECS_MAX_LANES vectors whose removed rows do not
 * matter. A solve that times out returns HECS_DEADLINE. `residual` takes the greatest. */
hecs_status hecs_sequence_solve(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *rhs, double *x, double *residual);
hecs_status hecs_sequence_apply(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *x, double *y);

/* up_k^+ rhs for vectors in its range, after an exact solve. Nothing is projected beforehand, and
 * only the factors' own residual is checked. If that misses the tolerance, `*solved` is false and
 * x is untouched. */
hecs_status hecs_sequence_substitute(hecs_sequence *sequence, const hecs_options *options,
                                     size_t count, const double *rhs, double *x, bool *solved);

#endif
