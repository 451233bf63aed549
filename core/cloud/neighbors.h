/* Each point's neighbours, in no order. */
#ifndef HECS_CLOUD_NEIGHBORS_H
#define HECS_CLOUD_NEIGHBORS_H

#include "hecs_support.h"

/* Without a number of neighbours, a point lists only those after it. */
typedef struct hecs_neighbors {
    int32_t *counts;
    size_t total;
    int32_t room; /* for each point in `short_lists` */
    int32_t *short_lists, *long_lists;
    size_t *long_starts; /* set for the points with more */
} hecs_neighbors;

/* Clear the lists whatever the status. After HECS_TOO_LARGE, `total` counts edges. */
hecs_status hecs_find_neighbors(hecs_context *context, const hecs_cloud *cloud, hecs_joining rule,
                                hecs_neighbors *lists);
void hecs_neighbors_clear(hecs_neighbors *lists);

static inline int32_t *hecs_neighbors_of(const hecs_neighbors *lists, int32_t point)
{
    return lists->counts[point] <= lists->room
               ? lists->short_lists + (size_t)point * (size_t)lists->room
               : lists->long_lists + lists->long_starts[point];
}

#endif
