/* A table of edges, in its own order and orientation. An edge that comes again keeps its first row;
 * with weights that is refused, unless it is the same edge listed in both directions. */
#include "hecs_support.h"
#include "proto/formats/readers.h"
#include "proto/simplices/label_cells.h"

typedef struct edge_table {
    proto_call *call;
    proto_records *records;
    proto_table start, table;
    const proto_columns *columns;
    proto_buffer scratch;
    proto_numbers numbers;
    proto_buffer weights; /* doubles: of each row, and then of each distinct edge */
    proto_list firsts;    /* for each edge, its first record; -1 - that once its reverse has come */
    bool integers;        /* the first row's labels are */
} edge_table;

static hecs_status read_end(edge_table *file, proto_row_field field, int32_t *vertex)
{
    const proto_rows *rows = &file->table.rows;
    proto_label label;
    HECS_TRY(proto_read_name(file->call, rows, field, &file->scratch, &label));
    if (label.text.data != NULL && file->records->count == 0) {
        file->integers = false;
    }
    if (label.text.data != NULL && file->integers && proto_cell_of(field) != PROTO_CELL_WORD) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\"; expected a vertex: an integer or a name",
                             rows->column, proto_excerpt_of(field.text).text);
    }
    return proto_label_intern(file->call->context, &file->records->table, label, vertex);
}

static hecs_status read_weight(edge_table *file, proto_row_field field)
{
    const proto_rows *rows = &file->table.rows;
    double weight = 0;
    HECS_TRY(proto_read_number(file->call, &file->numbers, rows, field, &weight));
    if (weight < 0) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_COMPLEX,
                             "the weight is %s; expected 0 or more (if that column is a flow, "
                             "skip it, as in columns=source,target,-)",
                             proto_excerpt_of(field.text).text);
    }
    proto_put_bytes(&file->weights, &weight, sizeof weight);
    return proto_buffer_status(&file->weights);
}

static hecs_status read_row(edge_table *file)
{
    hecs_context *context = file->call->context;
    proto_rows *rows = &file->table.rows;
    int32_t ends[2] = {0};
    int headings = 0;
    const size_t *of = file->columns->of;
    size_t wanted = 2 + of[PROTO_ROLE_WEIGHT];
    for (const uint8_t *role = file->columns->roles; wanted > 0; role++) {
        const proto_row_field field = proto_next_cell(rows);
        if (*role == PROTO_ROLE_SOURCE || *role == PROTO_ROLE_TARGET) {
            int32_t *end = &ends[*role == PROTO_ROLE_TARGET];
            HECS_TRY(read_end(file, field, end));
            headings += file->records->table.labels.is_text[*end] && file->integers &&
                        proto_role_of(field) == *role;
            wanted--;
        } else if (*role == PROTO_ROLE_WEIGHT) {
            HECS_TRY(read_weight(file, field));
            wanted--;
        }
    }
    HECS_TRY(proto_table_end_row(file->call, &file->table));
    if (headings == 2) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE, "%s",
                             "found the header again; expected an edge");
    }
    if (ends[0] == ends[1]) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_COMPLEX,
                             "the edge %s names its vertex twice; leave out loops",
                             proto_quote_simplex(&file->records->table.labels, ends, 2).text);
    }
    HECS_TRY(proto_records_add(context, file->records, ends[0], NULL));
    HECS_TRY(proto_records_add(context, file->records, ends[1], NULL));
    return proto_records_end(context, file->records);
}

static size_t line_of(const edge_table *file, size_t record)
{
    proto_rows rows = file->start.rows;
    for (size_t passed = 0; passed <= record; passed++) {
        proto_next_row(&rows);
    }
    return rows.line;
}

static hecs_status note_edge(void *user, int k, size_t record, int32_t row, int sign)
{
    edge_table *file = user;
    double *weights = (double *)(void *)file->weights.data;
    if (weights == NULL) {
        return HECS_OK;
    }
    if (sign == 0) {
        weights[row] = weights[record];
        return proto_list_push(file->call->context, &file->firsts, (int32_t)record);
    }
    int32_t *first = &file->firsts.items[row];
    if (sign < 0 && *first >= 0 && weights[row] == weights[record]) {
        *first = -1 - *first;
        return HECS_OK;
    }
    const int32_t *ends = file->records->vertices.items + 3 * record;
    return proto_fail(file->call, PROTO_INVALID_COMPLEX,
                      "line %zu: the edge %s is also on line %zu, and its weights may be meant to "
                      "add up or not; give it one row, or skip the weights with - in columns=",
                      line_of(file, record),
                      proto_quote_simplex(&file->records->table.labels, ends, k + 1).text,
                      line_of(file, (size_t)(*first >= 0 ? *first : -1 - *first)));
}

static hecs_status read_table(edge_table *file, const proto_skeleton_options *options,
                              proto_skeleton *skeleton)
{
    proto_call *call = file->call;
    if (file->columns->of[PROTO_ROLE_WEIGHT] > 1) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "%zu columns are named weight; expected one (- in columns= skips others)",
                          file->columns->of[PROTO_ROLE_WEIGHT]);
    }
    while (proto_table_next(&file->table)) {
        HECS_TRY(read_row(file));
    }
    HECS_TRY(proto_check_marks(call, &file->numbers, file->table.rows.separator));
    HECS_TRY(proto_check_first_row(call, &file->start, file->records));
    HECS_TRY(proto_records_rank(call->context, file->records));
    const proto_repeats repeats = {note_edge, file};
    HECS_TRY(proto_build_in_order(call, file->records, file->records->count, repeats, options,
                                  skeleton));
    if (options->max_dim > 0) {
        skeleton->edge_weights = (double *)(void *)file->weights.data;
        file->weights.data = NULL;
    }
    return HECS_OK;
}

hecs_status proto_read_edge_table(proto_call *call, proto_table table, const proto_columns *columns,
                                  const proto_skeleton_options *options, proto_records *records,
                                  proto_skeleton *skeleton)
{
    edge_table file = {
        .call = call,
        .records = records,
        .start = table,
        .table = table,
        .columns = columns,
        .scratch.context = call->context,
        .weights.context = call->context,
        .integers = true,
    };
    const hecs_status status = read_table(&file, options, skeleton);
    hecs_free(file.scratch.data);
    hecs_free(file.weights.data);
    hecs_free(file.firsts.items);
    return status;
}
