/* The search of every pair, a block of queries at a time. */
#ifndef HECS_CLOUD_BLOCKS_H
#define HECS_CLOUD_BLOCKS_H

#include "cloud/query.h"

/* The points in single precision, moved to their mean and scaled; empty for given distances. */
typedef struct hecs_blocks {
    const hecs_cloud *cloud;
    double scale;
    float *rows; /* x, and then a lower bound on |x|^2 / 2 */
} hecs_blocks;

/* Free `rows` with hecs_free, whatever the status. */
hecs_status hecs_blocks_create(hecs_context *context, const hecs_cloud *cloud, hecs_blocks *blocks);

/* Offers each query every point that may be within its reach. Their `first` must ascend. It stops
 * when one has a twin. */
hecs_status hecs_blocks_search(hecs_context *context, const hecs_blocks *blocks, size_t count,
                               hecs_query *queries);

#endif
