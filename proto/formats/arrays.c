/* Which of a table's rows and columns are the numbers. Where that can be read in two ways, the
 * refusal says how to choose. */
#include "proto/formats/arrays.h"

#include "hecs_support.h"
#include "proto/formats/dense.h"
#include "proto/formats/keys.h"
#include "proto/formats/market.h"
#include "proto/formats/readers.h"
#include "proto/simplices/naming.h"
#include "proto/text/decode.h"
#include "proto/text/grouping.h"
#include "proto/warnings.h"

/* Beside a vector without keys. Each is looked for among all labels. */
enum { MOST_REMARKS = 16 };

typedef struct reading {
    proto_call *call;
    const proto_level *level; /* NULL for a matrix */
    proto_array *array;
    proto_table table;
    proto_rows first;
    proto_columns columns;
    bool keyed;
    bool has_points;   /* in a matrix whose rows are points, any row may count 0, 1, 2 */
    proto_span option; /* `columns` */
} reading;

static void reassign(reading *in, proto_role from, proto_role to)
{
    for (size_t column = 0; in->columns.of[from] > 0; column++) {
        if (in->columns.roles[column] == from) {
            proto_columns_assign(&in->columns, column, to);
        }
    }
}

/* Whether a row below has a whole number written as 2.0, which shows that 0 is none of them. */
static bool spells_out_points(proto_rows rows)
{
    for (int64_t value = 0; proto_next_row(&rows);) {
        const proto_row_field field = proto_next_cell(&rows);
        if (proto_cell_digits(field, &value)) {
            return false;
        }
        if (proto_cell_integer(field, &value)) {
            return true;
        }
    }
    return false;
}

/* pandas heads columns that have no names with 0, 1, 2, .... */
static hecs_status skip_column_numbers(reading *in, size_t *height, size_t size)
{
    const size_t width = in->table.width;
    const bool too_many = in->level != NULL && *height == size + 1 && width != size;
    if (in->table.header.line > 0 || *height < 2 || !proto_span_starts(in->first.rest, "0") ||
        !proto_row_counts_up(in->first)) {
        return HECS_OK;
    }
    if (in->level != NULL && width == size && width > 1 && !in->columns.given) {
        proto_warn(
            in->call,
            "line %zu, \"%s\", was read as values, but may be the header that pandas gives to "
            "columns without names; save with header=False, or write its first number as 0.0",
            in->first.line, proto_excerpt_of(in->first.rest).text);
    }
    if (!too_many && (in->level != NULL || width <= 2)) {
        return HECS_OK;
    }
    if (width == 1 && !spells_out_points(in->first)) {
        return proto_fail_at(in->call, &in->first, PROTO_INVALID_VECTOR,
                             "found %zu rows; expected %zu (if this 0 is the header that pandas "
                             "writes, save with header=False)",
                             *height, size);
    }
    in->table.rows = in->first;
    --*height;
    return HECS_OK;
}

static bool has_bare_integer(proto_rows rows)
{
    for (int64_t value = 0; proto_next_row(&rows);) {
        for (proto_row_field field; proto_next_field(&rows, &field);) {
            if (proto_cell_digits(field, &value)) {
                return true;
            }
        }
    }
    return false;
}

static void doubt_total(proto_call *call, proto_table table)
{
    static const char *const totals[] = {"total", "totals",  "grand total", "sum",
                                         "mean",  "average", NULL};
    while (table.row_names && proto_table_next(&table)) {
        if (proto_field_is_one_of(table.name, totals)) {
            proto_warn(
                call,
                "line %zu, \"%s\", was read as a point, but may sum up the others; a # before "
                "it leaves it out",
                table.rows.line, proto_excerpt_of(table.name.text).text);
            return;
        }
    }
}

