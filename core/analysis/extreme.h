/* One search for the eigenpairs at an end of a Laplacian's non-zero spectrum. */
#ifndef HECS_ANALYSIS_EXTREME_H
#define HECS_ANALYSIS_EXTREME_H

#include <stdatomic.h>

#include "hecs.h"

enum { HECS_ANNOUNCED = 64 };

typedef struct hecs_extreme {
    hecs_complex *complex;
    hecs_options options; /* k and the operator */
    hecs_end which;
    size_t count; /* at most the rank */
    double aim;   /* for |L v - value v| / norm */
    double norm;
    bool cautious; /* no solve is rougher than the aim */
    /* NULL, or another search for the smallest, which may be running. This one stops at the values
     * that are among the `joint_count` smallest of both. */
    const struct hecs_extreme *rival;
    size_t joint_count;

    hecs_eigenpairs pairs; /* the most extreme first, in the symmetric scaling */
    double worst_solve;    /* the greatest residual that the solver left, if it missed its own */
    _Atomic double announced[HECS_ANNOUNCED]; /* lower bounds on 1 / value, for the rival */
    atomic_bool finished;
} hecs_extreme;

/* A missed deadline is an outcome in the pairs' report. The caller frees them in any case. */
hecs_status hecs_find_extreme(hecs_context *context, hecs_extreme *search);

#endif
