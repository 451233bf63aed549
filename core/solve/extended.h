/* Residuals in double-double arithmetic, which has about 32 digits. */
#ifndef HECS_SOLVE_EXTENDED_H
#define HECS_SOLVE_EXTENDED_H

#include "solve/work.h"

/* One lane of r = b - (L + shift I) x, its norm, and a bound on the error of that. The square roots
 * of the weights are extended too, and x is taken as the caller will get it, rounded to the
 * options' scaling. */
hecs_status hecs_extended_residual(hecs_work *work, const hecs_options *options, int lane,
                                   const double *b, const double *x, double *r, double *norm,
                                   double *error);

/* out = D x, with the sums extended. What is left of rounding is as if each entry of x, and each of
 * out, had been rounded. */
hecs_status hecs_extended_boundary(hecs_work *work, const hecs_incidence *incidence,
                                   const double *x, double *out);

/* out = base + factor D^T x in the same way. `base` may be NULL. */
void hecs_extended_coboundary(const hecs_work *work, const hecs_incidence *incidence, double factor,
                              const double *x, const double *base, double *out);

#endif
