/* Each line is a vertex and then its neighbours, as NetworkX's write_adjlist has it. A colon may
 * follow the first. */
#include "hecs_support.h"
#include "proto/formats/edges.h"
#include "proto/formats/readers.h"
#include "proto/simplices/label_cells.h"

bool proto_is_adjacency_list(proto_span text)
{
    /* NetworkX starts it with three comments: the command, the time, and the graph's name. */
    const bool commented = proto_span_starts(text, "#");
    proto_span_split(&text, '\n');
    return commented && proto_span_starts(text, "# GMT ");
}

static hecs_status read_line(proto_edges *edges, proto_rows *rows, proto_buffer *scratch)
{
    const proto_span line = rows->rest;
    if (line.data[line.size - 1] == '}' && memchr(line.data, '{', line.size) != NULL) {
        return proto_fail_at(edges->call, rows, PROTO_UNSUPPORTED_FORMAT, "%s",
                             "this is an adjacency list of NetworkX with attributes, on several "
                             "lines; write it with write_edgelist");
    }
    int32_t ends[2] = {0};
    for (proto_row_field field; proto_next_field(rows, &field);) {
        const bool first = rows->column == 1;
        if (!field.quoted && rows->column == 2 && proto_span_is(field.text, ":")) {
            continue;
        }
        field.text.size -= first && !field.quoted && field.text.size > 1 &&
                           field.text.data[field.text.size - 1] == ':';
        /* Between blanks, a comma may follow each neighbour. */
        field.text.size -=
            !field.quoted && field.text.size > 1 && field.text.data[field.text.size - 1] == ',';
        proto_label label;
        HECS_TRY(proto_read_name(edges->call, rows, field, scratch, &label));
        HECS_TRY(
            proto_label_intern(edges->call->context, &edges->records->table, label, &ends[!first]));
        if (!first) {
            HECS_TRY(proto_edges_add(edges, ends, 1, rows->line));
        }
    }
    return HECS_OK;
}

static proto_rows open_list(proto_span text)
{
    proto_rows first = proto_rows_of(text, ' ');
    proto_next_row(&first);
    const proto_span head = proto_next_cell(&first).text;
    const bool colon = (head.size > 0 && head.data[head.size - 1] == ':') ||
                       proto_span_is(proto_next_cell(&first).text, ":");
    return colon ? proto_rows_of(text, ' ') : proto_table_rows_of(text);
}

hecs_status proto_build_adjacency_list(proto_complex_file *file)
{
    proto_edges edges = {file->call, &file->records, .sorted = true};
    proto_buffer scratch = {.context = file->call->context};
    hecs_status status = HECS_OK;
    for (proto_rows rows = open_list(file->text); status == HECS_OK && proto_next_row(&rows);) {
        status = read_line(&edges, &rows, &scratch);
    }
    if (status == HECS_OK && file->records.table.labels.count == 0) {
        status = proto_fail(file->call, PROTO_INVALID_FILE, "the file has no rows of data");
    }
    if (status == HECS_OK) {
        status = proto_edges_build(&edges, file->options, file->skeleton);
    }
    hecs_free(scratch.data);
    proto_edges_clear(&edges);
    return status;
}