/* A first row 0, 1, 2, ... is the header that pandas writes if no other row has a bare integer. */
static void find_points(reading *in, size_t *height)
{
    const size_t width = in->table.width;
    if (in->table.header.line == 0 && *height > 1 && proto_span_starts(in->first.rest, "0") &&
        proto_row_counts_up(in->first)) {
        if (width > 1 && !has_bare_integer(in->first)) {
            in->table.rows = in->first;
            --*height;
        } else if (*height != width && (width > 1 || !has_bare_integer(in->first))) {
            proto_warn(in->call,
                       "line %zu, \"%s\", was read as a point, but may be the header that pandas "
                       "gives to columns without names; save with header=False, or write its first "
                       "number as 0.0",
                       in->first.line, proto_excerpt_of(in->first.rest).text);
        }
    }
    if (!in->columns.given && width > 1 && !in->table.row_names && *height != width &&
        *height >= PROTO_ROWS_THAT_SHOW_AN_INDEX &&
        proto_column_counts_up(in->table.rows, *height)) {
        proto_warn(in->call, "%s",
                   "the first column counts the rows, and was read as a coordinate; "
                   "columns=-,value,value,... skips it, and columns=value,value,... keeps it");
    }
}

/* For a table with a row for each simplex, whose columns nothing explains. */
static hecs_status check_doubts(reading *in, proto_commas commas, size_t height)
{
    const size_t width = in->table.width;
    if (commas == PROTO_COMMAS_UNCLEAR) {
        return proto_fail_at(in->call, &in->first, PROTO_INVALID_FILE,
                             "\"%s\" is ambiguous, as its comma may be a decimal one or separate "
                             "two vectors; add a header with one name or two, or say columns=value "
                             "or columns=value,value",
                             proto_excerpt_of(in->first.rest).text);
    }
    if (commas == PROTO_COMMAS_MAY_GROUP) {
        proto_warn(
            in->call,
            "\"%s\" on line %zu was read as two values, but its comma may set thousands apart; a "
            "header with one name or two chooses",
            proto_excerpt_of(in->first.rest).text, in->first.line);
    }
    if (width > 1 && !in->table.row_names && height >= PROTO_ROWS_THAT_SHOW_AN_INDEX &&
        proto_column_counts_up(in->table.rows, height)) {
        return proto_fail_at(in->call, &in->first, PROTO_INVALID_FILE, "%s",
                             "the first column counts the rows, but may be a vector too; say "
                             "columns=-,value or columns=value,value, or head that column with id");
    }
    return HECS_OK;
}

/* A first value that is misspelt passes for a name, and leaves the vector one short. */
static hecs_status check_one_short(const reading *in, size_t height, size_t size)
{
    const proto_table *table = &in->table;
    const bool by_header = table->header.line > 0 && table->width == 1 && height + 1 == size;
    const bool by_name = table->row_names && height == 1 && table->width + 1 == size;
    if (size == 1 || !(by_header || by_name)) {
        return HECS_OK;
    }
    const proto_rows *row = by_header ? &table->header : &in->first;
    return proto_fail_at(
        in->call, row, PROTO_INVALID_VECTOR,
        "\"%s\" is no number, so it was taken for a name, and %zu entries follow; expected %zu",
        proto_excerpt_of(proto_field_at(*row, 0).text).text, size - 1, size);
}

static hecs_status read_in_order(reading *in, proto_commas commas)
{
    size_t height = proto_table_height(in->table);
    const size_t size = in->level == NULL
                            ? 0
                            : (size_t)hecs_complex_size(in->level->dataset->complex, in->level->k);
    if (in->has_points) {
        find_points(in, &height);
        doubt_total(in->call, in->table);
    } else {
        HECS_TRY(skip_column_numbers(in, &height, size));
    }
    HECS_TRY(check_one_short(in, height, size));
    if (in->level != NULL && !in->columns.given && height == size) {
        HECS_TRY(check_doubts(in, commas, height));
    }
    const hecs_status status =
        proto_read_dense(in->call, in->table, height, &in->columns, in->array);
    if (in->has_points && !in->columns.given &&
        proto_census_of(in->first).of[PROTO_CELL_WORD] > in->table.row_names) {
        return proto_blame(in->call, status,
                           "a column of labels is skipped by a - in its place, as in "
                           "columns=value,value,-; as it is");
    }
    if (status == HECS_INVALID && in->level != NULL && in->table.width > 2 &&
        proto_census_of(in->first).of[PROTO_CELL_WORD] > 1) {
        return proto_blame(
            in->call, status,
            in->level->k == 1
                ? "if rows name their edges, say columns=source,target,value; as it is"
                : "if rows name their simplices, say columns=vertex,...,vertex,value; as it is");
    }
    return status;
}

