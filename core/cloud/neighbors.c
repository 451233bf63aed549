/* The first pass counts each point's neighbours, and keeps them where they are few. So too many
 * edges are refused before they take memory. The second pass lists the rest. */
#include "cloud/neighbors.h"

#include <stdatomic.h>
#include <string.h>

#include "cloud/blocks.h"
#include "cloud/tree.h"

enum {
    BATCH = 256, /* queries of one task */
    MOST_HEAP_ENTRIES = 1 << 20,
    ROOM_IN_A_RADIUS = 16,
    MOST_ROOM = 256,
    QUERIES_BETWEEN_POLLS = 16,
    TRIALS = 32,
    MOST_TREE_AXES = 1024
};

/* Nanoseconds for one pair of points: a part for each axis, and a fixed one. */
static const double tree_axis = 0.4, tree_pair = 8, block_axis = 0.02, block_pair = 0.2;

typedef struct search {
    const hecs_cloud *cloud;
    hecs_joining rule;
    hecs_tree *tree; /* or NULL, and then the blocks are used */
    hecs_blocks blocks;
    int32_t *points; /* that this pass asks about */
    size_t count, batch;
    bool listing; /* this is the second pass */
    double *reaches;
    atomic_size_t total;
    hecs_neighbors *lists;
} search;

static size_t least(size_t first, size_t second)
{
    return first < second ? first : second;
}

/* `heap` has room for rule.neighbors distances and as many points. */
static hecs_query query_for(const search *s, int32_t point, double *heap)
{
    const int32_t nearest = s->rule.neighbors;
    hecs_query query = {.point = point,
                        .first = nearest > 0 ? 0 : point + 1,
                        .twin = -1,
                        .reach = s->listing ? s->reaches[point] : s->rule.radius};
    if (nearest > 0 && !s->listing) {
        query.room = nearest;
        query.lengths = heap;
        query.found = (int32_t *)(heap + nearest);
    } else {
        query.room = s->listing ? s->lists->counts[point] : s->lists->room;
        query.found = hecs_neighbors_of(s->lists, point);
    }
    return query;
}

/* In doubles. */
static size_t heap_size(const search *s)
{
    return s->listing ? 0 : (3 * (size_t)s->rule.neighbors + 1) / 2;
}

/* An edge to one of the nearest may be listed at both its ends. */
static size_t fewest_edges(const search *s, size_t listed)
{
    return s->rule.neighbors > 0 ? listed / 2 : listed;
}

static hecs_status record(hecs_context *context, search *s, size_t count, const hecs_query *queries)
{
    size_t listed = 0;
    for (const hecs_query *query = queries; query < queries + count; query++) {
        if (query->twin >= 0) {
            const bool lower = query->point < query->twin;
            return hecs_fail(context, HECS_INVALID,
                             "the points %zu and %zu coincide (counted from 0); keep one of each, "
                             "as numpy.unique(points, axis=0) does",
                             (size_t)(lower ? query->point : query->twin) * s->cloud->step,
                             (size_t)(lower ? query->twin : query->point) * s->cloud->step);
        }
        s->lists->counts[query->point] = query->count;
        s->reaches[query->point] = query->reach;
        listed += (size_t)query->count;
        if (query->lengths != NULL && query->count <= s->lists->room) { /* so there is no tie */
            memcpy(hecs_neighbors_of(s->lists, query->point), query->found,
                   (size_t)query->count * sizeof *query->found);
        }
    }
    listed += atomic_fetch_add(&s->total, listed);
    return fewest_edges(s, listed) <= s->rule.most_edges
               ? HECS_OK
               : hecs_fail(context, HECS_TOO_LARGE, "there are more than %zu edges",
                           s->rule.most_edges);
}

static hecs_status ask_tree(hecs_context *context, const search *s, size_t count,
                            hecs_query *queries)
{
    for (size_t i = 0; i < count && (i == 0 || queries[i - 1].twin < 0); i++) {
        if (i % QUERIES_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "neighbours", (int64_t)s->total, -1));
        }
        HECS_TRY(hecs_tree_search(context, s->tree, &queries[i]));
    }
    return HECS_OK;
}

