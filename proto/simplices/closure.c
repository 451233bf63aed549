/* The closure of a list of records, without sorting or hashing its simplices.
 *
 * With each record ascending, a simplex's "tails" are what follows its last vertex in the records
 * that hold it. Each vertex in them extends the simplex by one, and their positions are the tails
 * of that coface. The time is that of naming every face of every record once; the memory is that of
 * the records and the result. */
#include "hecs_support.h"
#include "proto/simplices/build.h"
#include "proto/simplices/naming.h"

enum { AHEAD = 32 };
static const double most_faces = 4e9;

typedef struct closure {
    hecs_context *context;
    proto_levels levels;
    int top;
    const int32_t *vertices; /* of the records */
    int32_t vertex_count;
    proto_list records; /* where each starts: the tails of the empty simplex */
    proto_list tally;   /* for each vertex; zero between uses */
    struct depth {
        proto_list found, tails; /* workspace */
        proto_list counts;
        proto_list cofaces; /* for each simplex, the first of those that extend it */
    } depths[PROTO_LEVELS];
} closure;

/* Tallies the vertices of the tails, and lists them in ascending order. */
static size_t find_extensions(closure *walk, const int32_t *tails, size_t count, int32_t *found,
                              size_t *occurrences)
{
    int32_t *tally = walk->tally.items;
    size_t distinct = 0;
    size_t all = 0;
    for (size_t tail = 0; tail < count; tail++) {
        for (const int32_t *vertex = walk->vertices + tails[tail]; *vertex >= 0; vertex++, all++) {
            found[distinct] = *vertex;
            distinct += tally[*vertex]++ == 0;
        }
    }
    *occurrences = all;
    if (distinct * 16 < (size_t)walk->vertex_count) {
        proto_sort_integers(found, distinct);
        return distinct;
    }
    for (int32_t vertex = 0, place = 0; (size_t)place < distinct; vertex++) {
        found[place] = vertex;
        place += tally[vertex] > 0;
    }
    return distinct;
}

static hecs_status add(closure *walk, int k, int32_t vertex, int32_t count)
{
    if (!walk->levels.counting) {
        struct depth *depth = &walk->depths[k];
        HECS_TRY(proto_list_push(walk->context, &depth->counts, count));
        if (k < walk->top) {
            HECS_TRY(proto_list_push(walk->context, &depth->cofaces,
                                     (int32_t)walk->levels.sizes[k + 1]));
        }
    }
    return proto_levels_add(&walk->levels, k, vertex);
}

/* Adds the k-simplices that extend the current path, and theirs in turn. */
static hecs_status extend(closure *walk, int k, const int32_t *tails, size_t count)
{
    struct depth *depth = &walk->depths[k];
    int32_t *tally = walk->tally.items;
    int32_t *found = depth->found.items;
    size_t occurrences = 0;
    const size_t distinct = find_extensions(walk, tails, count, found, &occurrences);
    if (k == walk->top) {
        for (size_t at = 0; at < distinct; at++) {
            HECS_TRY(add(walk, k, found[at], tally[found[at]]));
            tally[found[at]] = 0;
        }
        return HECS_OK;
    }
    /* The groups' sizes, then the new tails grouped by vertex. */
    HECS_TRY(proto_list_reserve(walk->context, &depth->tails, distinct + occurrences));
    int32_t *sizes = depth->tails.items;
    int32_t *next = sizes + distinct;
    int32_t offset = 0;
    for (size_t at = 0; at < distinct; at++) {
        sizes[at] = tally[found[at]];
        tally[found[at]] = offset;
        offset += sizes[at];
    }
    for (size_t tail = 0; tail < count; tail++) {
        for (int32_t at = tails[tail]; walk->vertices[at] >= 0; at++) {
            next[tally[walk->vertices[at]]++] = at + 1;
        }
    }
    for (size_t at = 0; at < distinct; at++) {
        tally[found[at]] = 0;
    }
    const int32_t *fetched = next;
    const int32_t *end = next + occurrences;
    for (size_t at = 0; at < distinct; next += sizes[at++]) {
        /* A vertex's records lie anywhere, so they are asked for before their turn. */
        for (; k == 0 && fetched < end && fetched < next + AHEAD; fetched++) {
            __builtin_prefetch(walk->vertices + *fetched);
            const int32_t *soon =
                walk->vertices + fetched[fetched - next > AHEAD / 2 ? -AHEAD / 2 : 0];
            for (int corner = 0; corner < 2 && soon[corner] >= 0; corner++) {
                __builtin_prefetch(tally + soon[corner]);
            }
        }
        HECS_TRY(add(walk, k, found[at], sizes[at]));
        HECS_TRY(extend(walk, k + 1, next, (size_t)sizes[at]));
    }
    return HECS_OK;
}

