/* The caller's guesses at eigenvectors, as the start of one search. */
#ifndef HECS_ANALYSIS_START_H
#define HECS_ANALYSIS_START_H

#include "analysis/transform.h"

/* Whether there are any, and one block holds all that are needed. For more values than that, a
 * search from random vectors takes fewer products. On a large level a wide block falls out of the
 * cache, and costs more than its fewer steps save. */
bool hecs_guesses_help(const hecs_search *search);

/* Sets the plain transform's `start` to A times each guess that belongs to its boundary. Where the
 * caller has a guess for every value, the transform then looks for no more values than those. */
hecs_status hecs_start_from_guesses(hecs_transform *transform);

#endif