static hecs_status search_batch(hecs_context *context, void *argument, size_t index)
{
    search *s = argument;
    const size_t first = index * s->batch, count = least(s->batch, s->count - first);
    double *heaps = hecs_allocate(context, count * heap_size(s), sizeof *heaps);
    if (heaps == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_query queries[BATCH];
    for (size_t i = 0; i < count; i++) {
        queries[i] = query_for(s, s->points[first + i], heaps + i * heap_size(s));
    }
    hecs_status status = s->tree != NULL ? ask_tree(context, s, count, queries)
                                         : hecs_blocks_search(context, &s->blocks, count, queries);
    if (status == HECS_OK && !s->listing) {
        status = record(context, s, count, queries);
    }
    hecs_free(heaps);
    return status;
}

static hecs_status run_pass(hecs_context *context, search *s)
{
    s->batch = least(BATCH, 1 + MOST_HEAP_ENTRIES / (1 + heap_size(s)));
    return hecs_parallel_for(context, (s->count + s->batch - 1) / s->batch, search_batch, s);
}

/* What decides is the dimension that the points fill, not the number of their axes, so the tree is
 * tried on a few of them. */
static hecs_status tree_pays(hecs_context *context, search *s, bool *pays)
{
    const double axes = (double)s->cloud->width;
    const double pairs = (double)s->count / (s->rule.neighbors > 0 ? 1 : 2);
    const double most =
        TRIALS * pairs * (block_pair + block_axis * axes) / (tree_pair + tree_axis * axes);
    double *heap = hecs_allocate(context, heap_size(s), sizeof *heap);
    hecs_status status = heap == NULL ? HECS_NO_MEMORY : HECS_OK;
    size_t measured = 0;
    for (size_t trial = 0; status == HECS_OK && trial < TRIALS && (double)measured <= most;
         trial++) {
        hecs_query query = query_for(s, (int32_t)(trial * s->count / TRIALS), heap);
        status = hecs_tree_try(context, s->tree, &query, &measured);
    }
    hecs_free(heap);
    *pays = (double)measured <= most;
    return status;
}

static hecs_status choose_way(hecs_context *context, search *s)
{
    bool pays = false;
    if (!s->cloud->has_distances && s->cloud->width <= MOST_TREE_AXES) {
        HECS_TRY(hecs_tree_create(context, s->cloud, &s->tree));
        HECS_TRY(s->tree == NULL ? HECS_OK : tree_pays(context, s, &pays));
    }
    if (pays) {
        return hecs_tree_order(context, s->tree, s->points);
    }
    hecs_tree_destroy(s->tree);
    s->tree = NULL;
    for (int32_t point = 0; point < s->cloud->count; point++) {
        s->points[point] = point;
    }
    return hecs_blocks_create(context, s->cloud, &s->blocks);
}

static hecs_status find(hecs_context *context, search *s)
{
    hecs_neighbors *lists = s->lists;
    HECS_TRY(choose_way(context, s));
    HECS_TRY(run_pass(context, s));
    size_t waiting = 0, entries = 0;
    for (size_t i = 0; i < s->count; i++) {
        const int32_t point = s->points[i];
        if (lists->counts[point] > lists->room) {
            s->points[waiting++] = point;
            lists->long_starts[point] = entries;
            entries += (size_t)lists->counts[point];
        }
    }
    lists->long_lists = hecs_allocate(context, entries, sizeof *lists->long_lists);
    s->count = waiting;
    s->listing = true;
    return lists->long_lists == NULL ? HECS_NO_MEMORY : run_pass(context, s);
}

hecs_status hecs_find_neighbors(hecs_context *context, const hecs_cloud *cloud, hecs_joining rule,
                                hecs_neighbors *lists)
{
    const size_t count = (size_t)cloud->count;
    rule.neighbors = rule.neighbors < cloud->count - 1 ? rule.neighbors : 0;
    const size_t room =
        rule.neighbors > 0 ? least((size_t)rule.neighbors, MOST_ROOM) : ROOM_IN_A_RADIUS;
    *lists = (hecs_neighbors){
        .counts = hecs_allocate_zeroed(context, count, sizeof *lists->counts),
        .room = (int32_t)room,
        .short_lists = hecs_allocate(context, count, room * sizeof *lists->short_lists),
        .long_starts = hecs_allocate(context, count, sizeof *lists->long_starts)};
    search s = {.cloud = cloud,
                .rule = rule,
                .points = hecs_allocate(context, count, sizeof *s.points),
                .count = count,
                .reaches = hecs_allocate(context, count, sizeof *s.reaches),
                .lists = lists};
    const bool allocated = lists->counts != NULL && lists->short_lists != NULL &&
                           lists->long_starts != NULL && s.points != NULL && s.reaches != NULL;
    const hecs_status status = allocated ? find(context, &s) : HECS_NO_MEMORY;
    lists->total = status == HECS_TOO_LARGE ? fewest_edges(&s, s.total) : s.total;
    hecs_tree_destroy(s.tree);
    hecs_free(s.blocks.rows);
    hecs_free(s.points);
    hecs_free(s.reaches);
    return status;
}

void hecs_neighbors_clear(hecs_neighbors *lists)
{
    hecs_free(lists->counts);
    hecs_free(lists->short_lists);
    hecs_free(lists->long_lists);
    hecs_free(lists->long_starts);
    *lists = (hecs_neighbors){0};
}
