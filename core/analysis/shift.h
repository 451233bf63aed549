/* Shift and invert: Lanczos on (G - shift I)^-1, with each shift placed by inertia just short of
 * the values that are still missing. That spreads a cluster out, however tight it is. */
#ifndef HECS_ANALYSIS_SHIFT_H
#define HECS_ANALYSIS_SHIFT_H

#include "analysis/transform.h"

/* Assembles the search's factor if it has none. `zeros` takes how many of G's its counts include.
 */
hecs_status hecs_shift_prepare(hecs_context *context, hecs_search *search, size_t *zeros);

/* The first value that is missing, as far as it is known. */
typedef struct hecs_first_missing {
    double theta;    /* a lower bound, or 0 if nothing is known */
    double residual; /* relative */
} hecs_first_missing;

/* Completes the pairs, if a factor is affordable and it can. It starts afresh unless they are on
 * the factor's level. */
hecs_status hecs_shift_and_invert(hecs_transform *transform, hecs_first_missing estimate,
                                  hecs_ritz_pairs *pairs);

static inline hecs_first_missing hecs_estimate_of(const hecs_ritz_pairs *pairs, size_t index)
{
    return index < pairs->count
               ? (hecs_first_missing){pairs->values[index], pairs->residuals[index]}
               : (hecs_first_missing){0};
}

#endif
