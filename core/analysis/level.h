/* What the analyses need to know about a level and its Laplacians, short of solving with them. */
#ifndef HECS_ANALYSIS_LEVEL_H
#define HECS_ANALYSIS_LEVEL_H

#include "hecs.h"

/* The caller's k, operator and tol for the solver's use: all else is at its default. */
hecs_options hecs_inner_options(const hecs_options *options);

/* From the caller's scaling to the symmetric one and back, in place. Removed rows become 0. */
void hecs_scale_in(const hecs_complex *complex, const hecs_options *options, size_t count,
                   double *vectors);
void hecs_scale_out(const hecs_complex *complex, const hecs_options *options, size_t count,
                    double *vectors);

/* faces += D_k cofaces, and cofaces = D_k^T faces, for one vector and 0 <= k <= dimension + 1. */
void hecs_add_boundary(const hecs_complex *complex, int k, const double *cofaces, double *faces);
void hecs_coboundary(const hecs_complex *complex, int k, const double *faces, double *cofaces);

/* low <= |L| <= high. Both are 0 for the zero operator. `typical` is about the geometric mean of
 * what each simplex adds to L's trace, which a few heavy ones do not sway. */
typedef struct hecs_norm_bounds {
    double low, high, typical;
} hecs_norm_bounds;

hecs_status hecs_bound_norm(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, hecs_norm_bounds *bounds);

/* The Laplacian is made of D_first .. D_last: one of them or two. */
int hecs_first_boundary(const hecs_options *options);
int hecs_last_boundary(const hecs_options *options);

/* The exact rank of D_k, or a lower bound that is at least `enough`, which may be far quicker. */
hecs_status hecs_boundary_rank(hecs_context *context, hecs_complex *complex, int k, size_t enough,
                               size_t *rank);

/* Refuses `count` vectors on level k that could never fit in memory, naming their size. */
hecs_status hecs_check_room(hecs_context *context, const hecs_complex *complex, int k, size_t count,
                            const char *what);

/* For each unit vector v: its value v^T L v, and its residual |L v - value v|. The deadline does
 * not stop this, so that a partial answer can be measured. */
hecs_status hecs_measure_pairs(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options, size_t count, const double *vectors,
                               double *values, double *residuals);

/* The last step of a call that returns pairs. After a failure it frees them. Otherwise each vector
 * gets the caller's scaling and the sign that makes its largest entry positive. */
hecs_status hecs_deliver_pairs(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options, hecs_status status,
                               hecs_eigenpairs *pairs);

void hecs_eigenpairs_clear(hecs_eigenpairs *pairs);

/* HECS_DEADLINE if any of these solves timed out. */
hecs_status hecs_check_timeouts(hecs_context *context, size_t count, const hecs_stats *stats);

/* Completes the report of an analysis that began at `start` and ended in `status`, and returns
 * what its caller should: a missed deadline is an outcome, not a failure. The error is NAN
 * where the answer failed a check other than that of its residual. */
hecs_status hecs_conclude(hecs_status status, double error, double tol, double start,
                          hecs_report *report);

#endif
