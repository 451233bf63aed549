/* The rows of a table with a source and a target. */
#include "hecs_support.h"
#include "proto/formats/tables.h"
#include "proto/text/grouping.h"

typedef struct edge_table {
    proto_table_file *in;
    proto_call *call;
    proto_records *records;
    proto_table table;
    proto_numbers numbers;
    bool integers; /* the first row's labels are */
} edge_table;

static hecs_status read_end(edge_table *file, proto_row_field field, proto_role role,
                            int32_t *vertex)
{
    const proto_rows *rows = &file->table.rows;
    proto_label label;
    HECS_TRY(proto_read_vertex(file->in, rows, field, &label));
    if (label.text.data != NULL && rows->line == file->in->first.line) {
        file->integers = false;
    }
    const int64_t offset = role == PROTO_ROLE_TARGET ? file->in->offset : 0;
    if ((label.text.data != NULL && file->integers && proto_cell_of(field) != PROTO_CELL_WORD) ||
        __builtin_add_overflow(label.integer, offset, &label.integer)) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\"; expected a vertex: an integer or a name",
                             rows->column, proto_excerpt_of(field.text).text);
    }
    return proto_label_intern(file->call->context, &file->records->table, label, vertex);
}

/* The text of the member 'weight' of a dict as Python prints it. NetworkX takes none for 1. */
static proto_span weight_among(proto_span attributes)
{
    static const char key[] = "'weight': ";
    const char *end = attributes.data + attributes.size;
    int depth = 0;
    for (const char *at = attributes.data; at < end; at++) {
        proto_span rest = {at, (size_t)(end - at)};
        if (depth == 1 && proto_span_starts(rest, key)) {
            rest = (proto_span){at + strlen(key), rest.size - strlen(key)};
            if (proto_span_starts(rest, "np.")) {
                proto_span_split(&rest, '('); /* np.float64(2.5) */
            }
            proto_span number = {rest.data, 0};
            while (number.size < rest.size && strchr(",)}", rest.data[number.size]) == NULL) {
                number.size++;
            }
            return number;
        }
        if (*at == '\'' || *at == '"') {
            for (const char quote = *at++; at + 1 < end && *at != quote;) {
                at += *at == '\\' && at + 2 < end ? 2 : 1;
            }
            if (at == end) {
                break;
            }
        }
        depth += (*at == '{') - (*at == '}');
    }
    return proto_span_of("1");
}

static hecs_status read_weight(edge_table *file, proto_row_field field, double *weight)
{
    const proto_rows *rows = &file->table.rows;
    if (rows->attributes && proto_span_starts(field.text, "{")) {
        if (field.text.data[field.text.size - 1] != '}') {
            return proto_fail_at(file->call, rows, PROTO_INVALID_FILE, "%s",
                                 "the attributes do not end in a brace (is the file cut off?)");
        }
        field.text = weight_among(field.text);
    }
    HECS_TRY(proto_read_number(file->call, &file->numbers, rows, field, weight));
    return *weight >= 0 ? HECS_OK
                        : proto_fail_at(file->call, rows, PROTO_INVALID_COMPLEX,
                                        "the weight is %s; expected 0 or more (if that column is a "
                                        "flow, skip it, as in columns=source,target,-)",
                                        proto_excerpt_of(field.text).text);
}

static hecs_status read_row(edge_table *file)
{
    const proto_columns *columns = &file->in->columns;
    proto_rows *rows = &file->table.rows;
    int32_t ends[2] = {0};
    double weight = 1;
    int headings = 0;
    size_t wanted = 2 + columns->of[PROTO_ROLE_WEIGHT];
    for (const uint8_t *role = columns->roles; wanted > 0; role++) {
        const proto_row_field field = proto_next_cell(rows);
        if (*role == PROTO_ROLE_SOURCE || *role == PROTO_ROLE_TARGET) {
            int32_t *end = &ends[*role == PROTO_ROLE_TARGET];
            HECS_TRY(read_end(file, field, *role, end));
            headings += file->integers && file->records->table.labels.is_text[*end] &&
                        proto_end_of(field) == *role;
            wanted--;
        } else if (*role == PROTO_ROLE_WEIGHT) {
            HECS_TRY(read_weight(file, field, &weight));
            wanted--;
        }
    }
    HECS_TRY(proto_table_end_row(file->call, &file->table));
    return headings == 2 ? proto_fail_at(file->call, rows, PROTO_INVALID_FILE, "%s",
                                         "found the header again; expected an edge")
                         : proto_edges_add(&file->in->edges, ends, weight, rows->line);
}

static hecs_status read_rows(proto_table_file *in)
{
    edge_table file = {in, in->file->call, &in->file->records, in->table, .integers = true};
    while (proto_table_next(&file.table)) {
        HECS_TRY(read_row(&file));
    }
    return proto_check_marks(file.call, &file.numbers, file.table.rows.separator);
}

hecs_status proto_read_edge_rows(proto_table_file *in)
{
    proto_complex_file *file = in->file;
    const size_t weights = in->columns.of[PROTO_ROLE_WEIGHT];
    if (weights > 1) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "%zu columns are named weight; expected one (- in columns= skips others)",
                          weights);
    }
    /* Attributes without any weight leave w1 free. */
    in->edges.weighted =
        weights > 0 &&
        (!in->table.rows.attributes || file->options->columns.size > 0 ||
         memmem(file->text.data, file->text.size, "'weight': ", strlen("'weight': ")) != NULL);
    const hecs_status status = read_rows(in);
    if (status != HECS_INVALID || weights == 0 || !proto_find_grouping(&in->table.rows)) {
        return status;
    }
    file->call->code = PROTO_OK;
    proto_edges_clear(&in->edges);
    proto_records_clear(&file->records);
    file->records = proto_records_for(file->text.size);
    return read_rows(in);
}
