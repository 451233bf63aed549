/* The cliques of a graph. Those that extend a clique by a higher vertex are the higher neighbours
 * that its vertices have in common. They are counted first, then listed. */
#include "hecs_support.h"
#include "proto/simplices/build.h"
#include "proto/simplices/naming.h"
#include "proto/simplices/sorted_faces.h"

enum { UNEVEN = 16, AHEAD = 6, FAR_AHEAD = 12, STEPS_BETWEEN_POLLS = 1 << 22 };

typedef struct run {
    const int32_t *items; /* ascending */
    size_t count;
} run;

typedef struct cliques {
    proto_levels levels;
    int top;
    proto_list start, neighbours; /* each vertex's higher neighbours, ascending */
    proto_list common[PROTO_LEVELS];
    size_t steps;
} cliques;

static run neighbours_of(const cliques *walk, int32_t vertex)
{
    const int32_t *start = walk->start.items + vertex;
    return (run){walk->neighbours.items + start[0], (size_t)(start[1] - start[0])};
}

static hecs_status list_neighbours(hecs_context *context, int32_t vertices, size_t edges,
                                   const int32_t *all_ends, cliques *walk)
{
    HECS_TRY(proto_list_pad(context, &walk->start, (size_t)vertices + 2));
    HECS_TRY(proto_list_reserve(context, &walk->neighbours, edges));
    walk->neighbours.count = edges;
    int32_t *start = walk->start.items;
    for (size_t edge = 0; edge < edges; edge++) {
        const int32_t *ends = all_ends + 2 * edge;
        start[ends[ends[1] < ends[0]] + 2]++;
    }
    for (int32_t vertex = 0; vertex < vertices; vertex++) {
        start[vertex + 2] += start[vertex + 1];
    }
    for (size_t edge = 0; edge < edges; edge++) {
        const int32_t *ends = all_ends + 2 * edge;
        walk->neighbours.items[start[ends[ends[1] < ends[0]] + 1]++] = ends[ends[0] < ends[1]];
    }
    for (int32_t vertex = 0; vertex < vertices; vertex++) {
        proto_sort_integers(walk->neighbours.items + start[vertex],
                            neighbours_of(walk, vertex).count);
    }
    return HECS_OK;
}

/* A merge, or a search where one is much longer, so that a hub does not cost its degree squared. */
static size_t intersect(run few, run many, int32_t *common)
{
    size_t count = 0;
    size_t at = 0;
    const bool search = many.count / UNEVEN > few.count;
    for (size_t next = 0; next < few.count && at < many.count; next++) {
        const int32_t wanted = few.items[next];
        for (size_t left = many.count - at; search && left > 1; left -= left / 2) {
            at += many.items[at + left / 2] <= wanted ? left / 2 : 0;
        }
        while (at < many.count && many.items[at] < wanted) {
            at++;
        }
        if (at < many.count && many.items[at] == wanted) {
            common[count++] = wanted;
        }
    }
    return count;
}

/* For an entry of `neighbours`: asks for the lists that the entries a little after it will need. */
static inline __attribute__((always_inline)) void look_ahead(const cliques *walk,
                                                             const int32_t *entry)
{
    if (walk->neighbours.items + walk->neighbours.count - entry > FAR_AHEAD) {
        __builtin_prefetch(walk->start.items + entry[FAR_AHEAD]);
        __builtin_prefetch(neighbours_of(walk, entry[AHEAD]).items);
    }
}

/* Each of the candidates makes a k-simplex of the current path. */
static hecs_status extend(cliques *walk, int k, run candidates)
{
    hecs_context *context = walk->levels.call->context;
    for (size_t at = 0; at < candidates.count; at++) {
        HECS_TRY(proto_levels_add(&walk->levels, k, candidates.items[at]));
        if (k == walk->top) {
            continue;
        }
        if (k == 1) {
            look_ahead(walk, candidates.items + at);
        }
        const run later = {candidates.items + at + 1, candidates.count - at - 1};
        const run neighbours = neighbours_of(walk, candidates.items[at]);
        const run few = later.count < neighbours.count ? later : neighbours;
        const run many = later.count < neighbours.count ? neighbours : later;
        proto_list *common = &walk->common[k];
        HECS_TRY(proto_list_reserve(context, common, few.count));
        HECS_TRY(extend(walk, k + 1, (run){common->items, intersect(few, many, common->items)}));
        walk->steps += few.count;
        if (walk->steps > STEPS_BETWEEN_POLLS) {
            walk->steps = 0;
            HECS_TRY(proto_levels_review(&walk->levels));
        }
    }
    return HECS_OK;
}

static hecs_status walk_graph(cliques *walk, int32_t vertices)
{
    for (int32_t vertex = 0; vertex < vertices; vertex++) {
        HECS_TRY(proto_levels_add(&walk->levels, 0, vertex));
        HECS_TRY(extend(walk, 1, neighbours_of(walk, vertex)));
    }
    return HECS_OK;
}

static hecs_status count_all(cliques *walk, int32_t vertices, size_t edges, const int32_t *ends)
{
    walk->levels.counting = true;
    HECS_TRY(list_neighbours(walk->levels.call->context, vertices, edges, ends, walk));
    HECS_TRY(walk_graph(walk, vertices));
    return proto_levels_review(&walk->levels);
}

static void clear(cliques *walk)
{
    proto_levels_clear(&walk->levels);
    hecs_free(walk->start.items);
    hecs_free(walk->neighbours.items);
    for (int k = 0; k < PROTO_LEVELS; k++) {
        hecs_free(walk->common[k].items);
    }
}

hecs_status proto_count_cliques(proto_call *call, const char *subject, int32_t vertices,
                                size_t edges, const int32_t *ends, int max_dim)
{
    cliques walk = {.levels = {.call = call, .subject = subject}, .top = max_dim};
    const hecs_status status = count_all(&walk, vertices, edges, ends);
    clear(&walk);
    return status;
}

static hecs_status fill(proto_call *call, cliques *walk, proto_skeleton *skeleton)
{
    const proto_naming *naming = skeleton->naming;
    HECS_TRY(count_all(walk, naming->sizes[0], (size_t)naming->sizes[1], naming->vertices[1]));
    HECS_TRY(proto_levels_keep(&walk->levels));
    HECS_TRY(walk_graph(walk, naming->sizes[0]));
    for (int k = 2; k <= walk->top && walk->levels.sizes[k] > 0; k++) {
        HECS_TRY(proto_skeleton_add_level(call->context, k, &walk->levels.vertices[k], skeleton));
        HECS_TRY(k > 2 || proto_edges_are_sorted(naming)
                     ? proto_link_sorted(call->context, k, skeleton)
                     : proto_skeleton_link(call, k, skeleton));
    }
    return HECS_OK;
}

hecs_status proto_skeleton_fill(proto_call *call, const char *subject, int max_dim,
                                proto_skeleton *skeleton)
{
    cliques walk = {.levels = {.call = call, .subject = subject}, .top = max_dim};
    skeleton->filled = true;
    const hecs_status status = fill(call, &walk, skeleton);
    clear(&walk);
    return status;
}
