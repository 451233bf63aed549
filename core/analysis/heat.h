/* The ways to diffuse a block of signals, which diffuse.c chooses between. */
#ifndef HECS_ANALYSIS_HEAT_H
#define HECS_ANALYSIS_HEAT_H

#include "analysis/chebyshev.h"
#include "analysis/sequence.h"

enum { HECS_HEAT_BLOCK = HECS_MAX_LANES };

/* One time's answer for the signals of a block. */
typedef struct hecs_snapshot {
    double time;
    double *x;
    double error; /* a bound on that of x */
} hecs_snapshot;

typedef struct hecs_heat {
    hecs_complex *complex;
    hecs_sequence sequence;
    hecs_options options;  /* k, the operator and tol */
    size_t length, count;  /* at most HECS_HEAT_BLOCK signals */
    const double *signals; /* of norm 1 or 0, in the symmetric scaling */
    double *work;          /* 5 * count vectors */
    int64_t iterations;    /* products with L and solves, for each signal */
} hecs_heat;

/* Sums the Chebyshev series of these times in one recurrence. */
hecs_status hecs_heat_sum(hecs_context *context, hecs_heat *heat, hecs_variable variable,
                          size_t count, hecs_snapshot *snapshots);

/* Answers these ascending times with the signals' part in the kernel, and bounds the rest. */
hecs_status hecs_heat_settle(hecs_context *context, hecs_heat *heat, size_t count,
                             hecs_snapshot *snapshots);

/* Answers those of these times that have missed the tolerance from the SVD, if there is one. */
hecs_status hecs_heat_densely(hecs_context *context, hecs_heat *heat, size_t count,
                              hecs_snapshot *snapshots);

#endif
