/* Summing one band's Chebyshev series on a block of signals. */
#ifndef HECS_ANALYSIS_RECURRENCE_H
#define HECS_ANALYSIS_RECURRENCE_H

#include <pthread.h>

#include "analysis/bands.h"

typedef struct hecs_recurrence {
    hecs_complex *complex;
    hecs_options options; /* k and the operator */
    double norm;          /* at least |L| */
    const hecs_band *band;
    double allowed; /* the error that the solves may add */

    size_t count;          /* at most HECS_MAX_LANES */
    const double *signals; /* of norm 1 or 0, in the symmetric scaling */
    double *total;         /* gains the sums, under the lock */
    pthread_mutex_t *lock;
    double error;       /* a bound on what the solves and rounding added */
    int64_t iterations; /* products and solves, for each signal */
} hecs_recurrence;

hecs_status hecs_recur(hecs_context *context, hecs_recurrence *recurrence);

#endif
