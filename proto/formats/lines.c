/* One simplex a line. */
#include "hecs_support.h"
#include "proto/formats/tables.h"

typedef struct lines {
    proto_table_file *in;
    proto_call *call;
    proto_records *records;
    proto_table table;
    bool integers, quoted; /* the first row's labels are all integers; and the last is in quotes */
} lines;

/* Refuses text that is more likely a value, a gap or a slip than a label. */
static hecs_status check_text(const lines *file, proto_row_field field)
{
    const proto_rows *rows = &file->table.rows;
    if (!file->in->columns.given && proto_cell_of(field) == PROTO_CELL_NUMBER) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\"; expected a vertex: an integer of 64 bits or a "
                             "name; " PROTO_SAY_WHICH,
                             rows->column, proto_excerpt_of(field.text).text);
    }
    if (!field.quoted && !file->in->columns.given &&
        (proto_span_is(field.text, "{}") || proto_span_starts(field.text, "{'"))) {
        return proto_fail_at(
            file->call, rows, PROTO_INVALID_FILE,
            "column %zu is \"%s\", as NetworkX writes an edge's attributes; expected "
            "them in every row from the first, or in none",
            rows->column, proto_excerpt_of(field.text).text);
    }
    if (file->integers && (!field.quoted || file->quoted) && !file->in->certain) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\"; expected an integer, as on line %zu (put a "
                             "name in quotes, and # before a remark)",
                             rows->column, proto_excerpt_of(field.text).text, file->in->first.line);
    }
    return HECS_OK;
}

static hecs_status refuse_twice(const lines *file, size_t line, proto_quotation vertex)
{
    return proto_fail(file->call, PROTO_INVALID_COMPLEX,
                      "line %zu: the vertex %s is named twice; " PROTO_SAY_WHICH
                      "; a boundary matrix goes in a form's part B1",
                      line, vertex.text);
}

static bool is_skipped(const lines *file, size_t column)
{
    const proto_columns *columns = &file->in->columns;
    if (column >= file->table.width) {
        return columns->given;
    }
    return columns->given ? columns->roles[column] != PROTO_ROLE_VERTEX
                          : columns->roles[column] == PROTO_ROLE_SKIPPED;
}

static void count_row(proto_line_counts *counts, size_t line, size_t width, size_t texts,
                      proto_label last)
{
    counts->narrowest =
        counts->widest == 0 || width < counts->narrowest ? width : counts->narrowest;
    counts->widest = width > counts->widest ? width : counts->widest;
    if (last.integer < 0 && width > 1 && counts->negative_line == 0) {
        counts->negative_line = line;
    }
    counts->odd_ends += width > 2 && texts == (last.text.data != NULL ? 1 : width - 1);
    counts->rows_with_text += texts > 0;
}

static hecs_status read_row(lines *file)
{
    proto_table_file *in = file->in;
    proto_rows *rows = &file->table.rows;
    size_t count = 0;
    size_t texts = 0;
    proto_label label = {0};
    proto_row_field field = {0};
    for (size_t column = 0; proto_next_field(rows, &field); column++) {
        if (is_skipped(file, column)) {
            continue;
        }
        in->counts.negative_inside |= label.integer < 0;
        HECS_TRY(proto_read_vertex(in, rows, field, &label));
        if (label.text.data != NULL) {
            HECS_TRY(check_text(file, field));
            texts++;
        }
        bool twice = false;
        HECS_TRY(proto_records_add_label(file->call->context, file->records, label, &twice));
        if (++count > 2 && twice) {
            return refuse_twice(file, rows->line, proto_quote_label(label));
        }
        if (twice) {
            proto_note_loop(&in->edges.loops, rows->line, label);
        }
    }
    if (in->columns.given) {
        HECS_TRY(proto_table_end_row(file->call, &file->table));
    }
    if (count == 0) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE, "%s",
                             "found no vertex; expected one or more");
    }
    if (file->records->count == 0) {
        file->integers = texts == 0;
        in->counts.starts_with_text = texts > 0;
        file->quoted = field.quoted;
    }
    count_row(&in->counts, rows->line, count, texts, label);
    /* Only a list of edges has loops. */
    return in->edges.loops.count > 0 && in->counts.widest > 2
               ? refuse_twice(file, in->edges.loops.line, in->edges.loops.vertex)
               : proto_records_end(file->call->context, file->records);
}

hecs_status proto_read_lines(proto_table_file *in)
{
    const proto_columns *columns = &in->columns;
    lines file = {
        .in = in, .call = in->file->call, .records = &in->file->records, .table = in->table};
    if (columns->given &&
        (columns->of[PROTO_ROLE_VERTEX] == 0 || columns->of[PROTO_ROLE_WEIGHT] > 0)) {
        return proto_fail(file.call, PROTO_INVALID_OPTION,
                          "columns should name a source, a target and perhaps a weight, or else "
                          "only vertices; - skips a column");
    }
    while (proto_table_next(&file.table)) {
        HECS_TRY(read_row(&file));
    }
    return HECS_OK;
}
