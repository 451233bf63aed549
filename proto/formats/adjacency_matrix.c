/* A graph as a square matrix: an entry that is not 0 is an edge between its row and its column, and
 * its weight. */
#include <math.h>

#include "hecs_support.h"
#include "proto/formats/arrays.h"
#include "proto/formats/complexes.h"
#include "proto/formats/edges.h"
#include "proto/formats/market.h"
#include "proto/formats/readers.h"
#include "proto/simplices/label_cells.h"
#include "proto/simplices/naming.h"
#include "proto/warnings.h"

/* More vertices without an edge would cost memory that nothing in the request paid for. */
enum { MOST_LONE_VERTICES = 1 << 20 };

#define AS_BOUNDARIES                                                                              \
    "send boundary matrices as the parts of a form (curl -F B1=@B1.mtx -F B2=@B2.mtx)"

/* How the entries lie: above, on and below the diagonal. */
typedef struct pattern {
    size_t above, on, below;
    bool ones;
} pattern;

static hecs_status add_entry(proto_edges *edges, const proto_array *matrix, size_t entry,
                             pattern *seen)
{
    const double value = matrix->values[entry];
    const size_t outer = matrix->sparse ? 0 : entry / matrix->rows;
    const size_t inner = matrix->sparse ? 0 : entry % matrix->rows;
    const int32_t ends[] = {
        matrix->sparse ? matrix->row[entry] : (int32_t)(matrix->by_columns ? inner : outer),
        matrix->sparse ? matrix->column[entry] : (int32_t)(matrix->by_columns ? outer : inner)};
    if (!(value > 0) || isinf(value)) {
        return proto_fail(
            edges->call, PROTO_INVALID_COMPLEX,
            "row %d, column %d (counted from 0) is %g; an adjacency matrix has finite "
            "weights of 0 or more, unlike a Laplacian; " AS_BOUNDARIES,
            ends[0], ends[1], value);
    }
    if (matrix->mirrored && ends[0] > ends[1]) {
        return HECS_OK;
    }
    seen->above += ends[0] < ends[1];
    seen->on += ends[0] == ends[1];
    seen->below += ends[0] > ends[1];
    seen->ones &= value == 1 || ends[0] == ends[1];
    return proto_edges_add(edges, ends, value, 0);
}

static hecs_status read_entries(proto_edges *edges, const proto_array *matrix,
                                const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    proto_call *call = edges->call;
    const size_t entries = matrix->sparse ? matrix->count : matrix->rows * matrix->columns;
    pattern seen = {.ones = true};
    for (size_t entry = 0; entry < entries; entry++) {
        if (matrix->values[entry] != 0) {
            HECS_TRY(add_entry(edges, matrix, entry, &seen));
        }
    }
    if (seen.above + seen.below == 0 && options->format.size == 0) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "this matrix has no entry off its diagonal, so it is hardly a graph's "
                          "(format=adjacency-matrix says that it is); " AS_BOUNDARIES);
    }
    edges->weighted = !seen.ones;
    HECS_TRY(proto_edges_build(edges, options, skeleton));
    const size_t pairs = (size_t)skeleton->naming->sizes[1];
    if (seen.above > 0 && seen.below > 0 && seen.above + seen.below < 2 * pairs &&
        options->merge == PROTO_MERGE_NONE) {
        proto_warn(
            call,
            "the matrix is not symmetric: %zu edges have an entry in one direction only, and "
            "were read like the others; repeats=sum adds the two directions, and repeats=max "
            "keeps this reading",
            2 * pairs - seen.above - seen.below);
    }
    return HECS_OK;
}

