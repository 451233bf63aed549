/* METIS: a line of counts, then line i lists the neighbours of vertex i, counted from 1. A blank
 * line is a vertex without any, so the file is walked by lines and not by rows. */
#include <inttypes.h>

#include "hecs_support.h"
#include "proto/formats/edges.h"
#include "proto/formats/readers.h"
#include "proto/warnings.h"

typedef struct metis {
    proto_call *call;
    proto_edges *edges; /* NULL to check the file alone */
    proto_rows rows;    /* of the current line, and where the next starts */
    int64_t vertices, links, entries;
    int64_t leading; /* the sizes and weights that stand before a vertex's neighbours */
    bool weighted;
    uint64_t balance; /* each edge's hash is added at its lower end and taken off at its upper */
} metis;

static bool next_line(proto_rows *rows)
{
    while (proto_next_line(rows)) {
        if (!proto_span_starts(rows->rest, "%") && !proto_span_starts(rows->rest, "#")) {
            return true;
        }
    }
    return false;
}

static hecs_status take_integer(metis *file, const char *meaning, int64_t least, int64_t most,
                                int64_t *value)
{
    const proto_row_field field = proto_next_cell(&file->rows);
    return proto_cell_integer(field, value) && *value >= least && *value <= most
               ? HECS_OK
               : proto_fail_at(
                     file->call, &file->rows, PROTO_INVALID_FILE,
                     "column %zu is \"%s\"; METIS has %s there, from %" PRId64 " to %" PRId64,
                     file->rows.column, proto_excerpt_of(field.text).text, meaning, least, most);
}

/* n m [fmt [ncon]], where fmt's digits say whether vertices have sizes, vertices have weights, and
 * edges have weights. */
static hecs_status read_counts(metis *file)
{
    proto_rows *rows = &file->rows;
    const int64_t bytes = rows->end - rows->next;
    int64_t flags = 0;
    int64_t constraints = 1;
    proto_next_row(rows);
    HECS_TRY(take_integer(file, "the number of vertices", 1,
                          bytes < PROTO_MOST_VERTICES ? bytes : PROTO_MOST_VERTICES,
                          &file->vertices));
    HECS_TRY(take_integer(file, "the number of edges", 0, INT32_MAX, &file->links));
    if (rows->rest.size > 0) {
        HECS_TRY(take_integer(file, "its three flags", 0, 111, &flags));
    }
    if (rows->rest.size > 0) {
        HECS_TRY(
            take_integer(file, "the number of weights of a vertex", 0, INT32_MAX, &constraints));
    }
    if (rows->rest.size > 0 || flags % 10 > 1 || flags / 10 % 10 > 1) {
        return proto_fail_at(
            file->call, rows, PROTO_INVALID_FILE, "%s",
            "METIS starts with the numbers of vertices and edges, perhaps three flags "
            "of 0 or 1, and perhaps the number of weights of a vertex");
    }
    file->weighted = flags % 10 == 1;
    file->leading = flags / 100 + flags / 10 % 10 * (constraints > 0 ? constraints : 1);
    return HECS_OK;
}

static hecs_status read_neighbour(metis *file, int64_t vertex)
{
    int64_t other = 0;
    int64_t weight = 1;
    HECS_TRY(take_integer(file, "a vertex", 1, file->vertices, &other));
    if (file->weighted) {
        HECS_TRY(take_integer(file, "a weight", 0, (int64_t)1 << 53, &weight));
    }
    const int64_t lower = vertex < other ? vertex : other;
    uint64_t state = (uint64_t)lower << 32 | (uint64_t)(vertex + other - lower);
    state = hecs_random_bits(&state) + (uint64_t)weight;
    const uint64_t hash = vertex == other ? 0 : hecs_random_bits(&state);
    file->balance = vertex == lower ? file->balance + hash : file->balance - hash;
    file->entries += vertex != other;
    const int32_t ends[] = {(int32_t)vertex - 1, (int32_t)other - 1};
    return file->edges == NULL || other < vertex
               ? HECS_OK
               : proto_edges_add(file->edges, ends, (double)weight, file->rows.line);
}

static hecs_status read_vertices(metis *file)
{
    for (int64_t vertex = 1; next_line(&file->rows); vertex++) {
        if (vertex > file->vertices && file->rows.rest.size > 0) {
            return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                                 "found more lines than the %" PRId64 " vertices that METIS states",
                                 file->vertices);
        }
        for (int64_t skipped = 0, value = 0; skipped < file->leading && vertex <= file->vertices;
             skipped++) {
            HECS_TRY(take_integer(file, "a vertex's weight", 0, INT64_MAX, &value));
        }
        while (file->rows.rest.size > 0) {
            HECS_TRY(read_neighbour(file, vertex));
        }
    }
    if (file->entries != 2 * file->links) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "the METIS file lists %" PRId64
                          " neighbours; expected two for each of the "
                          "%" PRId64 " edges that it states (is it cut off?)",
                          file->entries, file->links);
    }
    return file->balance == 0
               ? HECS_OK
               : proto_fail(file->call, PROTO_INVALID_FILE,
                            "the METIS file is not symmetric; expected each edge at both "
                            "of its ends, with one weight");
}

bool proto_fits_metis(proto_span text)
{
    hecs_context context = {0};
    proto_call call = {.context = &context};
    metis file = {.call = &call, .rows = proto_rows_of(text, ' ')};
    return read_counts(&file) == HECS_OK && file.links > 0 && read_vertices(&file) == HECS_OK;
}

static hecs_status read_and_build(proto_complex_file *source, proto_edges *edges)
{
    metis file = {.call = source->call, .edges = edges, .rows = proto_rows_of(source->text, ' ')};
    HECS_TRY(read_counts(&file));
    HECS_TRY(proto_records_number(file.call->context, edges->records, (int32_t)file.vertices));
    for (int64_t vertex = 0; vertex < file.vertices; vertex++) {
        edges->records->table.labels.value[vertex]++;
    }
    edges->weighted = file.weighted;
    HECS_TRY(read_vertices(&file));
    if (file.leading > 0) {
        proto_warn(file.call,
                   "the sizes and weights that METIS gives its vertices were skipped; send "
                   "them as w0 to use them");
    }
    return proto_edges_build(edges, source->options, source->skeleton);
}

hecs_status proto_build_metis(proto_complex_file *file)
{
    proto_edges edges = {file->call, &file->records, .sorted = true, .merge = file->options->merge};
    const hecs_status status = read_and_build(file, &edges);
    proto_edges_clear(&edges);
    return status;
}
