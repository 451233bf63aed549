/* One point's search for its neighbours. A tree or a product of blocks only proposes them; each is
 * then judged here, by one formula for its distance, so the way of searching changes no answer. */
#ifndef HECS_CLOUD_QUERY_H
#define HECS_CLOUD_QUERY_H

#include "hecs_support.h"

/* Below this the square of a distance is no normal double. */
#define HECS_LEAST_DISTANCE 1e-150

typedef struct hecs_query {
    int32_t point;
    int32_t first; /* the points before this one do not count */
    int32_t twin;  /* a point at the same place, or -1 */
    double reach;
    int32_t count; /* of the points within reach, of which `found` has at most `room` */
    int32_t room;
    int32_t *found;
    /* NULL; or the distances of `found`, as a heap with the greatest on top. `reach` then shrinks
     * to that of the nearest `room`, and only a tie takes `count` past that. */
    double *lengths;
} hecs_query;

/* Takes in another point, at this distance. */
void hecs_query_offer(hecs_query *query, int32_t point, double length);

static inline const double *hecs_cloud_row(const hecs_cloud *cloud, int32_t point)
{
    return cloud->rows + (size_t)point * cloud->step * cloud->width;
}

static inline double hecs_squared_distance(const double *from, const double *to, size_t dimension)
{
    double sums[4] = {0, 0, 0, 0};
    size_t axis = 0;
    for (; axis + 4 <= dimension; axis += 4) {
        for (size_t lane = 0; lane < 4; lane++) {
            const double difference = from[axis + lane] - to[axis + lane];
            sums[lane] += difference * difference;
        }
    }
    double sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for (; axis < dimension; axis++) {
        sum += (from[axis] - to[axis]) * (from[axis] - to[axis]);
    }
    return sum;
}

double hecs_cloud_distance(const hecs_cloud *cloud, int32_t from, int32_t to);

#endif
