/* Ordering simplices by weight, in linear time. */
#ifndef HECS_COLLAPSE_SORT_H
#define HECS_COLLAPSE_SORT_H

#include "hecs.h"

/* Stably sorts `count` indices into `weights`, which are finite there, by falling weight. */
hecs_status hecs_sort_heaviest_first(hecs_context *context, const double *weights, int32_t count,
                                     int32_t *indices);

#endif
