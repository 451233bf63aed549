/* Running a search, by one method after another. */
#ifndef HECS_ANALYSIS_METHODS_H
#define HECS_ANALYSIS_METHODS_H

#include "analysis/search.h"

/* Replaces the pairs by those of the next, more careful method that finds them all. They are
 * incomplete if there is none. */
hecs_status hecs_search_again(hecs_context *context, hecs_search *search);

/* A multiple of this pair's vector, on the answer's level. */
hecs_status hecs_search_vector(hecs_context *context, const hecs_search *search, size_t index,
                               double *vector);

void hecs_search_clear(hecs_search *search);

#endif
