/* From each point's neighbours to the sorted edges: each goes to its lower end, where the repeats
 * are dropped. */
#include <stdlib.h>

#include "cloud/neighbors.h"
#include "cloud/query.h"

enum { POINTS_PER_TASK = 1024 };

typedef struct assembly {
    const hecs_cloud *cloud;
    size_t *start; /* of each point's higher neighbours in `higher` */
    int32_t *higher;
    size_t *first_edge; /* of each point; before that, the number of its edges at the next place */
    hecs_graph *graph;
} assembly;

static void gather_at_lower_ends(const hecs_neighbors *lists, assembly *a)
{
    const int32_t count = a->cloud->count;
    for (int32_t point = 0; point < count; point++) {
        const int32_t *found = hecs_neighbors_of(lists, point);
        for (int32_t i = 0; i < lists->counts[point]; i++) {
            a->start[(found[i] < point ? found[i] : point) + 2]++;
        }
    }
    for (int32_t point = 0; point < count; point++) {
        a->start[point + 2] += a->start[point + 1];
    }
    for (int32_t point = 0; point < count; point++) {
        const int32_t *found = hecs_neighbors_of(lists, point);
        for (int32_t i = 0; i < lists->counts[point]; i++) {
            const int32_t lower = found[i] < point ? found[i] : point;
            a->higher[a->start[lower + 1]++] = found[i] ^ point ^ lower;
        }
    }
}

static int32_t end_of_task(const assembly *a, size_t task)
{
    const size_t end = (task + 1) * POINTS_PER_TASK;
    return end < (size_t)a->cloud->count ? (int32_t)end : a->cloud->count;
}

static int compare_points(const void *left, const void *right)
{
    return *(const int32_t *)left - *(const int32_t *)right;
}

static hecs_status sort_lists(hecs_context *context, void *argument, size_t task)
{
    const assembly *a = argument;
    for (int32_t point = (int32_t)task * POINTS_PER_TASK; point < end_of_task(a, task); point++) {
        int32_t *list = a->higher + a->start[point];
        const size_t count = a->start[point + 1] - a->start[point];
        qsort(list, count, sizeof *list, compare_points);
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            if (kept == 0 || list[i] != list[kept - 1]) {
                list[kept++] = list[i];
            }
        }
        a->first_edge[point + 1] = kept;
    }
    return hecs_poll(context, "edges", end_of_task(a, task), -1);
}

static hecs_status write_edges(hecs_context *context, void *argument, size_t task)
{
    const assembly *a = argument;
    for (int32_t point = (int32_t)task * POINTS_PER_TASK; point < end_of_task(a, task); point++) {
        const int32_t *next = a->higher + a->start[point];
        for (size_t edge = a->first_edge[point]; edge < a->first_edge[point + 1]; edge++, next++) {
            a->graph->ends[2 * edge] = point;
            a->graph->ends[2 * edge + 1] = *next;
            a->graph->lengths[edge] = hecs_cloud_distance(a->cloud, point, *next);
        }
    }
    return hecs_poll(context, "edges", end_of_task(a, task), -1);
}

static hecs_status assemble(hecs_context *context, hecs_neighbors *lists, assembly *a)
{
    const size_t count = (size_t)a->cloud->count, tasks = (count - 1) / POINTS_PER_TASK + 1;
    a->start = hecs_allocate_zeroed(context, count + 2, sizeof *a->start);
    a->first_edge = hecs_allocate_zeroed(context, count + 1, sizeof *a->first_edge);
    a->higher = hecs_allocate(context, lists->total, sizeof *a->higher);
    if (a->start == NULL || a->first_edge == NULL || a->higher == NULL) {
        return HECS_NO_MEMORY;
    }
    gather_at_lower_ends(lists, a);
    hecs_neighbors_clear(lists);
    HECS_TRY(hecs_parallel_for(context, tasks, sort_lists, a));
    for (size_t point = 0; point < count; point++) {
        a->first_edge[point + 1] += a->first_edge[point];
    }
    hecs_graph *graph = a->graph;
    graph->edges = a->first_edge[count];
    graph->ends = hecs_allocate(context, graph->edges, 2 * sizeof *graph->ends);
    graph->lengths = hecs_allocate(context, graph->edges, sizeof *graph->lengths);
    return graph->ends == NULL || graph->lengths == NULL
               ? HECS_NO_MEMORY
               : hecs_parallel_for(context, tasks, write_edges, a);
}

hecs_status hecs_join_points(hecs_context *context, const hecs_cloud *cloud, hecs_joining rule,
                             hecs_graph *graph)
{
    hecs_neighbors lists = {0};
    assembly a = {.cloud = cloud, .graph = graph};
    hecs_threads_enter(context);
    hecs_status status = hecs_find_neighbors(context, cloud, rule, &lists);
    *graph = (hecs_graph){.edges = lists.total};
    if (status == HECS_OK) {
        status = assemble(context, &lists, &a);
    }
    hecs_threads_leave(context);
    hecs_neighbors_clear(&lists);
    hecs_free(a.start);
    hecs_free(a.first_edge);
    hecs_free(a.higher);
    return status;
}
