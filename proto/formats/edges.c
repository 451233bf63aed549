#include "proto/formats/edges.h"

#include <stdio.h>

#include "hecs_support.h"
#include "proto/simplices/index.h"
#include "proto/simplices/naming.h"
#include "proto/warnings.h"

void proto_note_loop(proto_loops *loops, size_t line, proto_label vertex)
{
    if (loops->count++ == 0) {
        loops->line = line;
        loops->vertex = proto_quote_label(vertex);
    }
}

void proto_warn_of_loops(proto_call *call, const proto_loops *loops)
{
    char where[32] = "";
    if (loops->line > 0) {
        (void)snprintf(where, sizeof where, " on line %zu", loops->line);
    }
    if (loops->count > 0) {
        proto_warn(
            call, "%zu %s left out, as an edge needs two vertices; the first is at the vertex %s%s",
            loops->count, loops->count == 1 ? "loop was" : "loops were", loops->vertex.text, where);
    }
}

void proto_edges_clear(proto_edges *edges)
{
    hecs_free(edges->weights.data);
    hecs_free(edges->lines.items);
    edges->weights = (proto_buffer){0};
    edges->lines = (proto_list){0};
    edges->loops.count = 0;
}

hecs_status proto_edges_add(proto_edges *edges, const int32_t ends[2], double weight, size_t line)
{
    hecs_context *context = edges->call->context;
    proto_records *records = edges->records;
    if (ends[0] == ends[1]) {
        proto_note_loop(&edges->loops, line, proto_labels_get(&records->table.labels, ends[0]));
        return HECS_OK;
    }
    if (edges->weighted) {
        edges->weights.context = context;
        proto_put_bytes(&edges->weights, &weight, sizeof weight);
        HECS_TRY(proto_buffer_status(&edges->weights));
        HECS_TRY(proto_list_push(context, &edges->lines, (int32_t)(line & INT32_MAX)));
    }
    HECS_TRY(proto_list_push(context, &records->vertices, ends[0]));
    HECS_TRY(proto_list_push(context, &records->vertices, ends[1]));
    return proto_records_end(context, records);
}

/* The rows of each edge so far. */
typedef struct merging {
    const proto_edges *edges;
    const int32_t *ends; /* the records: two vertices and their end */
    double *weights;
    struct tally {
        int32_t first, rows;
    } * tallies;
} merging;

static hecs_status refuse_repeat(const merging *state, size_t record, size_t first)
{
    const proto_edges *edges = state->edges;
    const proto_quotation edge =
        proto_quote_simplex(&edges->records->table.labels, state->ends + 3 * record, 2);
    if (edges->lines.items[record] == 0) {
        return proto_fail(edges->call, PROTO_INVALID_COMPLEX,
                          "the matrix is not symmetric: the edge %s has two weights; say how they "
                          "merge, with repeats=sum, mean or max",
                          edge.text);
    }
    return proto_fail(edges->call, PROTO_INVALID_COMPLEX,
                      "line %d: the edge %s is also on line %d; say how their weights merge, with "
                      "repeats=sum, mean or max, or skip the weights with - in columns=",
                      edges->lines.items[record], edge.text, edges->lines.items[first]);
}

static hecs_status merge_record(void *user, int k, size_t record, int32_t row, int sign)
{
    (void)k;
    (void)sign;
    const merging *state = user;
    if (!state->edges->weighted) {
        return HECS_OK;
    }
    const proto_merge rule = state->edges->merge;
    const double weight = ((const double *)(const void *)state->edges->weights.data)[record];
    struct tally *tally = &state->tallies[row];
    if (tally->rows == 0) {
        tally->first = (int32_t)record;
    } else if (rule == PROTO_MERGE_NONE) {
        const bool reversed = state->ends[3 * record] != state->ends[3 * (size_t)tally->first];
        if (tally->rows > 1 || !reversed || weight != state->weights[row]) {
            return refuse_repeat(state, record, (size_t)tally->first);
        }
    }
    state->weights[row] = proto_merged(rule, state->weights[row], (size_t)tally->rows++, weight);
    return HECS_OK;
}

/* Finds each record's row in the sorted level. */
static hecs_status merge_sorted(merging *state, size_t count, const proto_naming *naming)
{
    proto_index index = {0};
    hecs_status status = proto_index_create(state->edges->call->context, naming->vertices[1], 2,
                                            (size_t)naming->sizes[1], &index);
    for (int32_t row = 0; status == HECS_OK && row < naming->sizes[1]; row++) {
        proto_index_add(&index, row, NULL);
    }
    for (size_t record = 0; status == HECS_OK && record < count; record++) {
        const int32_t row = proto_index_find(&index, state->ends + 3 * record, NULL);
        status = merge_record(state, 1, record, row, 0);
    }
    proto_index_clear(&index);
    return status;
}

static hecs_status build_sorted(merging *state, const proto_skeleton_options *options,
                                proto_skeleton *skeleton)
{
    const proto_edges *edges = state->edges;
    const proto_list *vertices = &edges->records->vertices;
    const size_t count = edges->records->count;
    if (!edges->weighted) {
        return proto_build_closure(edges->call, edges->records, options, skeleton);
    }
    /* The closure sorts each record, which loses its direction. */
    int32_t *ends =
        hecs_duplicate(edges->call->context, vertices->items, vertices->count, sizeof *ends);
    state->ends = ends;
    hecs_status status = ends == NULL
                             ? HECS_NO_MEMORY
                             : proto_build_closure(edges->call, edges->records, options, skeleton);
    if (status == HECS_OK) {
        status = merge_sorted(state, count, skeleton->naming);
    }
    hecs_free(ends);
    return status;
}

hecs_status proto_edges_build(proto_edges *edges, const proto_skeleton_options *options,
                              proto_skeleton *skeleton)
{
    proto_call *call = edges->call;
    proto_records *records = edges->records;
    proto_warn_of_loops(call, &edges->loops);
    HECS_TRY(proto_records_rank(call->context, records));
    skeleton->is_graph = true;
    edges->weighted &= options->max_dim > 0 && records->count > 0;
    merging state = {.edges = edges, .ends = records->vertices.items};
    if (edges->weighted) {
        state.weights = skeleton->edge_weights =
            hecs_allocate_zeroed(call->context, records->count, sizeof *state.weights);
        state.tallies = state.weights == NULL ? NULL
                                              : hecs_allocate_zeroed(call->context, records->count,
                                                                     sizeof *state.tallies);
        if (state.tallies == NULL) {
            return HECS_NO_MEMORY;
        }
    }
    const hecs_status status =
        edges->sorted
            ? build_sorted(&state, options, skeleton)
            : proto_build_in_order(call, records, records->count,
                                   (proto_repeats){merge_record, &state}, options, skeleton);
    hecs_free(state.tallies);
    return status;
}
