/* G - shift I = L D L^T without pivoting, where G is as in gram.h. By Sylvester's law of
 * inertia, the negative pivots count the eigenvalues of G below the shift. */
#ifndef HECS_ANALYSIS_INERTIA_H
#define HECS_ANALYSIS_INERTIA_H

#include "hecs.h"

typedef struct hecs_inertia hecs_inertia;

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
