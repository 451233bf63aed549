/* Chebyshev series of exp(-t L), in L itself or in a resolvent of L. */
#ifndef HECS_ANALYSIS_CHEBYSHEV_H
#define HECS_ANALYSIS_CHEBYSHEV_H

#include "hecs.h"

/* An operator S with its spectrum in [-1, 1], which is 1 on the kernel of L. */
typedef struct hecs_variable {
    bool resolvent; /* S = 2 scale (L + scale I)^-1 - I, or else S = I - 2 L / scale */
    double scale;   /* the shift, or a bound on |L| */
} hecs_variable;

/* exp(-t L) is within `error` of the sum of coefficient[j] T_j(S) over j < terms. */
typedef struct hecs_series {
    size_t terms;
    double *coefficient; /* free with hecs_free */
    double error;
} hecs_series;

/* The shortest series with an error of at most `tol`, as far as rounding allows. It has about
 * sqrt(t scale ln(1 / tol)) terms, and a few dozen in a resolvent with t scale from 4 to 128. */
hecs_status hecs_expand_exponential(hecs_context *context, hecs_variable variable, double time,
                                    double tol, hecs_series *series);

/* One step of T_{j+1} = 2 S T_j - T_{j-1}, or the `first`, T_1 = S T_0 - 0, on `size` numbers,
 * where S T_j = identity T_j + factor image. It writes over T_{j-1} and swaps the two. */
void hecs_chebyshev_step(size_t size, bool first, double identity, double factor,
                         const double *image, double **previous, double **current);

#endif
