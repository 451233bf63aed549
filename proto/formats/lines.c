/* One simplex a line. Most of this file tells such a list from a table that ends in weights, or
 * that starts with a header which nothing marks as one. */
#include "hecs_support.h"
#include "proto/formats/readers.h"
#include "proto/simplices/label_cells.h"

enum { ROWS_THAT_SHOW_A_STRANGER = 4 };

#define SAY_WHICH                                                                                  \
    "if the last column holds values, say so with columns=source,target,weight (- skips one)"

typedef struct lines {
    proto_call *call;
    proto_records *records;
    proto_table table;
    const proto_columns *columns;
    proto_buffer scratch;

    proto_rows first;      /* the first row of data */
    bool integers, quoted; /* its labels are all integers; and the last is in quotes */
    size_t negative_line;  /* the first whose last vertex is negative */
    bool negative_inside;  /* some other vertex is */
    size_t odd_ends;       /* rows of three or more whose last label is of another kind */
    size_t rows_with_text;
} lines;

/* Refuses text that is more likely a value, a gap or a slip than a label. */
static hecs_status check_text(const lines *file, proto_row_field field)
{
    const proto_rows *rows = &file->table.rows;
    const proto_cell kind = proto_cell_of(field);
    if (kind == PROTO_CELL_NUMBER && !file->columns->given) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\"; expected a vertex: an integer of 64 bits or a "
                             "name; " SAY_WHICH,
                             rows->column, proto_excerpt_of(field.text).text);
    }
    if (!field.quoted && !file->columns->given &&
        (proto_span_is(field.text, "{}") || proto_span_starts(field.text, "{'"))) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\", as NetworkX writes an edge's attributes; skip "
                             "them with columns=source,target, or use write_weighted_edgelist and "
                             "columns=source,target,weight",
                             rows->column, proto_excerpt_of(field.text).text);
    }
    if (file->integers && (!field.quoted || file->quoted)) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\"; expected an integer, as on line %zu (put a "
                             "name in quotes, and # before a remark)",
                             rows->column, proto_excerpt_of(field.text).text, file->first.line);
    }
    return HECS_OK;
}

static hecs_status read_row(lines *file)
{
    proto_rows *rows = &file->table.rows;
    const proto_columns *columns = file->columns;
    size_t count = 0;
    size_t texts = 0;
    proto_label label = {0};
    proto_row_field field = {0};
    for (size_t column = 0; proto_next_field(rows, &field); column++) {
        if (columns->given &&
            (column >= file->table.width || columns->roles[column] != PROTO_ROLE_VERTEX)) {
            continue;
        }
        file->negative_inside |= label.integer < 0;
        HECS_TRY(proto_read_name(file->call, rows, field, &file->scratch, &label));
        if (label.text.data != NULL) {
            HECS_TRY(check_text(file, field));
            texts++;
        }
        bool twice = false;
        HECS_TRY(proto_records_add_label(file->call->context, file->records, label, &twice));
        if (twice) {
            return proto_fail_at(file->call, rows, PROTO_INVALID_COMPLEX,
                                 "the vertex %s is named twice; " SAY_WHICH
                                 "; a boundary matrix goes in a form's part B1",
                                 proto_quote_label(label).text);
        }
        count++;
    }
    if (columns->given) {
        HECS_TRY(proto_table_end_row(file->call, &file->table));
    }
    if (count == 0) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE, "%s",
                             "found no vertex; expected one or more");
    }
    if (file->records->count == 0) {
        file->integers = texts == 0;
        file->quoted = field.quoted;
    }
    if (label.integer < 0 && count > 1 && file->negative_line == 0) {
        file->negative_line = rows->line;
    }
    file->odd_ends += count > 2 && texts == (label.text.data != NULL ? 1 : count - 1);
    file->rows_with_text += texts > 0;
    return proto_records_end(file->call->context, file->records);
}

/* Whether the first record shares no vertex with another, though each of the others does. */
static hecs_status starts_with_stranger(hecs_context *context, const proto_records *records,
                                        bool *stranger)
{
    const proto_list *vertices = &records->vertices;
    proto_list uses = {0};
    HECS_TRY(proto_list_pad(context, &uses, (size_t)records->table.labels.count));
    for (size_t at = 0; at < vertices->count; at++) {
        if (vertices->items[at] != PROTO_END_OF_RECORD) {
            uses.items[vertices->items[at]]++;
        }
    }
    size_t record = 0;
    size_t others = 0;
    bool shares = false;
    *stranger = false;
    for (size_t at = 0; at < vertices->count; at++) {
        if (vertices->items[at] != PROTO_END_OF_RECORD) {
            shares |= uses.items[vertices->items[at]] > 1;
            continue;
        }
        *stranger |= !shares && record == 0;
        others += !shares && record > 0;
        record++;
        shares = false;
    }
    *stranger &= others == 0;
    hecs_free(uses.items);
    return HECS_OK;
}

