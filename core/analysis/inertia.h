/* G - shift I = L D L^T without pivoting, where G is D_k D_k^T or D_k^T D_k. By Sylvester's law of
 * inertia, the negative pivots count the eigenvalues of G below the shift. */
#ifndef HECS_ANALYSIS_INERTIA_H
#define HECS_ANALYSIS_INERTIA_H

#include "hecs.h"

typedef struct hecs_inertia hecs_inertia;

/* Which of the two matrices is G, and what a factor of it costs. */
typedef struct hecs_inertia_cost {
    int level;    /* k - 1 or k: the one with fewer rows, unless a hub would give G a dense block */
    double flops; /* infinite if the factor would take too much of the memory budget */
} hecs_inertia_cost;

/* Orders G, once for a topology. */
hecs_status hecs_inertia_estimate(hecs_context *context, hecs_complex *complex, int k,
                                  hecs_inertia_cost *cost);

/* Assembles G, whose cost must be finite. Destroy it whatever the status. */
hecs_status hecs_inertia_create(hecs_context *context, hecs_complex *complex, int k,
                                hecs_inertia **inertia);
void hecs_inertia_destroy(hecs_inertia *inertia);

/* Factors, and counts the eigenvalues between the shift and this end of the spectrum, zeros
 * included. Rounding can falsify the count. It is SIZE_MAX after a pivot of 0. */
hecs_status hecs_inertia_count(hecs_context *context, hecs_inertia *inertia, double shift,
                               hecs_end which, size_t *count);

/* y = (G - shift I)^-1 x for `count` vectors, after hecs_inertia_count. */
hecs_status hecs_inertia_solve(hecs_context *context, hecs_inertia *inertia, size_t count,
                               const double *x, double *y);

/* As hecs_inertia_count, but never too low, whatever the rounding. It may include eigenvalues that
 * are within `slack` of the shift, or within the factor's own error. */
hecs_status hecs_inertia_bound(hecs_context *context, hecs_inertia *inertia, double shift,
                               double slack, hecs_end which, size_t *count);

#endif