static proto_extent faces_of(size_t size, int top)
{
    proto_extent faces = {0};
    double choices = 1;
    for (int k = 0; k <= top && (size_t)k < size; k++) {
        choices = choices * (double)(size - (size_t)k) / (k + 1);
        proto_extent_add(&faces, k, choices);
    }
    return faces;
}

/* Sorts each record. Their faces bound the closure from above, and the largest's from below. */
static hecs_status survey(closure *walk, proto_records *records, proto_extent *all)
{
    HECS_TRY(proto_list_reserve(walk->context, &walk->records, records->count));
    int32_t *vertices = records->vertices.items;
    size_t largest = 0;
    size_t size = 0;
    proto_extent faces = {0};
    for (size_t start = 0, at = 0; at < records->vertices.count; at++) {
        if (vertices[at] == PROTO_END_OF_RECORD) {
            if (at - start != size) {
                size = at - start;
                faces = faces_of(size, walk->top);
                largest = size > largest ? size : largest;
            }
            all->simplices += faces.simplices;
            all->building += faces.building;
            all->stored += faces.stored;
            proto_sort_integers(vertices + start, size);
            walk->records.items[walk->records.count++] = (int32_t)start;
            start = at + 1;
        }
    }
    if (largest <= (size_t)walk->top) {
        walk->top = largest == 0 ? 0 : (int)largest - 1;
    }
    walk->levels.subject = "the closure of the largest simplex";
    HECS_TRY(proto_levels_check(&walk->levels, faces_of(largest, walk->top)));
    walk->levels.subject = "the closure";
    if (all->simplices > most_faces) {
        return proto_fail(walk->levels.call, PROTO_TOO_LARGE,
                          "the simplices have %.3g faces, counting repeats, and the limit is %.0e; "
                          "lower max_dim or leave out the largest",
                          all->simplices, most_faces);
    }
    return HECS_OK;
}

/* A vertex that no record holds is in the complex all the same. */
static hecs_status add_lone_vertices(closure *walk)
{
    struct depth *root = &walk->depths[0];
    size_t used = walk->levels.sizes[0];
    HECS_TRY(proto_list_pad(walk->context, &root->counts, (size_t)walk->vertex_count));
    HECS_TRY(proto_list_pad(walk->context, &root->cofaces, (size_t)walk->vertex_count));
    int32_t first_coface = (int32_t)walk->levels.sizes[1];
    for (int32_t vertex = walk->vertex_count - 1; vertex >= 0; vertex--) {
        const bool is_used = used > 0 && root->found.items[used - 1] == vertex;
        used -= is_used;
        root->counts.items[vertex] = is_used ? root->counts.items[used] : 0;
        first_coface = is_used ? root->cofaces.items[used] : first_coface;
        root->cofaces.items[vertex] = first_coface;
    }
    return HECS_OK;
}

/* The row on level k that extends row `face` of level k - 1 by `vertex`. */
static int32_t extension_of(const int32_t *cofaces, const int32_t *level, int k, int32_t face,
                            int32_t vertex)
{
    int32_t row = cofaces[face];
    for (int32_t left = cofaces[face + 1] - row; left > 1; left -= left / 2) {
        const int32_t middle = row + left / 2;
        row = level[(size_t)middle * (k + 1U) + (size_t)k] <= vertex ? middle : row;
    }
    return row;
}

/* The faces of (parent, v) are the parent, and each face of the parent extended by v. */
static void link_level(const closure *walk, int k, proto_skeleton *skeleton)
{
    const proto_naming *naming = skeleton->naming;
    const int32_t *cofaces = walk->depths[k - 1].cofaces.items;
    int32_t *row = (int32_t *)skeleton->boundaries[k - 1].row;
    int8_t *sign = (int8_t *)skeleton->boundaries[k - 1].sign;
    for (int32_t parent = 0; parent < naming->sizes[k - 1]; parent++) {
        for (int32_t simplex = cofaces[parent]; simplex < cofaces[parent + 1]; simplex++) {
            *row++ = parent;
            for (int face = 0; face < k; face++) {
                *row++ = k == 1 ? naming->vertices[1][2 * simplex + 1]
                                : skeleton->boundaries[k - 2].row[parent * k + face];
            }
            for (int omitted = k; omitted >= 0; omitted--) {
                *sign++ = (int8_t)(1 - 2 * (omitted % 2));
            }
        }
    }
}

