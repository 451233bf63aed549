/* Sampling with replacement, in a time that does not grow in proportion to the number of draws. */
#ifndef HECS_ANALYSIS_MULTINOMIAL_H
#define HECS_ANALYSIS_MULTINOMIAL_H

#include "hecs.h"

/* How often each of `size` items is taken by `draws` independent draws, with probabilities in
 * proportion to `scores`. They are not negative, and `total` is their sum. */
hecs_status hecs_draw_multinomial(hecs_context *context, size_t size, const double *scores,
                                  double total, int64_t draws, uint64_t *state, double *counts);

#endif
