#include "cloud/query.h"

#include <math.h>

double hecs_cloud_distance(const hecs_cloud *cloud, int32_t from, int32_t to)
{
    const double *row = hecs_cloud_row(cloud, from < to ? from : to);
    const int32_t higher = from < to ? to : from;
    return cloud->has_distances
               ? row[(size_t)higher * cloud->step]
               : sqrt(hecs_squared_distance(row, hecs_cloud_row(cloud, higher), cloud->width));
}

static void move(hecs_query *query, int32_t from, int32_t to)
{
    query->found[to] = query->found[from];
    query->lengths[to] = query->lengths[from];
}

/* Each returns the place in the heap that it has made for this length. */
static int32_t grow_heap(hecs_query *query, double length)
{
    int32_t place = query->count;
    for (; place > 0 && query->lengths[(place - 1) / 2] < length; place = (place - 1) / 2) {
        move(query, (place - 1) / 2, place);
    }
    return place;
}

static int32_t drop_top(hecs_query *query, double length)
{
    int32_t place = 0;
    for (int32_t child = 1; child < query->room; child = 2 * place + 1) {
        child += child + 1 < query->room && query->lengths[child + 1] > query->lengths[child];
        if (query->lengths[child] <= length) {
            break;
        }
        move(query, child, place);
        place = child;
    }
    return place;
}

void hecs_query_offer(hecs_query *query, int32_t point, double length)
{
    if (point < query->first || point == query->point || length > query->reach) {
        return;
    }
    if (length < HECS_LEAST_DISTANCE && (query->twin < 0 || point < query->twin)) {
        query->twin = point;
    }
    if (query->lengths == NULL) {
        if (query->count < query->room) {
            query->found[query->count] = point;
        }
        query->count++;
        return;
    }
    const int32_t place =
        query->count < query->room ? grow_heap(query, length) : drop_top(query, length);
    query->found[place] = point;
    query->lengths[place] = length;
    if (++query->count >= query->room && query->lengths[0] < query->reach) {
        query->reach = query->lengths[0];
        query->count = query->room;
    }
}