static bool is_label(const proto_naming *naming, proto_span text)
{
    for (int32_t vertex = 0; naming != NULL && text.size > 0 && vertex < naming->labels.count;
         vertex++) {
        if (proto_span_equals(proto_labels_get(&naming->labels, vertex).text, text)) {
            return true;
        }
    }
    return false;
}

/* "12%", "$5" or "3 kg", but not a date. */
static bool is_almost_a_number(proto_span text)
{
    const size_t sign = strspn(proto_excerpt_of(text).text, "+-$<>~ \xe2\x82\xac\xc2\xa3");
    return sign < text.size && text.data[sign] >= '0' && text.data[sign] <= '9' &&
           !proto_cell_is_date(text);
}

/* Empty columns and remarks are no vectors. Words that may be keys stay, and are refused as
 * numbers. */
static hecs_status skip_unused(reading *in, bool has_keys)
{
    HECS_TRY(proto_columns_skip_unused(in->call, &in->table, in->level != NULL, &in->columns));
    proto_table first = in->table;
    proto_rows header = in->table.header;
    proto_table_next(&first);
    bool after_values = false;
    size_t remarks = 0;
    for (size_t column = 0; in->columns.of[PROTO_ROLE_SKIPPED] > 0 && column < in->table.width;
         column++) {
        const proto_span name = proto_next_cell(&header).text;
        const proto_span cell = proto_next_cell(&first.rows).text;
        if (in->columns.roles[column] != PROTO_ROLE_SKIPPED) {
            after_values = true;
        } else if (in->level == NULL ? name.size > 0
                                     : !has_keys && cell.size > 0 &&
                                           (!after_values || ++remarks > MOST_REMARKS ||
                                            is_label(in->level->dataset->naming, cell))) {
            proto_columns_assign(&in->columns, column, PROTO_ROLE_UNKNOWN);
        } else if (is_almost_a_number(cell)) {
            proto_warn(
                in->call,
                "the column \"%s\" was skipped as remarks, as it has cells like \"%s\"; write "
                "numbers without units, or say columns= to choose",
                proto_excerpt_of(name).text, proto_excerpt_of(cell).text);
        }
    }
    return HECS_OK;
}

/* Whether so many vertices can name a row. Polygons take as many as the largest has. */
static bool names_a_row(const proto_level *level, size_t keys)
{
    const hecs_boundary cells = hecs_complex_whole_boundary(level->dataset->complex, 2);
    const proto_naming *naming = level->dataset->naming;
    /* Sides that a listed polygon runs along both ways have no entries. */
    const bool polygons =
        level->k == 2 && (naming != NULL ? naming->cell_start != NULL
                                         : cells.start[cells.columns] > 3 * (int64_t)cells.columns);
    return keys == level->k + 1U || (polygons && keys > 3 && keys <= HECS_MAX_DIMENSION + 1);
}

