#include "proto/formats/tables.h"

#include "hecs_support.h"
#include "proto/formats/doubts.h"

proto_table_file proto_table_file_of(proto_complex_file *file, proto_rows rows)
{
    return (proto_table_file){
        .file = file,
        .top = rows,
        .table = proto_table_of(rows),
        .certain = file->options->format.size > 0,
        .edges = {.call = file->call, .records = &file->records, .merge = file->options->merge},
        .scratch.context = file->call->context};
}

/* Two columns that only other programs' names call the ends of edges are a list of simplices, if
 * their header shows without those names. Stored ids depend on it. */
static bool stays_a_list(const proto_table_file *in)
{
    const proto_table *table = &in->table;
    proto_rows first = table->rows;
    proto_next_row(&first);
    return table->width == 2 && !in->certain &&
           (table->commented || table->row_names ||
            proto_census_of(first).of[PROTO_CELL_NUMBER] > 0);
}

static hecs_status find_columns(proto_table_file *in, const char *otherwise)
{
    proto_call *call = in->file->call;
    const proto_skeleton_options *options = in->file->options;
    proto_columns *columns = &in->columns;
    HECS_TRY(proto_columns_of(call, &in->table, options->columns, columns));
    if (columns->given || columns->of[PROTO_ROLE_SOURCE] > 0 ||
        (!stays_a_list(in) && proto_columns_find_ends(&in->table, columns))) {
        return HECS_OK;
    }
    if (otherwise == NULL) {
        return proto_columns_skip_unused(call, &in->table, false, columns);
    }
    if (in->table.width < 2) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the first row has one column; expected a source and a target");
    }
    hecs_free(columns->roles);
    return proto_columns_of(call, &in->table, proto_span_of(otherwise), columns);
}

/* Sorted edges without weights are a list of simplices, which is read faster. */
static void take_as_list(proto_table_file *in)
{
    for (size_t column = 0; column < in->table.width; column++) {
        const proto_role role = in->columns.roles[column];
        const bool is_end = role == PROTO_ROLE_SOURCE || role == PROTO_ROLE_TARGET;
        proto_columns_assign(&in->columns, column, is_end ? PROTO_ROLE_VERTEX : PROTO_ROLE_SKIPPED);
    }
    in->columns.given = true;
}

static hecs_status read_and_build(proto_table_file *in, const char *columns)
{
    proto_complex_file *file = in->file;
    const size_t *of = in->columns.of;
    HECS_TRY(find_columns(in, columns));
    in->edges.sorted &= file->options->columns.size == 0;
    if (in->edges.sorted && of[PROTO_ROLE_WEIGHT] == 0 && in->offset == 0) {
        take_as_list(in);
    }
    const bool as_edges =
        of[PROTO_ROLE_SOURCE] > 0 &&
        (file->options->columns.size > 0 || !proto_span_is(file->options->format, "lines"));
    if (file->skeleton->format == NULL) {
        file->skeleton->format = as_edges ? "edge-table" : "lines";
    }
    in->first = in->table.rows;
    proto_next_row(&in->first);

    HECS_TRY(proto_doubt_header(in, as_edges));
    HECS_TRY(as_edges ? proto_read_edge_rows(in) : proto_doubt_lines(in, proto_read_lines(in)));
    HECS_TRY(proto_doubt_first_row(in, as_edges));
    HECS_TRY(proto_doubt_labels(in));
    if (as_edges) {
        return proto_edges_build(&in->edges, file->options, file->skeleton);
    }
    proto_warn_of_loops(file->call, &in->edges.loops);
    file->skeleton->is_graph = in->counts.widest <= 2;
    return proto_build_closure(file->call, &file->records, file->options, file->skeleton);
}

hecs_status proto_read_table_file(proto_table_file *in, const char *columns)
{
    const hecs_status status = read_and_build(in, columns);
    proto_edges_clear(&in->edges);
    hecs_free(in->columns.roles);
    hecs_free(in->scratch.data);
    return status;
}

hecs_status proto_build_table(proto_complex_file *file)
{
    proto_table_file in = proto_table_file_of(file, proto_table_rows_of(file->text));
    file->skeleton->format = NULL; /* its columns decide */
    if (in.certain && proto_titles_are_data(&in)) {
        in.table = (proto_table){.rows = in.top, .width = in.table.width};
    }
    return proto_read_table_file(&in, NULL);
}

bool proto_has_attributes(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    return !proto_looks_like_json(text) && proto_take_attributes(&rows);
}

hecs_status proto_build_edge_table(proto_complex_file *file)
{
    proto_table_file in = proto_table_file_of(file, proto_table_rows_of(file->text));
    const proto_table *table = &in.table;
    file->skeleton->format = NULL; /* its columns decide */
    if (table->rows.attributes && table->width != 3 && file->options->columns.size == 0) {
        return proto_fail(
            file->call, PROTO_INVALID_FILE,
            "the first row has %zu columns before the attributes that NetworkX writes; "
            "expected 2 (if nodes hold blanks, write it with delimiter=\"\\t\")",
            table->width - 1);
    }
    const bool unnamed = table->header.line == 0;
    if (unnamed && table->width > 3 && file->options->columns.size == 0) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "the table has %zu columns and no header; say what they are, as in "
                          "columns=source,target,-,weight",
                          table->width);
    }
    const bool weighted =
        table->width > 2 &&
        (unnamed || proto_role_of(proto_field_at(table->header, 2)) == PROTO_ROLE_WEIGHT);
    if (table->row_names && !table->unheaded && table->width >= 2) {
        return proto_read_table_file(&in, weighted ? "-,source,target,weight" : "-,source,target");
    }
    return proto_read_table_file(&in, weighted ? "source,target,weight" : "source,target");
}
