/* Many solves or products in a row on one thread, each for a block of vectors in the symmetric
 * scaling. They share their work space, and the solver knows that more are to come. */
#ifndef HECS_ANALYSIS_SEQUENCE_H
#define HECS_ANALYSIS_SEQUENCE_H

#include "solve/work.h"

typedef struct hecs_sequence {
    hecs_complex *complex;
    hecs_work work;
    double solves_ahead; /* a guess at how many a factor would serve */
    int64_t solves;      /* so far */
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

/* x = (L + shift I)^+ (rhs + e) is wanted with |e| <= tol |rhs|. An error d in x counts as e =
 * scale d where that is less. */
typedef struct hecs_close_solve {
    double scale, tol;
    double *spare; /* twice as many vectors as x */
} hecs_close_solve;

/* Rounding x alone leaves a residual of epsilon |L| |x|, which is harmless as it lies where L is
 * large. So a residual that misses the accuracy is solved for in turn, to see what it is worth.
 * `error` takes |e| / |rhs|. */
hecs_status hecs_sequence_solve_closely(hecs_sequence *sequence, const hecs_options *options,
                                        hecs_close_solve accuracy, size_t count, const double *rhs,
                                        double *x, double *error);

/* Writes the part in the range of L of at most HECS_MAX_LANES vectors at the start of `parts`,
 * which has room for three times as many, and raises `error` to their relative errors. */
hecs_status hecs_range_part(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, size_t count, const double *vectors,
                            double *parts, double *error);

double hecs_greatest_norm(size_t length, size_t count, const double *vectors);

#endif