static hecs_status read_columns(reading *in, proto_commas commas)
{
    HECS_TRY(proto_columns_of(in->call, &in->table, in->option, &in->columns));
    in->first = in->table.rows;
    proto_next_row(&in->first);

    const size_t *of = in->columns.of;
    if (!in->columns.given && of[PROTO_ROLE_VERTEX] == in->table.width) {
        reassign(in, PROTO_ROLE_VERTEX, PROTO_ROLE_VALUE); /* node0,node1,... above their values */
    }
    if (!in->columns.given && in->level != NULL &&
        of[PROTO_ROLE_VERTEX] + of[PROTO_ROLE_SOURCE] == 0 && commas != PROTO_COMMAS_UNCLEAR) {
        HECS_TRY(proto_find_keys(in->call, in->level, &in->table, &in->columns));
        in->keyed = of[PROTO_ROLE_VERTEX] + of[PROTO_ROLE_SOURCE] > 0;
    }
    const size_t keys = of[PROTO_ROLE_VERTEX] + 2 * of[PROTO_ROLE_SOURCE];
    if (!in->columns.given) {
        HECS_TRY(skip_unused(in, keys > 0));
    }
    reassign(in, PROTO_ROLE_UNKNOWN, PROTO_ROLE_VALUE);
    /* One table may serve both as the upload and as the flow. */
    if (keys > 0 && of[PROTO_ROLE_WEIGHT] > 0 && of[PROTO_ROLE_VALUE] > 0) {
        const bool weights = in->level != NULL && in->level->unsigned_values;
        reassign(in, weights ? PROTO_ROLE_VALUE : PROTO_ROLE_WEIGHT, PROTO_ROLE_SKIPPED);
    }
    reassign(in, PROTO_ROLE_WEIGHT, PROTO_ROLE_VALUE);
    if (of[PROTO_ROLE_VALUE] == 0) {
        return proto_fail(in->call, PROTO_INVALID_FILE,
                          "the table has no column of values; expected one, as in "
                          "source,target,value");
    }
    if (keys == 0) {
        return read_in_order(in, commas);
    }
    if (in->level == NULL) {
        return proto_fail_at(in->call, &in->table.header, PROTO_INVALID_FILE, "%s",
                             "the header names vertices; expected only numbers here, in the order "
                             "of the rows");
    }
    if (!names_a_row(in->level, keys) && !in->keyed) {
        return proto_fail(in->call, PROTO_INVALID_VECTOR,
                          "the table's rows name %zu vertices each, but on level k=%d a simplex "
                          "has %d",
                          keys, in->level->k, in->level->k + 1);
    }
    in->keyed = true;
    return proto_read_keyed(in->call, in->table, &in->columns, in->level, in->array);
}

/* Thousands are set apart in few files, so that is looked for only after a refusal. */
static hecs_status read_table(reading *in, proto_span text)
{
    proto_commas commas = PROTO_COMMAS_SEPARATE;
    const bool one_column =
        in->option.size > 0 && memchr(in->option.data, ',', in->option.size) == NULL;
    proto_table table = in->table = proto_open_numbers(text, one_column, &commas);
    hecs_status status = read_columns(in, commas);
    if (status == HECS_INVALID && proto_find_grouping(&table.rows)) {
        hecs_free(in->columns.roles);
        proto_array_clear(in->array);
        in->call->code = PROTO_OK;
        *in = (reading){in->call,
                        in->level,
                        in->array,
                        .table = table,
                        .has_points = in->has_points,
                        .option = in->option};
        status = read_columns(in, commas);
    }
    hecs_free(in->columns.roles);
    return status;
}

static hecs_status read_file(reading *in, proto_span file)
{
    proto_text text;
    HECS_TRY(proto_decode_text(in->call, file, &text));
    hecs_status status = HECS_OK;
    if (proto_is_ply(text.span) || proto_is_stl(text.span)) {
        status = proto_fail(in->call, PROTO_UNSUPPORTED_FORMAT,
                            "this is a PLY or STL mesh, which goes in an upload's body or its part "
                            "`file`; expected a table of numbers");
    } else if (!proto_is_market(text.span)) {
        status = read_table(in, text.span);
    } else if (in->option.size > 0) {
        status = proto_fail(in->call, PROTO_INVALID_OPTION,
                            "columns is for tables, and this is Matrix Market");
    } else {
        status = proto_read_market(in->call, text.span, in->array);
    }
    hecs_free(text.storage);
    return status;
}

hecs_status proto_read_text_array(proto_call *call, proto_span file, proto_array *array)
{
    reading in = {.call = call, .array = array};
    return read_file(&in, file);
}

hecs_status proto_read_text_points(proto_call *call, proto_span file, proto_span columns,
                                   proto_array *array)
{
    reading in = {.call = call, .array = array, .has_points = true, .option = columns};
    return read_file(&in, file);
}

hecs_status proto_read_table_array(proto_call *call, proto_span text, proto_array *array,
                                   proto_table *table)
{
    reading in = {.call = call, .array = array};
    const hecs_status status = read_table(&in, text);
    *table = in.table;
    return status;
}

hecs_status proto_read_text_vectors(proto_call *call, proto_span file, const proto_level *level,
                                    proto_array *array, bool *keyed)
{
    reading in = {.call = call, .level = level, .array = array, .option = level->columns};
    const hecs_status status = read_file(&in, file);
    *keyed = in.keyed;
    return status;
}
