#ifndef HECS_SUPPORT_PREFETCH_H
#define HECS_SUPPORT_PREFETCH_H

#include "hecs.h"

/* For a loop that has `count` columns left to take from a list, `stride` apart: asks for those that
 * it will need a few turns after list[0]. */
static inline __attribute__((always_inline)) void hecs_prefetch_columns(const hecs_boundary *matrix,
                                                                        const int32_t *list,
                                                                        int32_t count,
                                                                        ptrdiff_t stride)
{
    if (count > 16) {
        const int32_t first = matrix->start[list[8 * stride]];
        __builtin_prefetch(&matrix->start[list[16 * stride]]);
        __builtin_prefetch(&matrix->row[first]);
        __builtin_prefetch(&matrix->sign[first]);
    }
}

#endif
