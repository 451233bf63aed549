/* A small residual shows that a value is near some eigenvalue, not that none was skipped. */
#ifndef HECS_ANALYSIS_EVIDENCE_H
#define HECS_ANALYSIS_EVIDENCE_H

#include "analysis/methods.h"

/* Whether G has no theta above `cut` but those of the search's complete pairs, and each of these is
 * right, both to within hecs_search_value_tol. */
hecs_status hecs_nothing_skipped(hecs_context *context, hecs_search *search, double cut,
                                 bool *shown);

/* ---- Its parts, for the pairs of any operator ------------------------------------------------ */

/* The values of these descending pairs that are at least `cut` are right to within `value_tol`, if
 * the operator has no other above the threshold. */
double hecs_threshold(const hecs_ritz_pairs *pairs, double cut, double value_tol, bool regularised);

/* Nothing lies above the threshold outside the span of the first `known` vectors. */
typedef struct hecs_claim {
    size_t known;
    double threshold;
    double next; /* an estimate of the greatest value there */
} hecs_claim;

/* The solves that test a claim need be no finer than this. */
double hecs_solve_tol_for(hecs_claim claim);

/* Tests it with the problem's `apply`. It may take as many steps as the search took `products`. */
hecs_status hecs_try_fresh_block(hecs_context *context, const hecs_eigenproblem *problem,
                                 hecs_ritz_pairs *pairs, hecs_claim claim, int64_t products,
                                 bool *shown);

#endif
