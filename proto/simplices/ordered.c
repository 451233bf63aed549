/* Edges and triangles in the client's order and orientation. */
#include "hecs_support.h"
#include "proto/simplices/build.h"
#include "proto/simplices/index.h"
#include "proto/simplices/naming.h"

typedef struct ordered {
    proto_call *call;
    proto_repeats repeats;
    proto_list vertices;  /* of the level at hand */
    proto_list counts[3]; /* of the records that hold each simplex */
    proto_index index;
} ordered;

/* Takes the distinct simplices among `count` records of k + 1 vertices. */
static hecs_status add_level(ordered *lists, int k, const int32_t *record, size_t count,
                             proto_skeleton *skeleton)
{
    hecs_context *context = lists->call->context;
    const size_t width = k + 1U;
    proto_list *vertices = &lists->vertices;
    proto_list *counts = &lists->counts[k];
    HECS_TRY(proto_list_reserve(context, vertices, count * width));
    proto_index_clear(&lists->index);
    HECS_TRY(proto_index_create(context, vertices->items, k + 1, count, &lists->index));
    for (size_t taken = 0; taken < count; taken++, record += width + 1) {
        memcpy(vertices->items + vertices->count, record, width * sizeof *record);
        int sign = 0;
        const int32_t row = proto_index_add(&lists->index, (int32_t)counts->count, &sign);
        if (sign == 0) {
            vertices->count += width;
            HECS_TRY(proto_list_push(context, counts, 0));
        }
        counts->items[row]++;
        HECS_TRY(lists->repeats.note(lists->repeats.user, k, taken, row, sign));
    }
    proto_index_clear(&lists->index);
    HECS_TRY(proto_skeleton_add_level(context, k, vertices, skeleton));
    return proto_skeleton_link(lists->call, k, skeleton);
}

static hecs_status build(ordered *lists, const proto_records *records, size_t edges, int max_dim,
                         proto_skeleton *skeleton)
{
    hecs_context *context = lists->call->context;
    const int32_t *listed = records->vertices.items;
    HECS_TRY(proto_skeleton_start(context, &records->table.labels, skeleton));
    HECS_TRY(proto_list_pad(context, &lists->counts[0], (size_t)records->table.labels.count));
    for (size_t at = 0; at < records->vertices.count; at++) {
        if (listed[at] != PROTO_END_OF_RECORD) {
            lists->counts[0].items[listed[at]]++;
        }
    }
    if (max_dim >= 1) {
        HECS_TRY(add_level(lists, 1, listed, edges, skeleton));
    }
    if (max_dim >= 2 && records->count > edges) {
        HECS_TRY(add_level(lists, 2, listed + 3 * edges, records->count - edges, skeleton));
        const hecs_boundary *triangles = &skeleton->boundaries[1];
        for (int32_t entry = 0; entry < 3 * triangles->columns; entry++) {
            lists->counts[1].items[triangles->row[entry]] += lists->counts[2].items[entry / 3];
        }
    }
    for (int k = 0; k <= 2; k++) {
        HECS_TRY(proto_skeleton_add_counts(context, k, &lists->counts[k], skeleton));
    }
    return HECS_OK;
}

hecs_status proto_build_in_order(proto_call *call, const proto_records *records, size_t edges,
                                 proto_repeats repeats, const proto_skeleton_options *options,
                                 proto_skeleton *skeleton)
{
    ordered lists = {.call = call, .repeats = repeats};
    const hecs_status status = build(&lists, records, edges, options->max_dim, skeleton);
    hecs_free(lists.vertices.items);
    for (int k = 0; k <= 2; k++) {
        hecs_free(lists.counts[k].items);
    }
    proto_index_clear(&lists.index);
    HECS_TRY(status);
    if (options->fill_cliques && options->max_dim > 1) {
        HECS_TRY(proto_skeleton_fill(call, "the clique complex", options->max_dim, skeleton));
    }
    return proto_skeleton_finish(call->context, skeleton);
}
