/* A small residual shows that a value is near some eigenvalue, not that none was skipped. */
#ifndef HECS_ANALYSIS_EVIDENCE_H
#define HECS_ANALYSIS_EVIDENCE_H

#include "analysis/methods.h"

/* Whether G has no theta above `cut` but those of the search's complete pairs, and each of these is
 * right, both to within hecs_search_value_tol. */
hecs_status hecs_nothing_skipped(hecs_context *context, hecs_search *search, double cut,
                                 bool *shown);

#endif
