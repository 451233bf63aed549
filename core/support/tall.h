/* Products of tall blocks of vectors, which lie one after the other. Idle threads share the rows,
 * in pieces that depend only on the length, so the rounding is the same with any number of them. */
#ifndef HECS_SUPPORT_TALL_H
#define HECS_SUPPORT_TALL_H

#include "hecs.h"

/* overlaps = basis^T block: `known` by `count`, by columns that are `stride` apart. */
hecs_status hecs_overlaps(hecs_context *context, size_t length, size_t known, const double *basis,
                          size_t count, const double *block, double *overlaps, size_t stride);

/* overlaps = basis^T block (`known` by `count`, by columns), then block -= basis overlaps. */
hecs_status hecs_project_out(hecs_context *context, size_t length, size_t known,
                             const double *basis, size_t count, double *block, double *overlaps);

/* Overwrites the first `count` of `size` vectors with vectors * mixture (`size` by `count`). */
hecs_status hecs_combine(hecs_context *context, size_t length, size_t size, double *vectors,
                         size_t count, const double *mixture);

#endif