/* The records have a label for each row, or none. */
static hecs_status build(proto_call *call, proto_array *matrix, proto_records *records,
                         const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    if (matrix->rows != matrix->columns || matrix->rows == 0) {
        return proto_fail(
            call, PROTO_UNSUPPORTED_FORMAT,
            "this is one matrix of %zu by %zu, and an adjacency matrix is square; " AS_BOUNDARIES,
            matrix->rows, matrix->columns);
    }
    if (matrix->sparse && matrix->rows > 2 * matrix->count + MOST_LONE_VERTICES) {
        return proto_fail(
            call, PROTO_TOO_LARGE,
            "the matrix has %zu rows and only %zu entries; expected at most %d vertices "
            "without an edge",
            matrix->rows, matrix->count, MOST_LONE_VERTICES);
    }
    if (records->table.labels.count == 0) {
        HECS_TRY(proto_records_number(call->context, records, (int32_t)matrix->rows));
    }
    HECS_TRY(matrix->sparse ? proto_array_sum_repeats(call, matrix) : HECS_OK);
    skeleton->format = "adjacency-matrix";
    proto_edges edges = {call, records, .weighted = true, .sorted = true, .merge = options->merge};
    const hecs_status status = read_entries(&edges, matrix, options, skeleton);
    proto_edges_clear(&edges);
    return status;
}

hecs_status proto_read_adjacency_matrix(proto_call *call, proto_array *matrix,
                                        const proto_skeleton_options *options,
                                        proto_skeleton *skeleton)
{
    proto_records records = {0};
    const hecs_status status = build(call, matrix, &records, options, skeleton);
    proto_records_clear(&records);
    return status;
}

static hecs_status add_label(proto_complex_file *file, const proto_rows *rows, proto_row_field name,
                             proto_buffer *scratch, int32_t *vertex)
{
    proto_label label;
    HECS_TRY(proto_read_name(file->call, rows, name, scratch, &label));
    return proto_label_intern(file->call->context, &file->records.table, label, vertex);
}

/* The names of the rows, or else of the columns, are the vertices. R makes up names for columns, so
 * those count beside the rows' only if they are among them. */
static hecs_status read_labels(proto_complex_file *file, proto_table table, size_t size,
                               proto_buffer *scratch)
{
    proto_rows header = table.header;
    const bool by_rows = table.row_names;
    for (int32_t row = 0, vertex = 0;
         (size_t)row < size && (by_rows ? proto_table_next(&table) : header.rest.size > 0); row++) {
        const proto_rows *rows = by_rows ? &table.rows : &header;
        const proto_row_field name = by_rows ? table.name : proto_next_cell(&header);
        HECS_TRY(add_label(file, rows, name, scratch, &vertex));
        if (vertex != row) {
            return proto_fail_at(file->call, rows, PROTO_INVALID_FILE, "\"%s\" names two vertices",
                                 proto_excerpt_of(name.text).text);
        }
    }
    for (int32_t column = 0; by_rows && header.rest.size > 0; column++) {
        const proto_row_field name = proto_next_cell(&header);
        proto_label label = {.text = name.text};
        label.text.data = proto_cell_integer(name, &label.integer) ? NULL : label.text.data;
        const int32_t vertex = proto_label_find(&file->records.table, label);
        if (vertex >= 0 && vertex != column) {
            return proto_fail_at(file->call, &header, PROTO_INVALID_FILE,
                                 "\"%s\" is column %d and row %d; expected the same order in both",
                                 proto_excerpt_of(name.text).text, column + 1, vertex + 1);
        }
    }
    const size_t named = (size_t)file->records.table.labels.count;
    return named == 0 || named == size
               ? HECS_OK
               : proto_fail(file->call, PROTO_INVALID_FILE, "the matrix has %zu rows and %zu names",
                            size, named);
}

hecs_status proto_build_adjacency_matrix(proto_complex_file *file)
{
    proto_array matrix = {0};
    proto_table table = {0};
    proto_buffer scratch = {.context = file->call->context};
    hecs_status status = proto_is_market(file->text)
                             ? proto_read_market(file->call, file->text, &matrix)
                             : proto_read_table_array(file->call, file->text, &matrix, &table);
    if (status == HECS_OK && matrix.rows == matrix.columns) {
        status = read_labels(file, table, matrix.rows, &scratch);
    }
    if (status == HECS_OK) {
        status = build(file->call, &matrix, &file->records, file->options, file->skeleton);
    }
    hecs_free(scratch.data);
    proto_array_clear(&matrix);
    return status;
}
