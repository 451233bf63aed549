/* The tables of edges of three collections, each known by the lines above its rows: SNAP, KONECT
 * and the Transportation Networks for Research (TNTP). */
#include <inttypes.h>

#include "proto/formats/tables.h"
#include "proto/warnings.h"

static bool holds(proto_span text, const char *words)
{
    return text.size > 0 && memmem(text.data, text.size, words, strlen(words)) != NULL;
}

bool proto_is_snap(proto_span text)
{
    proto_rows first = proto_rows_of(text, ' ');
    if (!proto_next_row(&first) || first.comment.size == 0) {
        return false;
    }
    const proto_span above = {text.data, (size_t)(first.rest.data - text.data)};
    proto_rows names = proto_rows_of(first.comment, ' ');
    proto_next_row(&names);
    if (proto_distance_of_ends(names, proto_role_of) > 0 ||
        proto_census_of(first).of[PROTO_CELL_NUMBER] < 2) {
        return false;
    }
    return holds(above, "FromNodeId") || holds(above, "SrcNId") ||
           (holds(above, "# Nodes: ") && holds(above, " Edges: ") && proto_fields_left(first) == 2);
}

hecs_status proto_build_snap(proto_complex_file *file)
{
    proto_table_file in = proto_table_file_of(file, proto_table_rows_of(file->text));
    in.certain = in.edges.sorted = in.table.ragged = true;
    return proto_read_table_file(&in, "source,target");
}

/* The first line of KONECT is % and two words: the kind of graph, and that of its weights. */
static bool take_konect_kinds(proto_span text, proto_row_field kinds[2])
{
    static const char *const graphs[] = {"sym", "asym", "bip", NULL};
    text = proto_span_trim(text);
    if (!proto_span_starts(text, "%")) {
        return false;
    }
    proto_rows line = proto_rows_of((proto_span){text.data + 1, text.size - 1}, ' ');
    proto_next_row(&line);
    kinds[0] = proto_next_cell(&line);
    kinds[1] = proto_next_cell(&line);
    return line.line == 1 && line.rest.size == 0 && proto_field_is_one_of(kinds[0], graphs);
}

static const char *const konect_weights[] = {"positive", "posweighted", "multiposweighted", NULL};
static const char *const konect_ratings[] = {"signed", "multisigned", "weighted", "multiweighted",
                                             NULL};

bool proto_is_konect(proto_span text)
{
    static const char *const others[] = {"unweighted", "dynamic", NULL};
    proto_row_field kinds[2];
    return take_konect_kinds(text, kinds) && (proto_field_is_one_of(kinds[1], konect_weights) ||
                                              proto_field_is_one_of(kinds[1], konect_ratings) ||
                                              proto_field_is_one_of(kinds[1], others));
}

/* Each side of a bipartite graph is numbered from 1. */
static void number_sides_apart(proto_table_file *in)
{
    for (proto_rows rows = in->table.rows; proto_next_row(&rows);) {
        int64_t source = 0;
        if (proto_cell_integer(proto_next_cell(&rows), &source) && source > in->offset) {
            in->offset = source;
        }
    }
    proto_warn(in->file->call,
               "the graph is bipartite and numbers each side from 1, so %" PRId64
               " was added to the vertices of the second column",
               in->offset);
}

hecs_status proto_build_konect(proto_complex_file *file)
{
    proto_table_file in = proto_table_file_of(file, proto_table_rows_of(file->text));
    in.certain = in.edges.sorted = in.table.ragged = true;
    proto_row_field kinds[2];
    if (!take_konect_kinds(file->text, kinds)) {
        kinds[0] = (proto_row_field){proto_span_of("sym"), false};
        kinds[1] = (proto_row_field){proto_span_of("posweighted"), false};
    }
    const bool chooses = file->options->columns.size == 0 && in.table.width > 2;
    if (chooses && proto_span_is(kinds[1].text, "dynamic")) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "this KONECT file adds and removes edges over time; "
                          "columns=source,target takes every edge that it ever has");
    }
    if (chooses && proto_field_is_one_of(kinds[1], konect_ratings)) {
        proto_warn(file->call, "the third column holds KONECT's signs or ratings, and was skipped; "
                               "columns=source,target,weight takes them as weights");
    }
    if (proto_span_is(kinds[0].text, "bip")) {
        number_sides_apart(&in);
    }
    /* In these two, an edge has a row for each time that it occurred. */
    const bool multiple = proto_span_is(kinds[1].text, "positive") ||
                          proto_span_is(kinds[1].text, "multiposweighted");
    if (multiple && in.edges.merge == PROTO_MERGE_NONE) {
        in.edges.merge = PROTO_MERGE_SUM;
    }
    const bool weighted = chooses && proto_field_is_one_of(kinds[1], konect_weights);
    return proto_read_table_file(&in, weighted ? "source,target,weight" : "source,target");
}

bool proto_is_tntp(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    rows.remark = '~';
    return proto_next_row(&rows) && proto_span_starts(rows.rest, "<NUMBER OF ");
}

hecs_status proto_build_tntp(proto_complex_file *file)
{
    static const char count[] = "<NUMBER OF LINKS>";
    proto_rows rows = proto_rows_of(file->text, ' ');
    rows.remark = '~';
    int64_t links = 0;
    for (proto_rows row = rows; proto_next_row(&row) && proto_span_starts(row.rest, "<");
         rows = row) {
        if (proto_span_starts(row.rest, "<TOTAL OD FLOW>")) {
            return proto_fail(
                file->call, PROTO_UNSUPPORTED_FORMAT,
                "this is a TNTP file of trips; expected the network, as in *_net.tntp");
        }
        const size_t size = proto_span_starts(row.rest, count) ? strlen(count) : 0;
        const proto_row_field number = {
            proto_span_trim((proto_span){row.rest.data + size, row.rest.size - size}), false};
        if (size > 0 && !proto_cell_digits(number, &links)) {
            links = 0;
        }
    }
    proto_table_file in = proto_table_file_of(file, rows);
    in.certain = in.table.ragged = true;
    const size_t found = links > 0 ? proto_table_height(in.table) : 0;
    if ((int64_t)found < links) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "the TNTP file is cut off: it has %zu links of the %" PRId64 " it states",
                          found, links);
    }
    return proto_read_table_file(&in, "source,target");
}