hecs_status proto_check_first_row(proto_call *call, const proto_table *table,
                                  const proto_records *records)
{
    proto_rows first = table->rows;
    proto_next_row(&first);
    const proto_census census = proto_census_of(first);
    bool stranger = false;
    if (table->header.line == 0 && !records->deferred && census.of[PROTO_CELL_WORD] > 0 &&
        records->count >= ROWS_THAT_SHOW_A_STRANGER) {
        HECS_TRY(starts_with_stranger(call->context, records, &stranger));
    }
    return stranger ? proto_fail_at(call, &first, PROTO_INVALID_FILE,
                                    "\"%s\" may be a header or data, as no other line has any of "
                                    "its names; put # before a header, or vertex1,vertex2 (in a "
                                    "table of edges, source,target) above data",
                                    proto_excerpt_of(first.rest).text)
                    : HECS_OK;
}

static hecs_status check_header(const lines *file)
{
    static const char *const values[] = {"w",      "weights", "values",    "count",  "cost",
                                         "volume", "score",   "capacity",  "length", "distance",
                                         "rating", "time",    "timestamp", "amount", NULL};
    const proto_table *table = &file->table;
    const size_t *of = file->columns->of;
    if (of[PROTO_ROLE_WEIGHT] + of[PROTO_ROLE_VALUE] > 0 ||
        (of[PROTO_ROLE_VERTEX] > 0 && of[PROTO_ROLE_UNKNOWN] > 0) ||
        (table->width > 2 &&
         proto_field_is_one_of(proto_field_at(table->header, table->width - 1), values)) ||
        (table->row_names && !table->unheaded && table->width == 1)) {
        return proto_fail_at(file->call, &table->header, PROTO_INVALID_FILE, "%s",
                             "the header names no source and target, and not only vertices; say "
                             "what the columns are, as in columns=source,target,weight or "
                             "columns=vertex,vertex,vertex,-");
    }
    return HECS_OK;
}

/* pandas and R can write row names with no cell above them, and then they look like vertices. */
static hecs_status check_row_names(const lines *file)
{
    const proto_table *table = &file->table;
    const size_t names = proto_fields_left(table->rows); /* of the header, or the last title */
    const size_t width = proto_fields_left(file->first);
    if (table->row_names || names < 2 || names >= width) {
        return HECS_OK;
    }
    const bool likely =
        table->rows.separator != ' ' || proto_table_height(*table) >= PROTO_ROWS_THAT_SHOW_AN_INDEX;
    if (table->header.line > 0 ||
        (names + 1 == width && likely && proto_column_counts_up(table->rows, SIZE_MAX))) {
        return proto_fail_at(
            file->call, &file->first, PROTO_INVALID_FILE,
            "found %zu columns under %zu names, so the first may name the rows; say what they are, "
            "as in columns=-,vertex,vertex,vertex, or put # before a title",
            width, names);
    }
    return HECS_OK;
}

static hecs_status check_doubts(const lines *file)
{
    const size_t rows = file->records->count;
    if (file->negative_line > 0 && !file->negative_inside) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "line %zu ends in a negative number, and only last columns have any; "
                          "" SAY_WHICH ", or else with columns=vertex,vertex,vertex",
                          file->negative_line);
    }
    if (file->odd_ends == rows && rows > 1) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "from line %zu on, the last column differs in kind from the others; "
                          "" SAY_WHICH ", or else with columns=vertex,vertex,vertex",
                          file->first.line);
    }
    if (file->rows_with_text == 1 && !file->integers && rows > 1 &&
        !proto_field_at(file->first, 0).quoted) {
        return proto_fail_at(file->call, &file->first, PROTO_INVALID_FILE,
                             "\"%s\" may be a title or a simplex, as only integers follow; put # "
                             "before a title, or quotes round the labels",
                             proto_excerpt_of(file->first.rest).text);
    }
    return HECS_OK;
}

static hecs_status read_rows(lines *file)
{
    const proto_columns *columns = file->columns;
    proto_next_row(&file->first);
    if (!columns->given) {
        HECS_TRY(check_header(file));
        HECS_TRY(check_row_names(file));
    } else if (columns->of[PROTO_ROLE_VERTEX] == 0 || columns->of[PROTO_ROLE_WEIGHT] > 0) {
        return proto_fail(file->call, PROTO_INVALID_OPTION,
                          "columns should name a source, a target and perhaps a weight, or else "
                          "only vertices; - skips a column");
    }
    while (proto_table_next(&file->table)) {
        HECS_TRY(read_row(file));
    }
    return columns->given ? HECS_OK : check_doubts(file);
}

hecs_status proto_read_lines(proto_call *call, proto_table table, const proto_columns *columns,
                             proto_records *records)
{
    lines file = {.call = call,
                  .records = records,
                  .table = table,
                  .columns = columns,
                  .scratch.context = call->context,
                  .first = table.rows};
    const hecs_status status = read_rows(&file);
    hecs_free(file.scratch.data);
    return status == HECS_OK ? proto_check_first_row(call, &table, records) : status;
}