/* Level k >= 2 has each face of the parent in place of its extension. Those are looked up in a pass
 * of their own, which can ask for them early. */
static void extend_faces(const closure *walk, int k, proto_skeleton *skeleton)
{
    const proto_naming *naming = skeleton->naming;
    const int32_t *cofaces = walk->depths[k - 2].cofaces.items;
    const int32_t *below = naming->vertices[k - 1];
    const size_t width = k + 1U;
    const size_t entries = (size_t)naming->sizes[k] * width;
    int32_t *row = (int32_t *)skeleton->boundaries[k - 1].row;
    for (size_t last = (size_t)k; last < entries; last += width) {
        if (last + AHEAD * width < entries) {
            __builtin_prefetch(cofaces + row[last + AHEAD * width]);
            __builtin_prefetch(below + (size_t)cofaces[row[last + AHEAD / 2 * width]] * (size_t)k);
        }
        for (size_t entry = last + 1 - (size_t)k; entry <= last; entry++) {
            row[entry] = extension_of(cofaces, below, k - 1, row[entry], naming->vertices[k][last]);
        }
    }
}

static hecs_status build(closure *walk, proto_records *records, proto_skeleton *skeleton)
{
    hecs_context *context = walk->context;
    proto_levels *levels = &walk->levels;
    proto_extent bound = {0};
    HECS_TRY(survey(walk, records, &bound));
    HECS_TRY(proto_list_pad(context, &walk->tally, (size_t)walk->vertex_count));
    for (int k = 0; k <= walk->top; k++) {
        HECS_TRY(proto_list_reserve(context, &walk->depths[k].found, walk->tally.count + 1));
    }
    if (!proto_extent_fits(levels->call, bound)) {
        levels->counting = true;
        HECS_TRY(extend(walk, 0, walk->records.items, walk->records.count));
        HECS_TRY(proto_levels_keep(levels));
    }
    HECS_TRY(extend(walk, 0, walk->records.items, walk->records.count));
    HECS_TRY(add_lone_vertices(walk));
    HECS_TRY(proto_skeleton_add_counts(context, 0, &walk->depths[0].counts, skeleton));
    for (int k = 1; k <= walk->top; k++) {
        HECS_TRY(proto_list_push(context, &walk->depths[k - 1].cofaces, (int32_t)levels->sizes[k]));
        HECS_TRY(proto_skeleton_add_counts(context, k, &walk->depths[k].counts, skeleton));
        HECS_TRY(proto_skeleton_add_level(context, k, &levels->vertices[k], skeleton));
        link_level(walk, k, skeleton);
        if (k > 1) {
            extend_faces(walk, k, skeleton);
        }
        HECS_TRY(hecs_poll(context, "building", k, -1));
    }
    return HECS_OK;
}

hecs_status proto_build_closure(proto_call *call, proto_records *records,
                                const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    HECS_TRY(proto_records_rank(call->context, records));
    HECS_TRY(proto_skeleton_start(call->context, &records->table.labels, skeleton));
    const bool fill = options->fill_cliques && options->max_dim > 1;
    closure walk = {
        .context = call->context,
        .levels = {.call = call},
        .top = fill ? 1 : options->max_dim,
        .vertices = records->vertices.items,
        .vertex_count = records->table.labels.count,
    };
    const hecs_status status = build(&walk, records, skeleton);
    proto_levels_clear(&walk.levels);
    hecs_free(walk.records.items);
    hecs_free(walk.tally.items);
    for (int k = 0; k < PROTO_LEVELS; k++) {
        hecs_free(walk.depths[k].found.items);
        hecs_free(walk.depths[k].tails.items);
        hecs_free(walk.depths[k].counts.items);
        hecs_free(walk.depths[k].cofaces.items);
    }
    HECS_TRY(status);
    if (fill) {
        HECS_TRY(proto_skeleton_fill(call, "the clique complex", options->max_dim, skeleton));
    }
    return proto_skeleton_finish(call->context, skeleton);
}
